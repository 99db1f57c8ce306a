"""The language reference and the error index, held against the checker."""

import ast
import re
from pathlib import Path

import pytest

import fuzzc
from fuzzc import limits
from fuzzc.typing.builtins import BUILTINS, OPERATORS
from fuzzc.typing.metrics.divergences import DIVERGENCES
from fuzzc.typing.programs import library
from tests.typing.checking import accepted, refused

PACKAGE = Path(fuzzc.__file__).parent
DOCS = Path(__file__).parents[2] / "docs"
LANGUAGE = (DOCS / "language.md").read_text("utf-8")
_, *_ENTRIES = re.split(r"^### (\S+)\n", (DOCS / "errors.md").read_text("utf-8"), flags=re.M)
INDEX = dict(zip(_ENTRIES[::2], _ENTRIES[1::2], strict=True))
MAKERS = {"Diagnostic", "refusal", "refuse", "too_sensitive", "too_costly"}
NOT_FROM_A_REFUSED_TEXT = {"unreadable", "bad-define", "costly-advanced", "unaccounted-sample"}
NOT_FROM_A_REFUSED_TEXT |= {"boxed-condition", "time-of-day"}


def codes(*folders):
    """The first argument of every call that makes a diagnostic."""
    paths = [path for folder in folders for path in (PACKAGE / folder).rglob("*.py")]
    sources = filter(re.compile("|".join(MAKERS)).search, (x.read_text("utf-8") for x in paths))
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    calls = [node for node in nodes if isinstance(node, ast.Call) and node.args]
    made = [call.args[0] for call in calls if ast.unparse(call.func).split(".")[-1] in MAKERS]
    texts = {str(argument.value) for argument in made if isinstance(argument, ast.Constant)}
    return {text for text in texts if re.fullmatch("[a-z-]+", text)}


def first_cells(section):
    text = LANGUAGE.split(f"\n## {section}\n")[1].split("\n## ")[0]
    cells = re.findall(r"^\| (`.*?) \|", text, flags=re.M)
    return {code for cell in cells for code in re.findall("`(.*?)`", cell)}


def test_the_reference_lists_exactly_the_built_ins():
    functions = {
        f"{name}[{', '.join(s.name for s in slots)}]" for name, slots in library.SLOTS.items()
    }
    operators = {symbol for symbol, _ in OPERATORS}
    spellings = {builtin.spelling for builtin in BUILTINS.values()}
    assert first_cells("Built-ins") == spellings | operators | functions


@pytest.mark.parametrize("kind", DIVERGENCES.values(), ids=DIVERGENCES)
def test_the_reference_lists_each_divergence(kind):
    grade = f"[{', '.join(kind.grade_names)}]" if kind.graded else ""
    assert f"{kind.name}{grade} T" in first_cells("Types")


@pytest.mark.parametrize("name", [name for name in vars(limits) if name.startswith("MAX_")])
def test_the_reference_states_each_limit(name):
    value = getattr(limits, name)
    stated = f"{value:,}" if value < 10**20 else f"{value:.0e}".replace("+", "")
    assert f"| {stated} |" in (DOCS / "limits.md").read_text("utf-8")


def test_the_index_lists_exactly_the_codes():
    assert set(INDEX) == codes(".")


@pytest.mark.parametrize("code", sorted(codes("frontend", "typing") - NOT_FROM_A_REFUSED_TEXT))
def test_each_code_has_a_refused_example_and_its_repair(code):
    (mark, wrong), (plain, mended) = re.findall(r"```fuzz(.*?)\n(.*?)```", INDEX[code], flags=re.S)
    assert (mark, plain) == (f" refused {code}", "")
    assert refused(wrong).diagnostic.code == code
    assert not accepted(mended).warnings
