"""Types and static values as a program would write them."""

import json
from datetime import date
from typing import assert_never

from fuzzc.accounting.amounts import INFINITY, show
from fuzzc.ir.key_values import Cross
from fuzzc.ir.shapes import Keys, PeopleTable, Sort
from fuzzc.typing.core.static_keys import Fields, Key
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.statics import StaticList, Value, as_sort, sort_of
from fuzzc.typing.metrics.types import Aliases, Type

_ARROW, _SUM, _PRODUCT, _PREFIX, _ATOM = range(5)
_KEYS_SHOWN = 12


def show_type(type_: Type, aliases: Aliases | None = None) -> str:
    return _shown(type_, _ARROW, aliases or {})


def show_kind(distribution: types.Distribution) -> str:
    """A distribution's type without its item, such as `DP[1, 1e-06]`."""
    kind = distribution.kind
    grade = ", ".join(map(show, kind.written(distribution.grade)))
    return f"{kind.name}[{grade}]" if kind.graded else kind.name


def show_value(value: Key) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(show_value, value))})"
    if isinstance(value, Fields):
        return "{" + ", ".join(f"{show_field(x)} = {show_value(value[x])}" for x in value) + "}"
    if isinstance(value, date):
        return f'{sort_of(value).value}("{value}")'
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    return str(value) if isinstance(value, int) else repr(float(value))


def show_keys(keys: Keys) -> str:
    """Long lists are cut short."""
    values = keys.values
    if isinstance(values, Cross):
        return f"cross({', '.join(map(show_keys, keys.parts.values()))})"
    if isinstance(values, range) and keys.sort is Sort.INT:
        if values.step != 1:
            return f"range({values.start}, {values.stop}, {values.step})"
        return f"range({values.start}, {values.stop})" if values.start else str(values.stop)
    shown = [show_value(as_sort(key, keys.sort)) for key in values[:_KEYS_SHOWN]]
    if len(values) > _KEYS_SHOWN:
        shown[3:] = [f"... {len(values) - 3} more"]
    return f"[{', '.join(shown)}]"


def show_static(value: Value) -> str:
    if isinstance(value, StaticList):
        whole = isinstance(value.values, range) and value.values == range(len(value.values))
        shown = show_keys(Keys(value.sort, value.values))
        return f"range({shown})" if whole and shown.isdigit() else shown
    return show_value(value)


def _shown(type_: Type, level: int, aliases: Aliases) -> str:
    if id(type_) in aliases:
        return aliases[id(type_)][0]
    text, own = _layout(type_, aliases)
    return text if own >= level else f"({text})"


def _layout(type_: Type, aliases: Aliases) -> tuple[str, int]:
    """The type's text, and how tightly it binds."""

    def part(inner: Type, level: int = _PREFIX) -> str:
        return _shown(inner, level, aliases)

    match type_:
        case types.Scalar(sort):
            return sort.value, _ATOM
        case types.Record(fields):
            shown = (f"{show_field(name)}: {part(inner, _ARROW)}" for name, inner in fields.items())
            return "{" + ", ".join(shown) + "}", _ATOM
        case types.Ceil(inner):
            return f"ceil {part(inner)}", _PREFIX
        case types.Product(tensor, parts):
            return (" * " if tensor else " & ").join(map(part, parts)), _PRODUCT
        case types.Sum(left, types.UNIT):
            return f"{part(left, _ATOM)}?", _PREFIX
        case types.Sum(left, right):
            return f"{part(left, _PRODUCT)} + {part(right, _SUM)}", _SUM
        case types.Box(scale, inner):
            return f"{'public' if scale == INFINITY else '!' + show(scale)} {part(inner)}", _PREFIX
        case types.Function(scale, parameter, result) if scale in (1, INFINITY):
            arrow = "-o" if scale == 1 else "->"
            return f"{part(parameter, _SUM)} {arrow} {part(result, _ARROW)}", _ARROW
        case types.Function(scale, parameter, result):
            return f"!{show(scale)} {part(parameter)} -o {part(result, _ARROW)}", _ARROW
        case types.Table(types.Record(tables), members=members) if members:
            shown = (
                f"{show_field(x.name)}: {_member(x)} {part(types.parts_of(tables[x.name])[0])}"
                for x in members
            )
            return "people {" + ", ".join(shown) + "}", _PREFIX
        case types.Table(row, None, step=step):
            return f"{'bag' if step == 1 else f'bag[{step}]'} {part(row)}", _PREFIX
        case types.Table(row, person):
            return f"users[{show_field(str(person))}] {part(row)}", _PREFIX
        case types.Vector(norm, keys, item):
            return f"{types.NORM_NAMES[norm]}[{show_keys(keys)}] {part(item)}", _PREFIX
        case types.Distribution(item=item):
            return f"{show_kind(type_)} {part(item)}", _PREFIX
        case types.Discovered(key, item):
            return f"discovered[{part(types.key_type(key), _ARROW)}] {part(item)}", _PREFIX
    assert_never(type_)


def _member(member: PeopleTable) -> str:
    if member.owner is None:
        return f"users[{show_field(member.column)}]"
    column = member.column if member.column.isidentifier() else show_value(member.column)
    return f"owned[{column}, {'.'.join(map(show_field, member.owner))}]"


def show_field(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
