"""`auto` on a definition makes a call on several rows a person cost what it costs on one."""

import pytest

from fuzzc.typing.programs.library import SLOTS
from tests.typing.checking import entry, refused

STATICS = {"e": "1", "q": "0.5", "qs": "[0.25, 0.5]", "lo": "0", "hi": "9"}
DEFINITIONS = {
    "first": "[e, top](xs: bag real) = laplace[e, top](sum[0, top](xs))",
    "declared": "[top, e](xs: !e bag real) = laplace[e, top](sum[0, top](xs))",
    "after a public one": "[e, top](w: public real, xs: bag real) = laplace[e](count(xs) + w)",
    "concentrated": "[rho, top](xs: bag real) = gaussian_zcdp[rho](count(xs))",
    "declared concentrated": "[top, rho](xs: bag real) : ZCDP[rho] real ="
    " gaussian_zcdp[rho](count(xs))",
    "approximate": "[e, d](xs: bag real) = discover[e, d](xs, fun x => x, fun g => return 1)",
    "declared approximate": "[d, e](xs: bag real) : DP[e, d] real = gaussian[e, d](count(xs))",
}


def guarantee(text):
    return entry(text)["guarantee"]["xs"]


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_call_with_auto_costs_what_one_row_would(name):
    defined, first = f"def g{DEFINITIONS[name]}\n", "1, " * ("public" in name)
    one = guarantee(f"{defined}export def f(xs: bag real) = g[0.01, 0.002]({first}xs)")
    many = guarantee(f"{defined}export def f(xs: bag[36] real) = g[0.01, 0.002, auto]({first}xs)")
    assert many == pytest.approx(one, rel=1e-9)
    assert all(many[part] <= one[part] for part in one)


@pytest.mark.parametrize("name", [x for x in SLOTS if {s.name for s in SLOTS[x]} <= set(STATICS)])
def test_the_library_takes_auto(name):
    statics = ", ".join(STATICS[slot.name] for slot in SLOTS[name])
    bounds = ", 0, 9" * name.startswith("noisy")
    call = f"{name}[{statics}, auto](map(bound[5](xs), fun r => r.a){bounds})"
    assert guarantee(f"export def f(xs: users[id] Row) = {call}")["epsilon"] == 1


def test_a_budget_that_does_not_set_the_cost_is_refused():
    defined = "def g[top, e](xs: bag real) = laplace[e, top](sum[0, top](xs))\n"
    error = refused(f"{defined}def f(xs: bag[2] real) = g[9, 1, auto](xs)")
    assert "`auto` divides `top`" in error.diagnostic.title


def test_a_name_of_the_program_hides_auto():
    text = "const auto = 1\ndef f(xs: bag real) = mean[1, 0, 9, auto](xs)"
    assert refused(text).diagnostic.code == "arity"
