"""What a generated module looks like, and what the passes make of a program."""

import ast
import subprocess
import sys

import black
import numpy as np
import pytest

import fuzzc
from fuzzc.codegen.module import RUNTIME_INTERFACE
from fuzzc.lowering.primitives import LOWERINGS
from fuzzc.lowering.printer import show
from fuzzc.typing.builtins import PRIMITIVES
from fuzzc_runtime.generated import INTERFACE
from tests.support import compiled, module

SPENDING = """
const eps = 0.5
export def spending(db: bag {age: real, cost: real}) =
  let costs = db |> filter(fun v => v.age >= 18) |> map(fun v => v.cost) in
  bind total <- laplace[eps, auto](sum[0, 2000](costs));
  bind adults <- laplace[eps](count(costs));
  return total / max(adults, 1)
"""


def outline(text):
    """The lines of the IR that open a block, with their indentation."""
    (procedure,) = compiled(text).procedures
    return [line for line in show(procedure).splitlines()[1:] if line.endswith(":")]


def test_every_primitive_has_a_lowering():
    assert set(LOWERINGS) == set(PRIMITIVES)


def test_the_compiler_and_the_runtime_agree_on_the_interface():
    assert RUNTIME_INTERFACE == INTERFACE


def test_a_module_is_formatted_and_keeps_the_authors_names():
    text = fuzzc.compile(SPENDING)
    assert text == black.format_str(text, mode=black.Mode())
    assert "total = noise.laplace(sum_of_costs, scale=4000" in text
    assert "adults = noise.laplace(" in text
    assert not any(isinstance(node, ast.For | ast.While) for node in ast.walk(ast.parse(text)))


def test_the_docstring_gives_the_type_and_the_guarantee():
    export = module(SPENDING, eps=0.1).spending
    assert "spending : !0.2 bag {age: real, cost: real} -o Dist real" in export.__doc__
    assert "db: epsilon = 0.2" in export.__doc__
    assert "released m times" in export.__doc__
    assert export.guarantee == {"db": {"epsilon": 0.2, "delta": 0.0}}


def test_the_guarantee_is_the_one_that_check_prints():
    text = "export def f(x: ceil real) = gaussian[1 / 3, 1e-6](2 * x)"
    printed = compiled(text).checked.to_json()["definitions"]["f"]["guarantee"]
    assert module(text).f.guarantee == printed


def test_a_module_is_the_same_in_every_process_and_imports_no_compiler(tmp_path):
    (tmp_path / "p.fz").write_text(SPENDING)
    build = [sys.executable, "-m", "fuzzc", "build", "p.fz", "-o", "p.py"]
    subprocess.run(build, cwd=tmp_path, check=True, env={"PYTHONHASHSEED": "7"})
    assert (tmp_path / "p.py").read_text() == fuzzc.compile(SPENDING)
    script = (
        "import p, sys; p.spending({'age': [30], 'cost': [1]}, seed=0); "
        "print({'fuzzc', 'lark', 'flint', 'pyarrow', 'pandas', 'sqlite3'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert run.stdout.strip() == b"set()"


def test_aggregates_of_one_table_share_a_pass_outside_the_batch():
    assert outline(SPENDING) == ["  scan db:", "  for each chunk of draws:"]


def test_only_what_depends_on_the_state_stays_in_a_loop():
    text = """export def f(db: bag real) = loop[9](0.0, fun t =>
      bind n <- laplace[1](count(db));
      bind a <- laplace[1](count(filter(db, fun x => x > t)));
      bind b <- laplace[1](count(filter(db, fun x => x < t)));
      return (a - b) / n)"""
    assert outline(text) == [
        "  scan db:",
        "  for each chunk of draws:",
        "    loop:",
        "      scan db:",
    ]


def test_row_work_inside_a_group_does_not_run_along_the_groups():
    text = """export def f(db: users[id] {id: int, k: int, x: real}) =
      group_by[1000000, 2](db, fun r => r.k, fun g =>
        bind t <- laplace[1](count_users(g));
        laplace[1](per_user(g, fun rs => t * count(filter(rs, fun r => r.x > t))) |> sum[0, 1]))"""
    (procedure,) = compiled(text).procedures
    row_work = [node for node in procedure.nodes() if node.along_rows]
    assert row_work
    assert all(axis.size != 1_000_000 for node in row_work for axis in node.axes)


@pytest.mark.parametrize(
    "program",
    [
        "export def f(x: real) = loop[N](0.0, fun s => laplace[1](x + s))",
        "export def f(db: bag int) = group_by[N](db, fun k => k, fun g => laplace[1](count(g)))",
        "export def f(x: real) = for k in range(0, N, 2) do laplace[1](x + k)",
    ],
)
def test_a_module_does_not_grow_with_steps_or_keys(program):
    small, large = (fuzzc.compile(program.replace("N", n)) for n in ("4", "1000000"))
    assert len(large) < len(small) + 80


def test_the_authors_text_stays_text():
    nasty = ['"""\\', "'; import os #", "\n{{ x }}", "\x1b é 😀"]
    text = fuzzc.compile(
        'const keys = ["a"]\n'
        'export def f(db: bag {`"""\\N {% x`: str}) =\n'
        '  group_by[keys](db, fun r => r.`"""\\N {% x`, fun g =>\n'
        "    bind n <- geometric[99](count(g)); return {`a\"'b` = n})",
        {"keys": nasty},
    )
    namespace = {}
    exec(text, namespace)
    got = namespace["f"]({'"""\\N {% x': nasty[1:]})
    assert (got["key"].tolist(), got["a\"'b"].tolist()) == (nasty, [0, 1, 1, 1])


@pytest.mark.parametrize(
    "name",
    ["np", "rt", "rows", "noise", "draws", "release", "KEYS", "_", "None", "over_db", "tuple"],
)
def test_no_name_of_the_authors_collides_with_ours(name):
    text = f"""
      export def {name}(db: bag int, {name}: public int) =
        let KEYS_2 = {name} + 1 in
        loop[2](0, fun {name} => bind {name} <- geometric[99](total(group_by[[5, 7]](
          filter(db, fun r => r > KEYS_2 and r < inf), fun r => r, count)) + {name}); return {name})
      export def range(v: public vec[[1, 9]] int) = [k + v[k] for k in [9, 1]]"""
    built = module(text)
    assert getattr(built, "None_" if name == "None" else name)([5, 7, 7], 4) == 4
    assert built.range([10, 20]).tolist() == [29, 11]


def test_a_long_list_of_keys_round_trips():
    keys = [f"k{n}'\"" for n in range(1000)]
    f = module(
        'const keys = ["a"]\n'
        "export def f(db: bag str) = geometric[99](group_by[keys](db, fun s => s, count))",
        keys=keys,
    ).f
    assert np.flatnonzero(f([keys[7], keys[999], "other"])).tolist() == [7, 999]


@pytest.mark.parametrize(
    "keys", ["range(-2, 3)", "range(9, -9, -3)", "[7, -1, 3]", "[3, 900000000000]", "[0.5, 3, -1]"]
)
def test_rows_find_their_keys(keys):
    program = module(
        f"export def f(db: bag int) = geometric[99](group_by[{keys}](db, fun k => k, count))\n"
        f"export def listed = [k for k in {keys}]"
    )
    rows = [-(2**63), -3, -1, -1, 0, 3, 3, 3, 7, 9 * 10**11, 2**63 - 1]
    assert program.f(rows).tolist() == [rows.count(key) for key in program.listed()]


def test_row_work_that_a_loop_does_not_change_is_done_once(monkeypatch):
    f = module("""export def f(db: bag real) = loop[3](0, fun t =>
      let big = fun (x: public real) => let root = sqrt(x) in root > t in
      geometric[99](count(filter(db, big))))""").f
    calls = []
    monkeypatch.setattr("fuzzc_runtime.generated.sqrt", lambda x: calls.append(x) or np.sqrt(x))
    assert (f([0.25, 4, 16]), len(calls)) == (2, 1)


@pytest.mark.parametrize("keys", ["[0.0, 1.0]", "[4294967296.0, 8589934592.0]", "[1.0, 2.0, 5.0]"])
def test_whole_real_keys_are_floats(keys):
    program = module(
        f"export def listed = [{{square = k * k, clipped = clip[0.5, 1.5](k)}} for k in {keys}]\n"
        f"export def f(db: public bag int) = sum_l2[1](map(db, fun x => [x * k for k in {keys}]))"
    )
    listed = program.listed()
    assert listed["key"].dtype == np.float64
    assert listed["square"].tolist() == (listed["key"] ** 2).tolist()
    assert listed["clipped"].tolist() == listed["key"].clip(0.5, 1.5).tolist()
    assert np.linalg.norm(program.f([1])) == pytest.approx(1)
