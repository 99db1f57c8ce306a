"""What the checker hands on: JSON, exports, derivations and the reasons for a refusal."""

import json
import pickle
import subprocess
import sys
from fractions import Fraction

import pytest

from fuzzc.diagnostics import CompileError
from fuzzc.ir import shapes
from fuzzc.ir.signature import Parameter
from fuzzc.typing.metrics.derivation import NoiseSpec, PrivacyError
from tests.typing.checking import accepted, entry, primitive, refused


def marked(error):
    return [(label.span.text, label.text) for label in error.diagnostic.labels]


def test_json():
    checked = accepted("""
        def noisy[e](n: int) = laplace[e](n)
        def plain(x: real) = x / 3
        export def f(db: bag Row, t: public real, unused: int) =
          bind a <- noisy[0.1](count(db)); gaussian[0.2, 2e-6](count(db) + t)
    """)
    assert json.loads(json.dumps(checked.to_json()))["definitions"] == {
        "plain": {
            "type": "!0.33333333333333337 real -o real",
            "exported": False,
            "sensitivity": {"x": 0.33333333333333337},
            "monad": None,
            "grade": [],
        },
        "f": {
            "type": "bag Row -o real -> !0 int -o DP[0.3, 2e-06] real",
            "exported": True,
            "sensitivity": {"db": 1, "t": "inf", "unused": 0},
            "monad": "DP",
            "grade": [0.3, 2e-6],
            "guarantee": {
                "db": {"epsilon": 0.3, "delta": 2e-6},
                "unused": {"epsilon": 0, "delta": 0},
            },
        },
    }


def test_a_bound_that_rounds_past_the_largest_float_is_still_json():
    found = entry("def f(x: real) = 1.7976931348623157e308 * x + x")
    assert found["sensitivity"] == {"x": "inf"}


@pytest.mark.parametrize(
    ("body", "promise"),
    [
        ("3 * n", {"sensitivity": 3}),
        ("laplace[0.1](3 * n)", {"epsilon": 0.3, "delta": 0}),
        ("bernoulli(n / 4)", {"sd": 0.25}),
        ("normal(n)", {"kl": 0.5}),
        ("(normal_chi2(n) : Chi2[2] real)", {"chi2": 2}),
        ("(poisson(3 * n) : HD[0.7] int)", {"hellinger": 2.1}),
    ],
)
def test_guarantees(body, promise):
    assert entry(f"export def f(n: int) = {body}")["guarantee"] == {"n": promise}


@pytest.mark.parametrize(
    "definition",
    [
        "f(t: public int, xs: bag real) = laplace[2](count(xs))",
        "f(t: public int) = fun (xs: bag real) => laplace[2](count(xs))",
        "f : int -> !2 bag real -o Dist real = fun (t, xs) => laplace[1](count(xs))",
    ],
)
def test_an_export_takes_its_parameters_however_they_are_written(definition):
    (export,) = accepted(f"export def {definition}").exports
    assert export.parameters == (
        Parameter("t", shapes.Sort.INT, None),
        Parameter("xs", shapes.TableShape(shapes.Sort.REAL), {"epsilon": 2, "delta": 0}),
    )
    assert export.result == shapes.DistShape(shapes.Sort.REAL)
    assert (export.body.parameter.name, export.body.body.parameter.name) == ("t", "xs")


def test_static_parts_reach_the_core_folded():
    factor, _ = primitive("def f(x: real) = let c = 1 / 3 in (c + 1) * x", "*").arguments
    assert factor.value == Fraction(4, 3)
    assert primitive("def f(x: real) = clip[-inf, 2](x)", "clip").statics == (None, 2)
    keys, most = primitive(
        "def f(t: bag int) = group_by[[5, 3, 1]](t, abs, count)", "group_by"
    ).statics
    assert (keys.values, most) == (range(5, 0, -2), None)


def test_a_derivation_records_conversions_noise_and_definitions():
    helper, main = accepted("""
        def tails(db: bag Row) = [count(db) for k in 4]
        def f(db: bag Row) = loop[5](0, fun s => bind v <- laplace[2, auto](tails(db)); return s)
    """).definitions
    nodes = {node.rule: node for node in main.derivation.walk()}
    assert nodes["laplace"].noise == NoiseSpec("Laplace", "scale", 2, auto=4)
    assert nodes["laplace"].span.text == "laplace[2, auto](tails(db))"
    assert nodes["Norm"].notes == ("vecmax to vec scales usage by 4",)
    assert (str(nodes["loop"].usage), nodes["loop"].repeats) == ("db: 10", 5)
    assert nodes["Def"].link is helper.derivation


def test_overspending_marks_each_release():
    error = refused("""
        def f(db: !1 bag Row) =
          let n = count(db) in
          bind a <- laplace[0.75](n); bind b <- laplace[1](a); laplace[0.5](n)
    """)
    assert marked(error) == [
        ("laplace[0.75](n)", "0.75-sensitive in `db`"),
        ("laplace[0.5](n)", "0.5-sensitive in `db`"),
    ]
    assert "`!1.25`" in error.diagnostic.hint
    assert isinstance(error, PrivacyError)
    assert str(error.derivation.usage) == "db: 1.25"


def test_a_grade_too_large_marks_each_step():
    error = refused(
        "def f(n: int) : DP[1, 0.1] real = bind a <- gaussian[1, 0.1](n); laplace[2](n)"
    )
    assert [text for _, text in marked(error)] == ["costs DP[1, 0.1]", "costs DP[2, 0]"]


def test_a_leak_is_followed_through_patterns_and_calls():
    error = refused("""
        def leak(t: bag Row) = if count(t) > 9 then return 1 else return 0
        export def f(db: bag Row) =
          let unused = count(db) * count(db) in
          let (young, old) = split(db, fun r => r.a < 40) in leak(old)
    """)
    assert [text for text, _ in marked(error)][1:] == ["leak(old)", "count(t) > 9"]


def test_an_error_in_the_library_points_at_the_call():
    error = refused("def f(t: bag real) = mean[1e-200, 0, 1](t)")
    assert error.diagnostic.span.text == "mean[1e-200, 0, 1]"
    assert "moments.fz" not in str(error)


def test_an_error_in_a_definition_shows_the_use():
    error = refused("def g[e](x: real) = laplace[e](x)\ndef f = g[-1]")
    assert marked(error) == [("g[-1]", "used as g[-1]")]


def test_a_privacy_error_pickles_as_its_message():
    error = refused("export def f(x: real) = return x")
    copy = pickle.loads(pickle.dumps(error))
    assert isinstance(copy, CompileError)
    assert str(copy) == str(error)


@pytest.mark.parametrize(("n", "warnings"), [(5, ["costly-advanced"]), (500, [])])
def test_advanced_warns_when_a_loop_is_cheaper(n, warnings):
    step = "fun (s: real, n: int) => gaussian[0.01, 1e-9](n)"
    checked = accepted(f"def f = advanced[{n}, 1e-6]({step})")
    assert [warning.code for warning in checked.warnings] == warnings


def test_a_laplace_program_loads_no_heavy_library():
    script = """
import sys
from fuzzc.frontend.source_files import source_from_text
from fuzzc.typing.programs.program import check_program
text = "export def f(v: vec2[2] real) = laplace[0.1, auto](v)"
check_program(source_from_text(text, "p.fz"), {}, None).to_json()
print(sorted({"flint", "numpy", "black", "jinja2"} & set(sys.modules)))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "[]\n", result.stderr
