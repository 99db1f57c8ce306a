"""Generated code reads as a colleague's, and can be followed beside its source."""

import ast
import re
from functools import cache

import pytest

from fuzzc.codegen.module import module_text
from fuzzc.frontend.source_files import read_source
from fuzzc.ir import nodes
from fuzzc.pipeline import compile_source
from tests.support import ROOT, compiled

EXAMPLES = sorted((ROOT / "examples").rglob("*.fz"))
OPERATIONS = {op.__name__.lower() for op in nodes.Op.__args__} - {"state"}
OPERATIONS |= {"value", "real", "exact", "clip", "max", "min", "where", "norm_l1", "norm_l2"}
MEDIAN = """export def medians(db: bag {shop: int, price: real}) =
  group_by[5](db, fun r => r.shop, fun g => median[1, 0, 100](map(g, fun r => r.price)))"""
Q05 = ROOT / "examples" / "tpch" / "q05.fz"


@cache
def built(path):
    return compile_source(read_source(path), {}, path.parent).text()


def variables(text):
    return re.findall(r"(?m)^ +(\w+) = ", text)


def numbered(names):
    return {x for x in names if (stem := re.sub(r"_\d+$", "", x)) != x and stem in names}


def comment_above(text, code):
    return re.findall(r"# +(.*)", text[: text.index(code)])[-1]


def call_depth(node):
    inner = max(map(call_depth, ast.iter_child_nodes(node)), default=0)
    return inner + isinstance(node, ast.Call)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_reads_as_written_by_hand(path):
    text = module_text(compile_source(read_source(path), {}, path.parent).procedures)
    written = set(re.findall(r"\w+", re.sub("#.*", "", path.read_text("utf-8"))))
    tree = ast.parse(text)
    bodies = [line for each in tree.body if isinstance(each, ast.FunctionDef) for line in each.body]
    for statement in (inner for line in bodies for inner in ast.walk(line)):
        if isinstance(statement, ast.Assign | ast.Expr | ast.Return):
            assert call_depth(statement) <= 4, ast.unparse(statement)
        if isinstance(statement, ast.Assign):
            assert not isinstance(statement.value, ast.Name), ast.unparse(statement)
        if isinstance(statement, ast.Name) and isinstance(statement.ctx, ast.Store):
            stem = re.sub(r"_\d+$", "", statement.id)
            assert stem not in OPERATIONS - (written - {"clip", "max", "min", "real"})


def test_unnamed_values_are_called_after_the_programs_names():
    text = module_text(
        compiled("""export def f(db: users[id] {id: int, site: int}, a: public real) =
          group_by[9, 2](db, fun r => r.site, fun g =>
            bind b <- laplace[1](count_users(g)); return (a + b) * (a + b))
          """).procedures
    )
    assert {"site_group", "a_plus_b"} <= set(variables(text))


def test_arguments_and_results_are_called_after_their_functions():
    program = compiled("""
      def margin(cost: public real) = cost * cost + 1
      export def f(x: public real) = margin(exp(x)) / margin(exp(x))""")
    assert variables(module_text(program.procedures))[-2:] == ["cost", "margin"]


def test_the_values_of_a_join_are_called_by_their_roles():
    text = built(Q05)
    calls = {x.targets[0].id: x.value for x in ast.walk(ast.parse(text)) if is_named_call(x)}
    indices = {name: call for name, call in calls.items() if call.func.attr == "KeyIndex"}
    assert len(indices) == 5
    for name, call in indices.items():
        keys = re.findall(r"'(\w+key)'", ast.unparse(call))
        assert name == "index_by_" + "_and_".join(keys)
    assert calls["within_key_bound"].args[0].id == "person_after_nation"
    assert {"supplier_join", "c_nationkey"} <= calls.keys()
    assert numbered(variables(text)) == set()


def is_named_call(node):
    return isinstance(node, ast.Assign) and hasattr(node.targets[0], "id") and is_call(node.value)


def is_call(node):
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)


def test_each_step_of_a_join_stands_under_its_own_line():
    text = built(Q05)
    for step, source in {
        "region_join =": "(region)",
        "r_name_is_asia =": '== "ASIA"',
        "orders_join =": "filter(c.orders",
        "customer_join =": "(c.customer)",
        "supplier_join =": "(supplier)",
        "nation_join =": "(asia)",
        "within_key_bound =": "group_on[1]",
        "noise.laplace": "noisy_total, schema.fz:",
    }.items():
        assert source in comment_above(text, step), step


def test_a_median_says_which_function_of_the_library_each_step_is_from():
    text = compiled(MEDIAN).text()
    names = variables(text)
    assert {"rough_k", "main_scores", "fine_excess", "rough_guess"} <= set(names)
    assert len(numbered(names)) <= 2
    assert comment_above(text, "main_k =").startswith("narrowed, quantile.fz:")
    assert comment_above(text, "main_stride =").startswith("stride, quantile.fz:")
    library = (ROOT / "fuzzc" / "library" / "quantile.fz").read_text("utf-8").split("\n")
    quotes = re.findall(r"#   (\w+), quantile.fz:(\d+) \| (.*)", text)
    assert len(quotes) > 50
    for function, line, code in quotes:
        assert library[int(line) - 1].strip() == code
        assert re.findall(r"(?m)^def (\w+)", "\n".join(library[: int(line)]))[-1] == function


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_quotes_its_source_and_names_its_numbers(path):
    text = module_text(compile_source(read_source(path), {}, path.parent).procedures)
    lines, quotes = path.read_text("utf-8").split("\n"), re.findall(r"# line (\d+) \| (.*)", text)
    assert bool(quotes) == ("@rt.export" in text) and str(ROOT) not in text
    for line, code in quotes:
        assert code.removeprefix("... ").removesuffix(" ...") in lines[int(line) - 1]
    for call in filter(is_call, ast.walk(ast.parse(text))):
        if re.fullmatch(r"rt\.(bound\w*|top_k|clip|\w*Sum\w*)|noise\.\w+", ast.unparse(call.func)):
            bare = [x for x in call.args if type(getattr(x, "value", None)) in (int, float)]
            assert not bare, ast.unparse(call)
