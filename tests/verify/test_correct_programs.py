"""Correct programs at the edges of what the verifier follows. Each must be verified."""

import pytest

from tests.support import compiled

PARAMETERS = "db: bag {k: int}, us: users[id] {id: int, k: int}"
_OWN_ROWS = "per_user(us, fun own => own)"
_FLATTENED = "fun s => laplace[1](count(flat_map[2](s, fun own => own)))"
_COUNTED = "fun s => laplace[1](count(s))"


@pytest.mark.parametrize(
    "body",
    [
        "discover[1, 1e-6](db, fun r => r.k, fun g => account[1e-3](laplace[1](count(g))))",
        f"subsample[0.1]({_OWN_ROWS}, {_FLATTENED})",
        f"group_by[3]({_OWN_ROWS}, count, {_FLATTENED})",
        "group_by[3](db, fun r => r.k, fun g => "
        f"group_by[3](g, fun r => r.k, fun h => subsample[0.5](h, {_COUNTED})))",
        "discover[1, 1e-6, 2](us, fun r => min(r.k, 3), fun g => laplace[1](count_users(g)))",
        "gaussian[1e-30, 1e-300](count(db))",
        "approx[0.999](gaussian_zcdp[1e-100](count(db)))",
        "advanced[1000000000000, 1e-300](fun (w: real, t) => laplace[1e-9](count(t)))(0, db)",
        "subsample[1e-200](db, fun s => laplace[1e-50](count(s)))",
    ],
)
def test_is_verified(body):
    (verified,) = compiled(f"export def f({PARAMETERS}) = {body}").verified
    assert not verified.assumed
