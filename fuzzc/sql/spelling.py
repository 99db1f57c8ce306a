"""Names, literals and types as Fuzz spells them. A user's text only ever becomes text."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path

from fuzzc.sql.plan import Number, Scalar, Sort
from fuzzc.typing.programs.program import LANGUAGE

_KEYWORDS = """
and bind case const def discovered do else export for fun if import in inl inr let not of or
public return then type
"""
_OURS = """
auto bag bool bounds budget ceil counts date datetime db delta e epsilon false found group inf
int keys own p query real released rows seed size str true unit vec
"""
_VARIABLE = re.compile(r"[rst]|r[0-9]+")


def label(name: str) -> str:
    """A field's name."""
    is_word = name.isascii() and name.isidentifier() and name not in _KEYWORDS.split()
    return name if is_word else f"`{name}`"


def variable(depth: int) -> str:
    """For a row, inside so many functions of other rows."""
    return "rst"[depth] if depth < 3 else f"r{depth}"


class Identifiers:
    """Gives out names of values that hide nothing that a translation uses."""

    def __init__(self) -> None:
        self._taken = {*_KEYWORDS.split(), *_OURS.split(), *LANGUAGE.provided, *definitions()}

    def fresh(self, wanted: str) -> str:
        name = re.sub("[^0-9A-Za-z_]", "_", wanted).strip("_")
        name = name if name[:1].isalpha() else f"t_{name}"
        stem, count = name, 1
        while name in self._taken or _VARIABLE.fullmatch(name):
            name = f"{stem}_{(count := count + 1)}"
        self._taken.add(name)
        return name


@cache
def definitions() -> dict[str, str]:
    """The text of each in definitions.fz, with its comment."""
    blocks = Path(__file__).with_name("definitions.fz").read_text("utf-8").strip().split("\n\n")
    return {found[1]: x for x in blocks if (found := re.search(r"^def (\w+)", x, re.M))}


def definitions_for(code: str) -> list[str]:
    def calls(text: str) -> set[str]:
        return set(re.findall(r"(\w+)\(", QUOTED.sub("", text)))

    needed, found = calls(code), []
    for name, text in reversed(definitions().items()):
        if name in needed:
            needed |= calls(text)
            found.append(text)
    return found[::-1]


QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"|`[^`]*`')


def number(value: Number | int) -> str:
    """Exactly. A whole number that fits is an `int`."""
    if isinstance(value, float):
        return repr(value)
    value = Fraction(value)
    if value.denominator == 1 and abs(value) < 2**63:
        return str(value)
    if abs(value) < 10**300 and Fraction(near := repr(float(value))) == value:
        return near
    whole, part = value.as_integer_ratio()
    return f"{Decimal(whole):f}.0" if part == 1 else f"({whole} / {part})"


def constant(literal: Scalar) -> str:
    value = literal.value
    match literal.sort:
        case "str":
            return json.dumps(value, ensure_ascii=not value.isprintable())
        case "bool":
            return str(value).lower()
        case "date" | "datetime":
            return f'{literal.sort}("{value}")'
    written = number(value)
    return f"{written}.0" if literal.sort == "real" and written.lstrip("-").isdigit() else written


def type_of(sort: Sort, nullable: bool = False) -> str:
    return ("int" if sort == "null" else sort) + "?" * nullable


def record(fields: Iterable[tuple[str, str]], sign: str = " =") -> str:
    return "{" + ", ".join(f"{label(name)}{sign} {value}" for name, value in fields) + "}"
