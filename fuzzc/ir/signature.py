"""What an export takes, gives and promises."""

from __future__ import annotations

import keyword
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from fuzzc.ir.shapes import Shape


@dataclass(frozen=True)
class Metric:
    """How the distances of a value's parts make up its own: by an L1 or L2 norm, or the largest.

    A vector has one part, under None. A scalar or a table has none.
    """

    power: int | None = None
    parts: Mapping[str | int | None, Metric] = field(default_factory=dict)
    rows: int = 1
    """Of a bag, how many one step may add."""
    rounded: bool = False
    """Whether the distance is rounded up to a whole number."""


@dataclass(frozen=True)
class Parameter:
    """A parameter of an export. `guarantee` maps each measure to its bound; None means public."""

    name: str
    shape: Shape
    guarantee: Mapping[str, Fraction] | None
    metric: Metric = field(default_factory=Metric, compare=False)


@dataclass(frozen=True)
class Signature:
    """`written` is its type, as a program would write it."""

    name: str
    parameters: tuple[Parameter, ...]
    result: Shape
    metric: Metric
    """That of the result, if it has no noise."""
    written: str


def python_name(name: str) -> str:
    """Python reads identifiers in NFKC, and a keyword takes a trailing underscore."""
    normal = unicodedata.normalize("NFKC", name)
    return f"{normal}_" if keyword.iskeyword(normal) else normal
