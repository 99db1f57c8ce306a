"""Long programs are accepted, and endless or malformed ones get a located error."""

import random
import re
import sys
import threading

import pytest

from fuzzc import limits
from fuzzc.diagnostics import CompileError
from tests.evidence.seeds import sized
from tests.typing.checking import accepted, entry, refused
from tests.typing.test_programs import PROGRAMS


def chain(first, line, last="", n=60):
    return "\n".join([first, *(line.format(i=i + 1, j=i) for i in range(n)), last])


N = sized(1500, 5000)
DEEP = sized(limits.MAX_NESTING + 1, 50_000)
LONG = {
    "binds": (chain("def f(x: real) =", "bind y <- laplace[1](x);", "return y", N), N),
    "lets": (chain("def f(x: real) = let y0 = x;", "let y{i} = y{j};", f"y{N}", N), 1),
    "terms": ("def f(x: real) = " + " + ".join(["x"] * N), N),
    "branches": (chain("def f(x: real, c: public bool) =", "if c then x else", "x", N), 1),
    "parentheses": ("def f(x: real) = " + "(" * DEEP + "x" + ")" * DEEP, 1),
    "doubling lets": (
        chain("def f(x: real) = let y0 = x;", "let y{i} = y{j} + y{j};", "y50"),
        2**50,
    ),
    "doubling definitions": (chain("def f0(x: real) = x", "def f{i}(x: real) = f{j}(f{j}(x))"), 1),
    "doubling uses": (
        chain(
            "def f0[n](x: real) = x", "def f{i}[n](x: real) = f{j}[n](f{j}[n](x))", "def f = f60[1]"
        ),
        1,
    ),
    "nested loops": (
        chain("def f(x: real) =", "loop[1](0, fun s =>", "laplace[1](x)" + ")" * 60),
        1,
    ),
    "steps": ("def f(x: real) = loop[1e9](0, fun s => laplace[1](x))", 10**9),
    "keys": ("def f(x: real) = total([x for k in range(1e8)])", 10**8),
}

ENDLESS = {
    "nesting": "def f(x: real) = " + "-" * (limits.MAX_NESTING + 1) + "x",
    "nested types": "type T = " + "bag " * 1000 + "real",
    "parameters": "def f(" + ", ".join(f"x{i}: real" for i in range(1000)) + ") = 1",
    "exponent": "const c = 1e999999999",
    "small exponent": "const c = 1e-999999999",
    "digits": "const c = " + "9" * 10_000,
    "overflow": "const c = exp(1e300)",
    "squares": chain("const c0 = 1.0001", "const c{i} = c{j} * c{j}"),
    "aliases": chain("type T0 = real", "type T{i} = T{j} * T{j}"),
    "pairs": chain("def f(y0: real) =", "let y{i} = (y{j}, y{j});", "y60"),
    "uses": chain("def f0[n] = 1", "def f{i}[n] = f{j}[2 * n] + f{j}[2 * n + 1]", "def f = f60[1]"),
    "range": "const K = range(1e300)",
    "vector of vectors": "def f = [[0 for j in 100000] for k in 100000]",
}


@pytest.mark.parametrize("name", LONG)
def test_long_programs(name):
    text, sensitivity = LONG[name]
    assert entry(text)["sensitivity"]["x"] == sensitivity


@pytest.mark.parametrize("name", ENDLESS)
def test_endless_programs(name):
    error = refused(ENDLESS[name])
    assert error.diagnostic.code == "too-large"
    assert len(str(error)) < 3000


def test_work_is_bounded(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CHECKING_STEPS", 100)
    assert "100 steps" in refused("def f(x: real) = x" + " + x" * 100).diagnostic.title


def test_the_deep_stack_passes_on_results_and_errors_and_leaves_no_trace():
    def depth(n):
        return n and 1 + depth(n - 1)

    before = sys.getrecursionlimit()
    assert limits.with_deep_stack(lambda: limits.with_deep_stack(lambda: depth(50_000))) == 50_000
    with pytest.raises(ZeroDivisionError):
        limits.with_deep_stack(lambda: 1 / 0)
    assert sys.getrecursionlimit() == before


def test_the_deep_stack_is_one_that_windows_allows(monkeypatch):
    sizes, stack_size = [], threading.stack_size
    monkeypatch.setattr(threading, "stack_size", lambda n=0: (sizes.append(n), stack_size(n))[1])
    limits.with_deep_stack(int)
    assert 0 < max(sizes) < 0x1000_0000


def test_a_refused_stack_is_named(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(OSError, match="needs a thread with a stack of 255 MiB"):
        limits.with_deep_stack(int)


def mutants(count, seed):
    """Programs with a token swapped for another of its kind, dropped or doubled."""
    chooser = random.Random(seed)
    texts = [re.sub("#.*", "", program.text) for program in PROGRAMS if program.is_accepted]
    programs = [
        re.findall(r'"[^"]*"|[\d.]+(?:e-?\d+)?|\w+|-o|[-<>=|?!]+|\S', text) for text in texts
    ]
    tokens = [token for program in programs for token in program]
    words = [token for token in tokens if token[0].isalnum()] + ["1e308", "1e-308", "inf"] * 30
    for _ in range(count):
        program = list(chooser.choice(programs))
        place = chooser.randrange(2, len(program))
        other = chooser.choice(words if program[place][0].isalnum() else tokens)
        program[place] = chooser.choice([other] * 6 + ["", program[place] * 2])
        yield chooser.choice(["", "export "]) + " ".join(program)


def test_any_text_gives_a_result_or_a_located_error():
    outcomes = set()
    for text in mutants(sized(500, 5000), seed=0):
        try:
            accepted(text).to_json()
            outcomes.add("accepted")
        except CompileError as error:
            assert re.match(r"p\.fz:\d+:\d+: error: ", str(error)), text
            outcomes.add(error.diagnostic.code)
    assert {"accepted", "syntax", "type-mismatch", "bad-static"} <= outcomes
