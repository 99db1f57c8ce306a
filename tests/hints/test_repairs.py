"""Every hint is followed: a program is refused, its hint names a repair, and the repair checks.

A line of `repairs/` is a program with each edit written «before→after», then `#!` and words that
the message must hold. ¶ is a line break. A bare expression is the body of a definition whose
parameters are those of `hinting.py`, and `export` before it makes that an export. `file` comes
before a whole program that could not be told for one.
"""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

import fuzzc
from fuzzc import limits
from fuzzc.diagnostics import CompileError, Source
from fuzzc.frontend import foreign_syntax
from fuzzc.typing.checking import definitions
from fuzzc.typing.programs import program
from tests.hints.hinting import advises, program_of, syntax_hint
from tests.typing.checking import PRELUDE

EDIT = re.compile("«(.*?)→(.*?)»")
HERE = Path(__file__).parent


def whole(text, line):
    text = text.replace("¶", "\n")
    if line.startswith("file "):
        return text.removeprefix("file ")
    if re.search(r"\b(def|const|type) ", line):
        return PRELUDE + text
    exported = "export " * text.startswith("export ")
    return exported + program_of(text.removeprefix(exported))


def read_cases():
    for path in sorted(HERE.glob("repairs/*.txt")):
        for number, line in enumerate(path.read_text("utf-8").splitlines(), 1):
            if line and not line.startswith("##"):
                text, words = line.split("  #! ")
                before, after = (whole(EDIT.sub(side, text), text) for side in (r"\1", r"\2"))
                yield f"{path.stem}:{number}", (before, words, after)


def listed(form, n, between=", "):
    return between.join(form.replace("N", str(at)) for at in range(n))


CASES = dict(read_cases()) | {
    "parameters": (
        f"def f({listed('aN: int', 501)}) = 1",
        "pass a record or a vector",
        "def f(a: vec[501] int) = 1",
    ),
    "parts": (
        "type A = {" + listed("aN: int", 300) + "} type B = {" + listed("aN: A", 300) + "}",
        "use a vector for many values",
        "type B = vec[300] vec[300] int",
    ),
    "layers": (
        "export def f(a: " + "{a: " * 81 + "int" + "}" * 81 + ") = 1",
        "put the parts side by side",
        "export def f(a: {" + listed("aN: int", 81) + "}) = 1",
    ),
    "depth": (
        "def f(a: int) = " + listed("a", 120, " + "),
        "name some of its parts with `let`",
        f"def f(a: int) = let b = {listed('a', 60, ' + ')} in b + b",
    ),
    "steps": (
        "def f(a: int) = [" + listed("a", 3000) + "]",
        "use `loop`, `for` or a vector",
        "def f(a: int) = [a for k in 3000]",
    ),
    "instances": (
        "def g[n] = n\ndef f = [" + listed("g[N]", 101) + "]",
        "pass what varies as a `public` parameter",
        "def g(n: public int) = n\ndef f = [" + listed("g(N)", 101) + "]",
    ),
    "no file": ('import "shard.fz"', "check the path", 'import "shared.fz"'),
    "cycle": ('import "ring.fz"', "move what the files share", 'import "shared.fz"'),
    "chain": ('import "outer.fz"', "side by side", 'import "shared.fz" import "middle.fz"'),
    "encoding": ('import "latin.fz"', "save it as UTF-8", 'import "utf8.fz"'),
}
FILES = {
    "shared.fz": b"const a = 1",
    "middle.fz": b'import "shared.fz"',
    "outer.fz": b'import "middle.fz"',
    "ring.fz": b'import "ring.fz"',
    "latin.fz": 'const a = "é"'.encode("latin-1"),
    "utf8.fz": 'const a = "é"'.encode(),
}
LOWER_LIMITS = {
    "depth": (limits, "MAX_NESTING", 100),
    "steps": (limits, "MAX_CHECKING_STEPS", 2000),
    "instances": (definitions, "MAX_INSTANCES", 100),
    "chain": (program, "MAX_IMPORT_DEPTH", 2),
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    """The title and hint of each error or warning for one side of a case."""
    folder = tmp_path_factory.mktemp("imports")
    for name, data in FILES.items():
        (folder / name).write_bytes(data)

    def check(name, text):
        with pytest.MonkeyPatch.context() as patch:
            if name in LOWER_LIMITS:
                patch.setattr(*LOWER_LIMITS[name])
            try:
                found = program.check_program(Source("p.fz", text), {}, folder).warnings
            except CompileError as error:
                found = [error.diagnostic]
        return [f"{x.title}\n{x.hint}" for x in found]

    return cache(check)


@pytest.mark.parametrize("name", CASES)
def test_the_hint_names_a_repair_that_checks(name, messages):
    before, words, after = CASES[name]
    (message,) = messages(name, before)
    assert words in message
    assert messages(name, after) == []


ELSEWHERE = {"foreign_names.py", "defines.py", "key_files.py"}
"""`test_foreign_names.py` checks all the Fuzz that the first offers. The others are about `-D`."""

ABOUT_DEFINES = (
    "name one of its constants",
    "expected one expression",
    "remove what follows the value",
    "give it at least one entry",
    "give long lists of keys with -D",
)


def wordings(node):
    """Each string that is not documentation, with \\0 for whatever is worked out."""
    match node:
        case ast.Expr(ast.Constant()) | ast.Assert():
            return
        case ast.Constant(str(text)):
            yield re.sub(r"\{\w+\}", "\0", text)
        case ast.JoinedStr(parts):
            yield "".join(x.value if isinstance(x, ast.Constant) else "\0" for x in parts)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from wordings(child)


def test_every_hint_has_a_case(messages):
    package = Path(fuzzc.__file__).parent
    paths = [x for folder in ("frontend", "typing") for x in (package / folder).rglob("*.py")]
    hints = {
        text
        for path in paths
        for text in wordings(ast.parse(path.read_text("utf-8")))
        if path.name not in ELSEWHERE
        and advises(text.replace("\0", "x"))
        and not text.startswith(ABOUT_DEFINES)
    }
    given = "\n".join(x for name, (before, *_) in CASES.items() for x in messages(name, before))
    patterns = {text: ".*".join(map(re.escape, text.split("\0"))) for text in hints}
    assert len(hints) > 250
    assert [text for text in sorted(hints) if not re.search(patterns[text], given)] == []


def test_every_idiom_of_another_language_has_a_case(monkeypatch):
    idioms = foreign_syntax._IDIOMS
    assert [x.hint for x in idioms if not advises(x.hint)] == []
    numbered = [idiom._replace(hint=f"<{at}>") for at, idiom in enumerate(idioms)]
    monkeypatch.setattr(foreign_syntax, "_IDIOMS", numbered)
    met = " ".join(syntax_hint(CASES[name][0]) for name in CASES if name.startswith("syntax"))
    assert [idioms[at] for at in range(len(idioms)) if f"<{at}>" not in met] == []
