"""Hover, completion and definitions, in programs that are whole and that are not."""

import pytest

from fuzzc import reference
from fuzzc.editor.positions import Positions
from fuzzc.editor.problems import problems
from fuzzc.typing.builtins import BUILTINS
from fuzzc.typing.programs import library
from tests.editor.editing import COLUMNS, ROW, definition, document, hints, hover, offers

HEAD = ROW + "export def f(db: bag Row) =\n  "
LAST = "\ndef last(db: bag Row) =\n  bind n <- laplace[0.25](count(db));\n  return n\n"


@pytest.mark.parametrize(
    "body",
    [
        "filter(db, fun r => r.‸",
        "filter(db, fun r => r.‸)",
        "filter(db, fun r => r.ag‸",
        "filter(db, fun r => r.`unit p‸",
        "filter(db, fun r => r.`unit p‸`)",
        "filter(db, fun r => (r).‸ > 3)",
        "db |> filter(fun r => r.age > 3 and r.‸\n  bind n <- laplace[1](count(db));\n  return n",
        "filter(db, fun r => if r.‸ then true else false)",
        "group_by[3](db, fun r => r.‸",
        "group_by(db, fun r => r.‸)",
        "group_by[nothing](db, fun r => r.age, fun g => map(g, fun s => s.‸",
        "let a = wrong(db) in\n  bind b <- 3;\n  laplace[1](sum[0, 1](map(db, fun r => r.‸",
        "lplace[1](count(filter(db, fun r => r.nope) |> filter(fun r => r.‸",
        "laplace[](count(filter(db fun r => r.‸)))",
        'filter(db, fun r => r.site == "😀" or r.‸ # why\n',
        "1\ndef unused[e, k](db: !e bag Row) = gaussian[e, k](count(filter(db, fun r => r.‸",
        "1\ndef g(r: Row) = {x = 1 +, y = r.‸",
    ],
)
@pytest.mark.parametrize("after", ["", LAST], ids=["at the end", "in the middle"])
def test_columns_follow_a_dot(body, after):
    assert offers(HEAD + body + after) == COLUMNS
    if after:
        assert hints(HEAD + body + after)["n"] == "ε = 0.25"


def test_fields_are_those_of_the_value_at_hand():
    assert offers(HEAD + "map(db, fun r => {a = {b = r.age}}) |> map(fun r => r.a.‸") == ["b"]
    people = "def f(db: people {a: users[id] Row, b: users[id] Row}) = db.‸"
    assert offers(ROW + people) == ["a", "b"]


def test_names_are_those_in_scope_with_the_nearest_first():
    found = offers(
        'import "a.fz"\nconst k = 1\ndef f(x: real) =\n let y = map([1], fun gone => 1) in\n'
        " let z = y + ‸\nconst later = 2",
        a="const far = 1",
    )
    assert found[:4] == ["y", "x", "k", "far"]
    assert {*BUILTINS, *library.SLOTS, "bind"} <= set(found)
    assert not {"gone", "z", "f", "later"} & set(found)


@pytest.mark.parametrize("rest", ["‸", "bag ‸", "!1 ‸", "!1 bag R‸) = 1", "{a: ‸}", "int) : ‸"])
def test_types_are_offered_where_a_type_stands(rest):
    found = offers(f"{ROW}def f(db: {rest}")
    assert found[0] == "Row" and {"real", "users", "DP"} <= set(found) and "count" not in found


@pytest.mark.parametrize("text", ["# a co‸", 'const a = "co‸', "const a = 1.‸", "def co‸"])
def test_nothing_is_offered_in_prose_numbers_or_new_names(text):
    assert offers(text) == []


@pytest.mark.parametrize(
    "broken", ["", "def a = (1 +\n", "def a = nope\n", "type A = [x] int\n", 'import "none.fz"\n']
)
@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("map(‸db, fun r => r.age)", "db : bag Row"),
        ("map(db, fun ‸r => r.age)", "r : Row"),
        ("map(db, fun r => r.`unit‸ price`)", "`unit price` : real?"),
        ("let ‸k = 1 / 4 in k", "k : real = 0.25"),
        ("bind ‸n <- geometric[1](count(db)); return n", "n : int"),
        ("let count = db in ‸count", "count : bag Row"),
        ("‸sum[0, 1](map(db, fun r => r.age))", "sum[lo, hi](xs)"),
        ("‸median[1, 0, 9](map(db, fun r => r.age))", "median[e, lo, hi]"),
        ("(db : ‸bag Row)", "bag T"),
        ("(db : bag ‸Row)", ROW.strip()),
    ],
)
def test_hover_gives_types(broken, body, code):
    assert hover(broken + HEAD + body).code == code


def test_hover_gives_the_guarantee_the_comment_and_the_noise():
    text = "# How many <b>.\nexport def f(db: bag int) = laplace[0.5](count(db))"
    found = hover(text.replace("def f", "def ‸f"))
    assert found == ("f : !0.5 bag int -o Dist real", "- `db`: ε = 0.5\n\nHow many \\<b\\>.")
    about = hover(text.replace("laplace", "lap‸lace")).text
    assert "Laplace noise of scale s/e" in about and "Dist real" in about and "scale 2" in about


def test_no_sensitivity_is_shown_that_rests_on_an_error():
    text = "def f(x: real) = 2 * nope(x)\ndef g(x: real) = f(x) + x\n"
    assert hover(text + "def h = ‸f").code == "def f(x: real)"
    assert hover(text + "def h = ‸g").code == "def g(x: real)"


def test_every_built_in_has_its_documentation():
    entries = reference.functions()
    assert all(entries[name].text for name in (*BUILTINS, *library.SLOTS))
    assert "a vector" in entries["map"].text
    assert "`!e bag real`" in entries["mean"].text
    assert "|lo|" in entries["sum"].text
    assert "σ = s" in entries["normal_chi2"].text


def test_definitions_are_found():
    shared = "def broken = (\n" + ROW + "def twice[k](x: real) = k * x"
    text = 'import "a.fz"\ndef f(db: bag Row, x: real) =\n  let x = twice[2](x) in\n'
    text += "  mean[1, 0, x](map(db, fun r => r.age))"

    def of(old, new):
        return definition(text.replace(old, new), a='import "b.fz"', b=shared)

    assert of("a.fz", "‸a.fz") == ("a.fz", 1, 1)
    assert of("Row", "R‸ow") == ("b.fz", 2, 6)
    assert of("twice", "twice‸") == ("b.fz", 3, 5)
    assert of("(x)", "(‸x)") == ("main.fz", 2, 20)
    assert of("x]", "‸x]") == ("main.fz", 3, 7)
    assert of(".age", ".‸age") == ("b.fz", 2, 22)
    assert of("mean", "‸mean")[0] == "moments.fz"
    assert of("map", "‸map") is None


def test_an_error_in_an_import_is_shown_at_the_import():
    text = 'import "good.fz"\nimport "a.fz"'
    (found,) = problems(document(text, good="", a='import "b.fz"', b="const k = nope"))
    assert (found.diagnostic.code, found.place.text) == ("unknown-name", 'import "a.fz"')


def test_a_ring_of_imports_ends():
    others = {"a": 'import "b.fz"\nconst k = 1', "b": 'import "a.fz"'}
    assert hover('import "a.fz"\nconst j = ‸k', **others).code == "k : int = 1"


@pytest.mark.parametrize(("encoding", "column"), [("utf-8", 9), ("utf-16", 4), ("utf-32", 3)])
def test_positions_count_as_the_editor_does(encoding, column):
    text = "\ufeffa\r\nb\ré😀\u2028x\n"
    positions, offset = Positions(text, encoding), document(text).source().text.index("x")
    assert positions.place(offset) == (2, column)
    assert positions.offset(2, column) == offset
    assert positions.offset(2, 99) == offset + 1
    assert positions.offset(99, 0) == offset + 2
