"""The syntax of a half-written program: what is missing is made up, and what fits nowhere is left.

This serves editors only. Whether a program is accepted is up to `parsing`.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from lark import Token, Tree

from fuzzc.diagnostics import CompileError, Source
from fuzzc.frontend import syntax
from fuzzc.frontend.building import build
from fuzzc.frontend.parsing import parse_program, parser

_END = "$END"
_FILLERS = (
    *(")", "]", "}", "|)", "⟩", "⌉", "then", "else", "of", "do", "=>", "=", "<-", ";", "|", "in"),
    *("NAME", "inl", "inr", "STRING", ",", ".", ":", "def"),
)
"""The first of these that fits always brings the end of the item nearer."""
_MOST_FILLERS = 400
_MOST_ERRORS = 2_000
_GAP = re.compile(r"(?:\s+|#.*)*")
_WORD = re.compile(r"\w+")
_STRAY = re.compile(r'["`][^\n)\]}]*|.')
_OPERAND = re.compile(r'[ \t]+[\w"({!]')

_Stack = tuple[int, ...]


class Recovered(NamedTuple):
    """A missing name or expression is a `Name` with no text. `syntax_errors` are offsets."""

    items: tuple[syntax.Item, ...]
    syntax_errors: tuple[int, ...] = ()


def recover(source: Source) -> Recovered:
    with suppress(CompileError):
        return Recovered(parse_program(source))
    reader = _RecoveringParser(source.text)
    items: list[syntax.Item] = []
    for tree in reader.trees():
        with suppress(CompileError):
            items += build(Tree("start", [tree]), source)
    return Recovered(tuple(items), tuple(reader.syntax_errors))


@cache
def _literals() -> dict[str, str]:
    """The terminal for each keyword and symbol."""
    return {x.pattern.value: x.name for x in parser().terminals if x.pattern.type == "str"}


@cache
def _patterns() -> list[tuple[str, re.Pattern[str]]]:
    """Of two terminals that match the same text, the earlier is tried first."""
    ordered = sorted(parser().terminals, key=lambda x: (-x.priority, x.pattern.type != "str"))
    return [(x.name, re.compile(x.pattern.to_regexp())) for x in ordered]


class _RecoveringParser:
    """Feeds the grammar's own parser, after trying each token on a copy of its stack."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._parser = parser().parse_interactive("")
        self._state: Any = self._parser.parser_state
        self._fed = 0
        self.syntax_errors: list[int] = []

    def trees(self) -> list[Any]:
        at = 0
        while (at := _skipped(_GAP, self._text, at)) < len(self._text):
            at = self._read(at)
            if len(self.syntax_errors) > _MOST_ERRORS:
                break
        if not self._mend(_END):
            return []
        return list(self._parser.feed_token(Token(_END, "")).children)

    def _read(self, start: int) -> int:
        """Take or skip one token, and say where it ends."""
        found = sorted(self._readings(start), key=lambda token: -len(token))
        stack = tuple(self._state.state_stack)
        for token in found:
            if self._after(stack, token.type) and not self._is_keyword(token):
                return self._feed(token)
        in_line = "\n" not in self._text[self._fed : start]
        if found and self._mend(found[0].type, comma=in_line):
            return self._feed(found[0])
        self.syntax_errors.append(start)
        return start + len(found[0]) if found else _skipped(_STRAY, self._text, start)

    def _readings(self, start: int) -> Iterator[Token]:
        word = _WORD.match(self._text, start)
        for name, pattern in _patterns():
            found = pattern.match(self._text, start)
            if found and not (word and found[0] in _literals() and found[0] != word[0]):
                yield Token(name, found[0], start, end_pos=found.end())

    def _is_keyword(self, token: Token) -> bool:
        """A column may be called `type`, but in `r. then x` or a line `def f` no name is meant."""
        if token.type != "NAME" or token.value not in _literals():
            return False
        before = self._text[max(self._fed - 1, 0) : token.start_pos]
        apart = "\n" in before or before.startswith(". ")
        return apart and bool(_OPERAND.match(self._text, token.end_pos or 0))

    def _mend(self, wanted: str, *, comma: bool = False) -> bool:
        """Make up whatever must come before a token, if anything will do."""
        fillers = self._fillers(wanted, comma)
        for filler in fillers or ():
            text = {"NAME": "", "STRING": '""'}.get(filler, filler)
            self._feed(Token(_terminal(filler), text, self._fed, end_pos=self._fed))
        self.syntax_errors += [self._fed] * bool(fillers)
        return fillers is not None

    def _fillers(self, wanted: str, comma: bool) -> list[str] | None:
        stack = tuple(self._state.state_stack)
        if comma and self._after(self._after(stack, _terminal(",")), wanted):
            return [","]
        fillers: list[str] = []
        while not self._after(stack, wanted):
            if self._after(stack, _END) or len(fillers) > _MOST_FILLERS:
                return None
            for filler in _FILLERS:
                if following := self._after(stack, _terminal(filler)):
                    break
            else:
                return None
            stack = following
            fillers.append(filler)
        return fillers

    def _after(self, stack: _Stack, terminal: str) -> _Stack:
        """The parser's states once it has taken a terminal; none if it would refuse that."""
        table = self._state.parse_conf
        while stack and terminal in table.states[stack[-1]]:
            _, step = table.states[stack[-1]][terminal]
            if isinstance(step, int):
                return (*stack, step)
            stack = stack[: len(stack) - len(step.expansion)]
            stack = (*stack, table.states[stack[-1]][step.origin.name][1])
            if terminal == _END and stack[-1] == table.end_state:
                return stack
        return ()

    def _feed(self, token: Token) -> int:
        self._parser.feed_token(token)
        self._fed = token.end_pos or 0
        return self._fed


def _terminal(filler: str) -> str:
    return _literals().get(filler, filler)


def _skipped(pattern: re.Pattern[str], text: str, start: int) -> int:
    found = pattern.match(text, start)
    assert found
    return found.end()
