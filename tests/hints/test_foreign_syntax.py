"""A slip that no other language explains gets the list of what could have come next."""

import pytest

from tests.hints.hinting import syntax_hint


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def f =\n  bind x <- m\n  return x", "`;`"),
        ("def f =\n  let x = r.age\n  g(x)", "`in`"),
        ("def f = g(fun r => r.age // 10, count))", "an operator"),
        ("def f =\n  let x = a // n\n  g(x)", "`in`"),
        ("def f =\n  bind x <- m\n  if x then 1 else 2", "`;`"),
        ("def f = g(fun t =>\n  bind x <- m\n  for k in 3 do m)", "`;`"),
        ("def f = g(1, 2\ndef h = 1", "`)`"),
        ("def f = g(a b) # x in [1] -- no", "`)`"),
        ('def f = g("if -- ", a b)', "`)`"),
        ("def f(x: real) :\n  real = g(x x)", "`)`"),
        ("def f = if a then g(1,, 2) else 3", "an expression"),
    ],
)
def test_a_plain_slip_is_taken_for_no_idiom(text, words):
    hint = syntax_hint(text)
    assert hint.startswith("expected") and words in hint
