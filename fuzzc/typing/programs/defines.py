"""Values given from outside for a program's constants."""

from __future__ import annotations

import csv
import math
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from fuzzc.diagnostics import CompileError, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.frontend.literals import composed, number_value, within_limits
from fuzzc.frontend.parsing import parse_expression
from fuzzc.ir.shapes import KeyShape, RecordShape, Sort, key_parts_of
from fuzzc.typing.checking import calendar_folds, folding
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.core.static_keys import Fields, Key, sorts_of
from fuzzc.typing.metrics import statics
from fuzzc.typing.metrics.statics import Atom, StaticList, Value
from fuzzc.typing.metrics.subtyping import common_key
from fuzzc.typing.metrics.types import key_type
from fuzzc.typing.programs import key_files
from fuzzc.typing.wording import printing
from fuzzc_runtime.core.data.cell_text import BOOLS, PADDING

_NUMBER = r"[+-]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,18}(?:\.[0-9]{1,30})?")  # these are read in bulk
_BOOLEANS = {**BOOLS, "1": 1, "0": 0}
_KINDS = {Sort.INT: "number", Sort.REAL: "number", Sort.STR: "string", Sort.BOOL: "boolean"}
_CALENDAR = {Sort.DATE: "date", Sort.DATETIME: "datetime"}
_KINDS |= _CALENDAR


@dataclass(frozen=True)
class DefineText:
    """The text of `-D name=text`: a static expression, or for a string just the word."""

    text: str


@dataclass(frozen=True)
class DefineLines:
    """The lines of `-D name=@file`: one key each, of the type that the default's keys have."""

    lines: Sequence[str]


@dataclass(frozen=True)
class DefineEither:
    """A string constant takes `text`, just as it is. Any other takes what `otherwise` gives."""

    text: str
    otherwise: Callable[[], object]


def overridden(checker: Checker, const: syntax.Const, default: Value, given: object) -> Value:
    """The value that replaces a constant's default. Any fault is reported at the constant."""
    span = const.name.span
    try:
        return _like(default, _value(checker, default, given, span), span)
    except CompileError as error:
        title = f"the value given for `{const.name.text}` is refused: {error.diagnostic.title}"
        hint = f"give a value like the default, {printing.show_static(default)}"
        if isinstance(default, str) and isinstance(given, DefineText | DefineLines):
            hint += r'; write text that starts with @ or " as a string, like "@a" or "\"a\""'
        raise refusal("bad-define", title, span, hint) from None


def _value(checker: Checker, default: Value, given: object, span: Span) -> Value:
    sort = _sort(default)
    if isinstance(given, DefineEither):
        given = given.text if isinstance(default, str) else given.otherwise()
    if isinstance(given, DefineText):
        text = given.text
        if isinstance(default, str) and not (len(text) > 1 and text[0] == text[-1] == '"'):
            return composed(text, span)
        if isinstance(sort, Sort) and sort in _CALENDAR and re.match('"?[0-9]', text):
            return calendar_folds.moment_of(text.strip('"'), sort, span)
        if re.fullmatch(_NUMBER, text):
            return number_value(text, span)
        return checker.static(parse_expression(text))
    if isinstance(given, DefineLines):
        if isinstance(sort, Sort):
            return _from_cells(key_files.cells_of(given.lines, span), sort, span)
        return _from_rows(given.lines, sort, span)
    if isinstance(given, range):
        return folding.range_of(given, span)
    if hasattr(given, "astype") and str(getattr(given, "dtype", "")) == "datetime64[ns]":
        given = given.astype("datetime64[us]")  # or it would be listed as whole numbers
    if hasattr(given, "tolist"):  # NumPy's arrays and scalars, and pandas' series
        given = given.tolist()
    if isinstance(given, list | tuple) and not isinstance(default, tuple):
        return folding.list_of([_whole_key(entry, sort, span) for entry in given], span)
    return _whole_key(given, sort, span)


def _whole_key(given: object, wanted: KeyShape, span: Span) -> Key:
    if isinstance(wanted, Sort):
        return _atom(given, wanted, span)
    shapes = dict(key_parts_of(wanted))
    parts = dict(enumerate(given)) if isinstance(given, list | tuple) else given
    if not isinstance(parts, Mapping) or parts.keys() != shapes.keys():
        raise refusal("bad-define", f"a key is not a `{_shown(wanted)}`", span)
    read = {str(at): _whole_key(parts[at], shape, span) for at, shape in shapes.items()}
    return Fields(read) if isinstance(wanted, RecordShape) else tuple(read.values())


def _atom(given: object, wanted: Sort, span: Span) -> Atom:
    """A date, or a string where the default is one, becomes the default's kind of date."""
    if isinstance(given, date) or (isinstance(given, str) and wanted in _CALENDAR):
        text = str(given).removesuffix(" 00:00:00")
        own = Sort.DATETIME if isinstance(given, datetime) else Sort.DATE
        return calendar_folds.moment_of(text, wanted if wanted in _CALENDAR else own, span)
    if isinstance(given, bool):
        return given
    if isinstance(given, str):
        return composed(str(given), span)
    if isinstance(given, int | numbers.Integral):
        return within_limits(int(given), span)
    if isinstance(given, Fraction):
        return within_limits(given, span)
    if isinstance(given, float) and not math.isnan(given):
        return float(given) if math.isinf(given) else Fraction(repr(float(given)))
    what = "NaN" if isinstance(given, float) else f"a {type(given).__name__}"
    raise refusal("bad-define", f"{what} is not a static value", span)


def _from_rows(lines: Sequence[str], shape: KeyShape, span: Span) -> StaticList:
    """Lines of CSV, with a cell for each scalar. A first line may name a record's fields."""
    try:
        cells = csv.reader((f"{line}\n" for line in lines), skipinitialspace=True, strict=True)
        rows = [[cell.strip(PADDING) for cell in row] for row in cells if "".join(row).strip()]
    except csv.Error as error:
        raise refusal("bad-define", f"its lines are not CSV: {error}", span) from None
    sorts = list(sorts_of(shape))
    if not rows or any(len(row) != len(sorts) for row in rows):
        title = f"each line needs {len(sorts)} cells between commas, for a `{_shown(shape)}`"
        raise refusal("bad-define", title, span)
    names = [name for name, _ in shape.fields] if isinstance(shape, RecordShape) else []
    if sorted(rows[0]) == sorted(names):
        order = [rows[0].index(name) for name in names]
        rows = [[row[at] for at in order] for row in rows[1:]]
    columns = (_from_cells([row[at] for row in rows], x, span) for at, x in enumerate(sorts))

    def keys(shape: KeyShape) -> Sequence[Key]:
        if isinstance(shape, Sort):
            return next(columns).values
        tuples = list(zip(*[keys(part) for _, part in key_parts_of(shape)], strict=True))
        if not isinstance(shape, RecordShape):
            return tuples
        return [Fields(zip(dict(shape.fields), key, strict=True)) for key in tuples]

    return folding.list_of(keys(shape), span)


def _from_cells(keys: list[str], sort: Sort, span: Span) -> StaticList:
    if sort is Sort.STR and keys:
        return StaticList(sort, tuple(composed(key, span) for key in keys))
    if sort in _CALENDAR:
        iso = key_files.in_iso(keys, sort is Sort.DATE)
        return folding.list_of([_atom(key, sort, span) for key in iso], span)
    if sort is not Sort.BOOL and keys and all(map(_PLAIN_NUMBER.fullmatch, keys)):
        if "." not in "".join(keys):
            return StaticList(Sort.INT, tuple(map(int, keys)))
        return StaticList(Sort.REAL, tuple(Fraction(*Decimal(x).as_integer_ratio()) for x in keys))
    return folding.list_of([_key(key.strip(), sort, span) for key in keys], span)


def _key(text: str, sort: Sort, span: Span) -> Atom:
    if sort is Sort.BOOL and text.lower() in _BOOLEANS:
        return bool(_BOOLEANS[text.lower()])
    if sort is not Sort.BOOL and re.fullmatch(_NUMBER, text):
        return number_value(text, span)
    if sort is not Sort.BOOL and (number := key_files.local_number(text)) is not None:
        return within_limits(number, span)
    raise refusal("bad-define", f"the line `{text}` is not a {_KINDS[sort]}", span)


def _sort(value: Value) -> KeyShape:
    return value.sort if isinstance(value, StaticList) else statics.shape_of(value)


def _shown(shape: KeyShape) -> str:
    return printing.show_type(key_type(shape))


def _like(default: Value, value: Value, span: Span) -> Value:
    """A real stays a real, so that `-D rate=1` changes no type. A count may become a list."""
    counts = [isinstance(x, StaticList) or _sort(x) is Sort.INT for x in (default, value)]
    if isinstance(value, StaticList) or isinstance(default, StaticList):
        if not all(counts):
            raise refusal("bad-define", "only one of it and the default is a list", span)
        return value
    sort = _sort(value)
    if (shape := common_key(_sort(default), [sort])) is None:
        kind = _KINDS[sort] if isinstance(sort, Sort) else f"`{_shown(sort)}`"
        raise refusal("bad-define", f"it is a {kind}", span)
    return statics.as_sort(value, shape)
