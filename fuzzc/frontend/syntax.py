"""A program as written. Pipes are already calls, and each spelling has one form.

The nodes are named tuples because those cost far less than dataclasses to define at start-up.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from fuzzc.diagnostics import Span


class Name(NamedTuple):
    span: Span
    text: str


class Constant(NamedTuple):
    """A literal: `float` only for infinity, and `None` for `()`."""

    span: Span
    value: int | Fraction | float | str | None


class Parameter(NamedTuple):
    span: Span
    name: Name
    annotation: Type | None


class Function(NamedTuple):
    span: Span
    parameters: tuple[Parameter, ...]
    body: Expression


class Step(NamedTuple):
    """A `let` or a `bind`. Several `names` take a tuple apart, and `unboxes` is `!x`."""

    span: Span
    draws: bool
    names: tuple[Name, ...]
    unboxes: bool
    value: Expression


class Do(NamedTuple):
    span: Span
    steps: tuple[Step, ...]
    result: Expression


class Return(NamedTuple):
    span: Span
    value: Expression


class If(NamedTuple):
    span: Span
    condition: Expression
    then: Expression
    otherwise: Expression


class Case(NamedTuple):
    span: Span
    subject: Expression
    left_name: Name
    left: Expression
    right_name: Name
    right: Expression


class Fallback(NamedTuple):
    """`value ?? default`."""

    span: Span
    value: Expression
    default: Expression


class Each(NamedTuple):
    """`for name in keys do body` if it `draws`, and otherwise `[body for name in keys]`."""

    span: Span
    draws: bool
    name: Name
    keys: Expression
    body: Expression


class Operation(NamedTuple):
    span: Span
    symbol: str
    operands: tuple[Expression, ...]


class Box(NamedTuple):
    span: Span
    value: Expression


class Call(NamedTuple):
    span: Span
    function: Expression
    arguments: tuple[Expression, ...]


class Subscript(NamedTuple):
    """Static arguments, or a vector's key: only the checker knows which."""

    span: Span
    subject: Expression
    arguments: tuple[Expression, ...]


class Field(NamedTuple):
    span: Span
    subject: Expression
    label: Name


class Ascription(NamedTuple):
    span: Span
    value: Expression
    annotation: Type


class Tuple(NamedTuple):
    """`(a, b)` if `tensor`, and otherwise `(| a, b |)`."""

    span: Span
    tensor: bool
    parts: tuple[Expression, ...]


class Record(NamedTuple):
    """With a `base`, it is `{...base, x = e}`."""

    span: Span
    fields: tuple[tuple[Name, Expression], ...]
    base: Expression | None = None


class Vector(NamedTuple):
    span: Span
    entries: tuple[Expression, ...]


class Inject(NamedTuple):
    span: Span
    left: bool
    value: Expression


Expression = (
    Name
    | Constant
    | Function
    | Do
    | Return
    | If
    | Case
    | Fallback
    | Each
    | Operation
    | Box
    | Call
    | Subscript
    | Field
    | Ascription
    | Tuple
    | Record
    | Vector
    | Inject
)


class Constructed(NamedTuple):
    """`head[statics] parts`. The head is a name, or one of `-o -> + * & ? ! public ⌈`."""

    span: Span
    head: str
    statics: tuple[Expression, ...]
    parts: tuple[Type, ...]


class RecordType(NamedTuple):
    span: Span
    fields: tuple[tuple[Name, Type], ...]


Type = Name | Constructed | RecordType


class Import(NamedTuple):
    span: Span
    path: str


class Const(NamedTuple):
    span: Span
    name: Name
    value: Expression


class Alias(NamedTuple):
    span: Span
    name: Name
    annotation: Type


class Definition(NamedTuple):
    span: Span
    exported: bool
    name: Name
    statics: tuple[Name, ...]
    parameters: tuple[Parameter, ...]
    result: Type | None
    body: Expression


Item = Import | Const | Alias | Definition

_HIDDEN = "%"


def hidden_name(span: Span, text: str) -> Name:
    """A name for a variable that the checker adds. No program can write it, so it captures none."""
    return Name(span, _HIDDEN + text)


def shown_name(name: Name) -> str:
    return name.text.removeprefix(_HIDDEN)
