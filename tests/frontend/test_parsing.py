"""Precedence, spellings, literals and syntax errors."""

from fractions import Fraction

import pytest

from fuzzc.diagnostics import CompileError, Source, Span
from fuzzc.frontend.parsing import parse_expression, parse_program


def bare(node):
    """A syntax tree without its spans."""
    if not isinstance(node, tuple):
        return node
    return type(node).__name__, *(bare(part) for part in node if not isinstance(part, Span))


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("a - b - c * -d", "(a - b) - (c * (-d))"),
        ("not a < b or c and d", "(not (a < b)) or (c and d)"),
        ("a ?? b ?? c + 1 > 2", "(a ?? (b ?? (c + 1))) > 2"),
        ("a + b |> f(c) |> g[1]", "g[1](f(a + b, c))"),
        ("let x = 1; x", "let x = 1 in x"),
        ("a<-1", "a < (-1)"),
        ("a -offset", "a - offset"),
        ("f(a, b,) # why", "f(a, b)"),
        ("r.type + r.`in`", "(r.`type`) + (r.in)"),
        ("λx: T. λy. ⟨x, y⟩", "fun (x: T) => fun y => (| x, y |)"),
        ("λ * λ1", "(λ) * (λ1)"),
        ("bind x ← m; x", "bind x <- m; x"),
        ("(f : A ⊗ B ⊸ C → D)", "(f : (A * B) -o (C -> D))"),
        ("(f : !2 bag A? + B & C)", "(f : (!2 (bag (A?))) + (B & C))"),
        ("(f : users[`id`] R)", "(f : users[id] R)"),
    ],
)
def test_two_texts_with_one_meaning(text, meaning):
    assert bare(parse_expression(text)) == bare(parse_expression(meaning))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1_000", 1000),
        ("0.1", Fraction(1, 10)),
        ("1e3", Fraction(1000)),
        ("2.5E-1", Fraction(1, 4)),
        ("∞", float("inf")),
        (r'"a\n\u00e9\ud83d\ude00#"', "a\né😀#"),
    ],
)
def test_literals(text, value):
    assert repr(parse_expression(text).value) == repr(value)


def test_a_span_covers_the_parentheses_of_its_parts():
    assert parse_expression("(a + b) * (c)").span.text == "(a + b) * (c)"


@pytest.mark.parametrize(
    ("text", "place", "hint"),
    [
        ("def f =\n  bind x <- m\n  return x", "3:3", "`;`"),
        ("def f = (1 +\n", "1:13", "an expression"),
        ("def f = let x = 1 inner", "1:19", "`in`"),
        ("def f = if a = b then 1 else 0", "1:14", "`==`"),
        ("def f = 'a'", "1:9", "double quotes"),
        ('def f = "a\n"', "1:9", "close the string"),
        (r'def f = "\q"', "1:9", "escapes"),
        (r'def f = "\ud83d"', "1:9", "remove"),
        ("def f(x: ) = 1", "1:10", "a type"),
        ("1 + 1", "1:1", "`def`"),
    ],
)
def test_syntax_errors(text, place, hint):
    with pytest.raises(CompileError, match=f"^p.fz:{place}: error") as caught:
        parse_program(Source("p.fz", text))
    assert hint in caught.value.diagnostic.hint


def test_an_empty_program():
    assert parse_program(Source("p.fz", "# nothing\n")) == ()
