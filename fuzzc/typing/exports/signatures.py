"""A definition's parameters, and the types that may cross between Fuzz and Python."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from fuzzc.accounting.amounts import Amount
from fuzzc.diagnostics import CompileError, Span, refusal
from fuzzc.ir.shapes import Sort
from fuzzc.limits import MAX_EXPORT_DEPTH
from fuzzc.typing.exports.column_names import shared_name
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.types import (
    Aliases,
    Box,
    Distribution,
    Function,
    Record,
    Table,
    Type,
    Vector,
)
from fuzzc.typing.metrics.usage import Variable
from fuzzc.typing.wording import misuse
from fuzzc.typing.wording.printing import show_type

_NO_BOXES = "`!` and `public` belong only at the outside of a parameter; move or remove it"
_RELEASES: Mapping[type, str] = {
    Function: "give this function the rest of its arguments",
    Distribution: (
        "drop a `return` before a mechanism, or draw each part first and return them together:"
        " `bind a <- ...; bind b <- ...; return {a = a, b = b}`; for each key, `for k in K do ...`"
    ),
    Table: "release a statistic of the table, such as its `count` or `count_users`, with `laplace`",
    Box: _NO_BOXES,
}


@dataclass(frozen=True, eq=False, repr=False)
class Parameter:
    """Only an export's private parameters have a `guarantee`."""

    name: str
    span: Span
    type: Type
    sensitivity: Amount
    public: bool
    variable: Variable | None
    guarantee: Mapping[str, Fraction] | None = None


def split_signature(type_: Type, span: Span) -> tuple[list[Parameter], Type]:
    """Every parameter along a curried type, and the result after the last."""
    parameters: list[Parameter] = []
    while isinstance(type_, Function):
        x = type_.variable
        name = x.name if x else f"x{len(parameters) + 1}"
        place = x.span if x and x.span.source is span.source else span
        parameters.append(Parameter(name, place, type_.parameter, type_.scale, type_.public, x))
        type_ = type_.result
    return parameters, type_


def require_exportable(
    parameters: Sequence[Parameter], result: Type, span: Span, aliases: Aliases
) -> None:
    def refuse(what: str, part: Type, place: Span, hint: str) -> CompileError:
        title = f"{what} cannot hold a `{show_type(part, aliases)}`"
        return refusal("export-type", title, place, _NO_BOXES if isinstance(part, Box) else hint)

    if max(x.extent.depth for x in (result, *(x.type for x in parameters))) > MAX_EXPORT_DEPTH:
        title = f"this export has a type that is more than {MAX_EXPORT_DEPTH} deep"
        raise refusal("too-large", title, span, "put the parts side by side in one record")
    for x in parameters:
        if part := types.find(x.type, Function, Distribution, Box):
            hint = "export a definition that supplies this argument"
            raise refuse("an export's parameter", part, x.span, hint)
        for table in _with_members(x.type):
            if isinstance(table, Vector | types.Sum) and (part := types.find(table, Table)):
                hint = "pass tables one by one or in a record, or pass one and use `group_by`"
                raise refuse("a vector or a sum in an export's parameter", part, x.span, hint)
            if isinstance(table, Table):
                if part := _unstorable(table.row):
                    hint = "use scalars, optional scalars, and records, tuples or vectors of them"
                    raise refuse("a row of an export's table", part, x.span, hint)
                _require_own_columns(table, x.span)
                _require_person(table, x.span)
    released = result.item if isinstance(result, Distribution) else result
    if part := types.find(released, Function, Distribution, Table, Box):
        hint = _RELEASES[type(part)]
        raise refuse("an export's result", part, span, hint)
    _require_presentable(released, span)


def _with_members(type_: Type) -> Iterator[Type]:
    """Every part outside a table, with the tables of a `people` in its place."""
    for part in types.within(type_, rows=False):
        yield from types.parts_of(part.row) if isinstance(part, Table) and part.members else [part]


def _unstorable(row: Type) -> Type | None:
    for part in types.within(row):
        if isinstance(part, Table):
            return part
        if isinstance(part, types.Sum) and not (
            part.right == types.UNIT and isinstance(part.left.shape, Sort)
        ):
            return part
    return None


def _require_own_columns(table: Table, span: Span) -> None:
    if (name := shared_name(table.row.shape)) is not None:
        title = f"two parts of this table's rows would both be read from a column {name!r}"
        hint = "a nested part is named by its path, with dots; rename the field that has a dot"
        raise refusal("export-type", title, span, hint)


def _require_person(table: Table, span: Span) -> None:
    if table.person is not None and types.id_sort(table.row, table.person) is None:
        title, hint = misuse.for_id(table.row, table.person)
        raise refusal("export-type", title, span, hint)


def _require_presentable(released: Type, span: Span) -> None:
    """The runtime lays results out, so it is asked. It loads NumPy, so only if there is a doubt."""
    if not any(isinstance(x, Record) and "key" in x.fields for x in types.within(released)):
        return
    from fuzzc.typing.exports.result_shapes import result_tree

    if result_tree(released.shape).hides_keys():
        title = "a field called `key` would collide with the column that holds the keys"
        raise refusal("export-name", title, span, "rename the field")
