"""`--input NAME=VALUE` flags as an export's arguments."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Iterable, Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

from fuzzc.cli.errors import UsageError
from fuzzc.cli.table_flags import files_of
from fuzzc_runtime import InputError
from fuzzc_runtime.core.calls.call import Spec
from fuzzc_runtime.core.data.schema import People, Record, Schema, Sort, Sum, Table, Tuple, parts_of

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_NOTHING = ("", "null", "none", "na")


def arguments_of(spec: Spec, options: Namespace) -> dict[str, Any]:
    """A part of a record or a tuple may be given on its own, as `p.visits` or `p.0`.

    The tables of a `people` must be.
    """
    given = dict(options.inputs)
    names = [name for name, _ in options.inputs]
    known = [part for parameter in spec.parameters.items() for part in _parts(*parameter)]
    for name in names:
        meanings = sum(name == other for other, _ in known)
        if meanings > 1:
            raise UsageError(
                f"--input {name} could be two parts: give {name.split('.')[0]} as JSON"
            )
        if not meanings:
            takes = (
                ", ".join(x for each in spec.parameters.items() for x in _flags(*each)) or "none"
            )
            raise UsageError(f"{spec.name} has no parameter {name!r}: it takes {takes}")
        if isinstance(schema := dict(known)[name], People):
            raise UsageError(f"{name} has several tables: write {_as_files(_flags(name, schema))}")
        if names.count(name) > 1 or any(other.startswith(f"{name}.") for other in names):
            raise UsageError(f"--input {name} is given more than once")
    tables = [name for name, schema in known if name in given and isinstance(schema, Table)]
    files = files_of({name: given[name] for name in tables}, options)

    def argument(name: str, schema: Schema) -> Any:
        if name in given:
            return files[name] if name in files else _parsed(name, given[name], schema)
        if isinstance(schema, People):
            if absent := [flag for flag in _flags(name, schema) if flag not in given]:
                raise UsageError(f"{spec.name} needs {', '.join(absent)}: add {_as_files(absent)}")
            return {field: files[f"{name}.{field}"] for field in schema.tables}
        if isinstance(schema, Tuple | Record) and (
            any(n.startswith(f"{name}.") for n in given)
            or any(isinstance(part, People) for _, part in _parts(name, schema))
        ):
            parts = {key: argument(f"{name}.{key}", part) for key, part in parts_of(schema)}
            return parts if isinstance(schema, Record) else tuple(parts.values())
        if schema is Sort.UNIT:
            return None
        what = "FILE" if isinstance(schema, Table) else "VALUE"
        raise UsageError(f"{spec.name} needs {name}: add --input {name}={what}")

    return {name: argument(name, schema) for name, schema in spec.parameters.items()}


def _parts(name: str, schema: Schema) -> Iterator[tuple[str, Schema]]:
    yield name, schema
    if isinstance(schema, Tuple | Record):
        for key, part in parts_of(schema):
            yield from _parts(f"{name}.{key}", part)
    elif isinstance(schema, People):
        yield from ((f"{name}.{field}", Table(x.row)) for field, x in schema.tables.items())


def _flags(name: str, schema: Schema) -> list[str]:
    return [f"{name}.{field}" for field in schema.tables] if isinstance(schema, People) else [name]


def _as_files(names: Iterable[str]) -> str:
    return " ".join(f"--input {name}=FILE" for name in names)


def _parsed(name: str, text: str, schema: Schema) -> Any:
    word = text.strip().lower()
    match schema:
        case Sum(left) if schema.optional:
            return None if word in _NOTHING else _parsed(name, text, left)
        case Sort.STR:
            return text
        case Sort.DATE | Sort.DATETIME if not word.startswith("["):
            return text
        case Sort.BOOL if word in _TRUTHS:
            return _TRUTHS[word]
        case Sort() if not word.startswith("["):
            return _number(text, schema)
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(
            f"--input {name}={text[:60]} is not JSON: write a vector or a tuple as [1, 2], and a "
            f'record as {{"a": 1}} or one part at a time, as --input {name}.a=1'
        ) from None


def _number(text: str, sort: Sort) -> Any:
    """Text that is no number is passed on as it is, for the export to refuse."""
    try:
        number = Decimal(text)
    except InvalidOperation:
        return text
    whole = number.is_finite() and number == number.to_integral_value()
    return float(number) if sort is Sort.REAL and number.is_finite() and not whole else number
