"""Sums of vectors of vectors, and noise on them."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest

from fuzzc import CompileError
from fuzzc.lowering.primitives import tables
from fuzzc_runtime import generated as rt
from tests.evidence import cases
from tests.evidence.checks import passes
from tests.support import compiled, module

OUTER = "map({}, fun r => [[r.a * j + r.c * i for i in 3] for j in 2])".format
ROWS = OUTER("db")

PROGRAMS = [
    f"laplace[1, auto](sum_l1[4]({ROWS}))",
    f"laplace[1, auto](sum_l2[4]({ROWS}))",
    f"gaussian[1, 1e-6, auto](sum_l2[4]({ROWS}))",
    f"let m = sum_l2[4]({ROWS}) in gaussian_zcdp[1, auto](map(m, fun line => line))",
    "account[1e-6](gaussian_zcdp[0.1, auto]([[count(db) for i in 3] for j in 2]))",
    f"laplace[1, auto](map(sum_l1[4]({ROWS}), total))",
    f"group_by[2](db, fun r => r.c % 2, fun g => laplace[1, auto](sum_l1[4]({OUTER('g')})))",
    f"laplace[1, auto](sum_l1[4](per_user(people, fun own => sum_l2[9]({OUTER('own')}))))",
    "laplace[1, auto](sum_l1[4](map(db, fun r => [[[r.a, 1] for i in 1] for j in 2])))",
    "laplace[1, auto](sum_l1[4](map(db, fun r => [w * r.a for j in 2])))",
    """geometric[1, auto](group_by[2, 2](people, fun r => r.c % 2, fun g =>
         group_by[3, 1](g, fun r => r.c % 3, count_users)))""",
]


@pytest.mark.parametrize("body", PROGRAMS)
def test_it_is_verified_and_agrees_with_the_reference(body):
    assert passes(cases.written(Random(0), body, "layouts checked"))


def test_one_norm_bounds_all_the_entries():
    f = module("export def f(db: bag vec[2] vec[2] real) = laplace[1e12](sum_l2[5](db))").f
    rows = np.array([[[6, 0], [0, 8]], [[0, 1], [2, 0]]])
    np.testing.assert_allclose(f(rows), [[3, 1], [2, 4]], atol=1e-6)


@pytest.mark.parametrize(
    ("power", "kind", "norm"), [(1, rt.SumL1, rt.norm_l1), (2, rt.SumL2, rt.norm_l2)]
)
def test_a_clipped_matrix_is_inside_the_ball_exactly(power, kind, norm):
    rng, count = np.random.default_rng(0), 60
    rows = rng.normal(size=(3, 1, 4, count)) * 10.0 ** rng.integers(-1, 300, count)
    rows[0, 0, 0, :2] = np.nan, np.inf
    with np.errstate(all="ignore"):
        norms = norm(norm(norm(rows, 2), 1), 0)
        each = kind(3, [count], depth=3).of(count, rows, norms, 1.0, by=[np.arange(count)])
    for row in each.to_float().reshape(-1, count).T:
        assert sum(abs(Fraction(x)) ** power for x in row) <= 3**power


def test_a_lowering_that_clips_each_line_alone_is_refused(monkeypatch):
    whole = tables.norm_along
    monkeypatch.setattr(tables, "norm_along", lambda call, x, axes: whole(call, x, axes[:1]))
    with pytest.raises(CompileError, match="own check"):
        compiled("export def f(db: bag vec[2] vec[2] real) = laplace[1](sum_l1[5](db))")
