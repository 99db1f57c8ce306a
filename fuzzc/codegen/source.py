"""Python expressions as text, with parentheses only where they are needed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum


class Binding(IntEnum):
    """How tightly an expression holds together. A `NAME` is also free to repeat."""

    COMPARISON, OR, AND, SUM, PRODUCT, UNARY, CALL, NAME = range(8)


_BINDINGS = {"|": Binding.OR, "&": Binding.AND, "+": Binding.SUM, "-": Binding.SUM}
_BINDINGS |= {"*": Binding.PRODUCT, "/": Binding.PRODUCT}


@dataclass(frozen=True)
class Code:
    text: str
    binding: Binding = Binding.CALL

    def __str__(self) -> str:
        return self.text

    @property
    def is_name(self) -> bool:
        return self.binding is Binding.NAME

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    def followed_by(self, suffix: str) -> Code:
        return Code(self.within(Binding.CALL) + suffix)


def atom(text: str) -> Code:
    return Code(text, Binding.UNARY if text.startswith("-") else Binding.NAME)


def infix(left: Code, symbol: str, right: Code) -> Code:
    """Grouping is kept to the letter: floats do not associate, and comparisons would chain."""
    binding = _BINDINGS.get(symbol, Binding.COMPARISON)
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


def indented(lines: Iterable[str]) -> list[str]:
    return [line and f"    {line}" for line in lines]


def positive(hint: int) -> int:
    """A size that was hinted, as a whole number that the runtime can count with."""
    return min(max(1, int(hint)), 2**62)
