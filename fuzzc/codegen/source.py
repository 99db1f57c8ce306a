"""Python expressions as text, with parentheses only where they are needed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum


class Binding(IntEnum):
    """How tightly an expression holds together. A `NAME` is also free to repeat."""

    COMPARISON = 0
    OR = 1
    AND = 2
    SUM = 3
    PRODUCT = 4
    UNARY = 5
    CALL = 6
    NAME = 7


@dataclass(frozen=True)
class Code:
    text: str
    binding: Binding = Binding.CALL

    def __str__(self) -> str:
        return self.text

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    def followed_by(self, suffix: str) -> Code:
        return Code(self.within(Binding.CALL) + suffix)


def atom(text: str) -> Code:
    return Code(text, Binding.UNARY if text.startswith("-") else Binding.NAME)


def infix(left: Code, symbol: str, right: Code, binding: Binding) -> Code:
    """Grouping is kept to the letter: floats do not associate, and comparisons would chain."""
    first = left.within(binding + (binding is Binding.COMPARISON))
    return Code(f"{first} {symbol} {right.within(binding + 1)}", binding)


def prefix(symbol: str, operand: Code) -> Code:
    return Code(symbol + operand.within(Binding.CALL), Binding.UNARY)


def call(function: str, *arguments: object, **keywords: object) -> Code:
    """A call. Keywords that are None are left out."""
    named = (f"{key}={value}" for key, value in keywords.items() if value is not None)
    return Code(f"{function}({', '.join([*map(str, arguments), *named])})")


def list_of(items: Iterable[object]) -> str:
    return f"[{', '.join(map(str, items))}]"


def tuple_of(items: Iterable[object]) -> str:
    texts = list(map(str, items))
    return f"({texts[0]},)" if len(texts) == 1 else f"({', '.join(texts)})"


def dict_of(items: Iterable[tuple[str, object]]) -> str:
    return "{" + ", ".join(f"{key!r}: {value}" for key, value in items) + "}"
