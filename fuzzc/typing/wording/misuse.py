"""Hints for a name, a dot or a bracket that is used as it would be in pandas, Python or SQL."""

import re
from collections.abc import Mapping, Sequence

from fuzzc.diagnostics import Span
from fuzzc.frontend import syntax
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.types import Discovered, Product, Record, Table, Type, Vector
from fuzzc.typing.wording.advice import A_RECORD, advice, counter
from fuzzc.typing.wording.foreign_names import ACCESSORS, MODULES, spelling_of
from fuzzc.typing.wording.printing import show_field, show_type
from fuzzc.typing.wording.spelling import listed, nearest

Provided = Mapping[str, str]
"""The built-ins and the library, each with how it is called, such as `sum[lo, hi](xs)`."""

_LINK = re.compile(r"\s*\.\s*(\w+)")
_CALLED = re.compile(r"\s*[(\[]")
_MEANT: Mapping[tuple[str, type], str] = {
    **{(name, Table): name for name in ("min", "max", "length", "concat")},
    ("split", types.Scalar): "split",
    ("contains", Vector): "is_in",
}
_SETTINGS = {"e", "eps", "epsilon", "delta", "rho", "lo", "hi"}
_AGGREGATES = {"mean", "sum", "median", "variance", "stddev", "quantile", "quantiles", "count"}


def for_value(
    name: syntax.Name, variables: Mapping[str, Type], own: Sequence[str], provided: Provided
) -> str | None:
    """For a name that means nothing here. `own` are the names that the program has defined."""
    text, source, start, end = name.text, name.span.source, name.span.start, name.span.end
    chain, called = _chain(name.span), _CALLED.match(source.text, end)
    if chain and text in MODULES:
        known = next(filter(None, (_function(x, provided) for x in reversed(chain))), None)
        return f"there are no modules: {known or 'call a built-in by its name alone'}"
    if not called and (column := _as_column(name, variables)):
        return column
    if re.search(rf"\b(def|const)\s+{re.escape(text)}\b", source.text[end:]):
        return f"move the definition of `{text}` above this: a name can be used only below it"
    if source.text.endswith("-- ", 0, start):
        return "start a comment with #"
    if text in _SETTINGS and not nearest(text, own):
        return f"define it above, as in `const {text} = 1`, or write a number"
    if not called and (close := nearest(text, own)):
        return close
    return _function(text, provided)


def _as_column(name: syntax.Name, variables: Mapping[str, Type]) -> str | None:
    before = name.span.source.text[max(0, name.span.start - 80) : name.span.start]
    for variable, type_ in reversed(list(variables.items())):
        if isinstance(type_, Record) and name.text in type_.fields:
            return f"write `{variable}.{name.text}`"
    for variable, type_ in reversed(list(variables.items())):
        if name.text in _columns(type_):
            if re.search(r"join\s*\[[^\]]*\Z", before):
                return f'write a column to join on in quotes: `"{name.text}"`'
            return f"it is a column of `{variable}`: {_reading(variable, name.text)}"
    return None


def for_field(found: Type, written: syntax.Field, provided: Provided) -> str:
    """For `subject.label`, where the subject has no such field."""
    label, subject = written.label.text, _short(written.subject, "db")
    chain = [x for x in (label, *_chain(written.label.span)) if x not in ACCESSORS] or [label]
    called = _CALLED.match(written.span.source.text, written.span.end)
    if label in _columns(found) and not called:
        if isinstance(found, Table):
            return f"only a row has columns: {_reading(subject, label)}{_then(chain[1:], provided)}"
        return f"use `map(v, fun x => x.{show_field(label)})`, or pick one entry first"
    method = _function(chain[0], provided)
    if isinstance(found, Record) and not (called and method):
        return nearest(label, found.fields) or listed("its fields", found.fields)
    if isinstance(found, types.Distribution | types.Function):
        return advice(found, A_RECORD)
    if isinstance(found, Vector) and chain[0] in _AGGREGATES:
        return "there are no methods: write `total(v)` to add the entries of a vector"
    if not called and (close := nearest(label, _columns(found))):
        return f"{close} And only a row has columns: {_reading(subject, '...')}"
    if method:
        return f"there are no methods: {method}"
    if called:
        return f"there are no methods: write `{label}(x, ...)`, or `x |> {label}(...)`"
    if isinstance(found, types.Scalar):
        return f"drop `.{label}`: only a record has fields"
    return advice(found, A_RECORD)


def for_subscript(found: Type, written: syntax.Subscript, provided: Provided) -> str:
    """For `subject[key]`, where the subject is no vector."""
    key, then = written.arguments[0], _then(_chain(written.span), provided)
    name = key.value if isinstance(key, syntax.Constant) and isinstance(key.value, str) else None
    subject = _short(written.subject, "db" if isinstance(found, Table) else "r")
    match found:
        case Record():
            return f"write `{subject}.{show_field(name or 'name')}`"
        case Table(members=members) if members:
            return f"write `{subject}.{show_field(name or members[0].name)}`"
        case Table() if name is not None:
            return f"only a row has columns: {_reading(subject, name)}{then}"
        case Table() if isinstance(key, syntax.Vector):
            return f"pick columns with `map({subject}, fun r => {{a = r.a, b = r.b}})`"
        case Table() if isinstance(key, syntax.Constant):
            return f"rows have no order: pick some with `filter({subject}, fun r => ...)`"
        case Table():
            return f"keep rows with `filter({subject}, fun r => r.age > 30)`"
        case Product():
            return "write `fst(p)` or `snd(p)`, or take it apart with `let (a, b) = p in`"
        case types.Scalar() if found == types.STR:
            return "write `slice(s, 0, 1)` for a part of a string"
        case types.Function():
            return "call it with `(...)`; it takes nothing in square brackets"
        case types.Distribution() | types.Sum() | Discovered():
            return advice(found, A_RECORD)
    return "drop the `[...]`: only a vector has keys"


def for_argument(builtin: str, found: Type, wanted: Type) -> str:
    """For a built-in's argument. Some have names that mean another thing elsewhere."""
    meant = _MEANT.get((builtin, type(found)))
    return (meant and spelling_of(meant)) or advice(found, wanted)


def for_extra_arguments(builtin: str, spelling: str) -> str:
    if builtin == "count":
        return "write `count(db)`, or `count(filter(db, fun r => r.age > 30))` to count some rows"
    return spelling_of(builtin) or f"write `{spelling}`"


def for_function(given: Span, found: Type, parameter: Type) -> str:
    """For what stands where a function of `parameter` should."""
    if isinstance(found, types.Function):
        return f"wrap it as `fun x => ...`, and for x, {advice(parameter, found.parameter)}"
    names = [x for x in re.findall(r'"([^"]*)"', given.text) if x in _fields(parameter)]
    if names:
        fields = ", ".join(f"r.{show_field(name)}" for name in names)
        return f"write `fun r => {f'({fields})' if names[1:] else fields}`"
    if isinstance(parameter, Table):
        name = counter(parameter)
        return f"write `{name}`, or a function of the rows such as `fun g => laplace[1]({name}(g))`"
    if isinstance(parameter, Record) and parameter.fields:
        return (
            f"write a function of the row, as in `fun r => r.{show_field(min(parameter.fields))}`"
        )
    return "write one as `fun x => ...`"


def for_id(row: Type, column: str) -> tuple[str, str]:
    """The title and the hint for a column that cannot say whose a row is."""
    fields = _fields(row)
    if column in fields:
        return (
            f"`{column}` is `{show_type(fields[column])}`, which cannot say whose a row is",
            "use one column of numbers, strings, booleans or dates; if an id has several parts,"
            " join them into one string before the table is passed",
        )
    title = f"these rows need a field `{column}`, to say whose they are"
    if not isinstance(row, Record):
        record = f"{{{show_field(column)}: int, value: {show_type(row)}}}"
        return title, f"make each row a record that has one, as in `{record}`"
    return title, nearest(column, fields) or listed("their fields", fields)


def _fields(type_: Type) -> Mapping[str, Type]:
    return type_.fields if isinstance(type_, Record) else {}


def _columns(type_: Type) -> Mapping[str, Type]:
    return _fields(types.parts_of(type_)[0]) if isinstance(type_, Table | Vector) else {}


def _reading(table: str, column: str) -> str:
    field = column if column == "..." else show_field(column)
    return f"write `map({table}, fun r => r.{field})`, or `filter({table}, fun r => r.{field} ...)`"


def _short(expression: syntax.Expression, otherwise: str) -> str:
    return expression.text if isinstance(expression, syntax.Name) else otherwise


def _chain(span: Span) -> list[str]:
    """The names that follow, each after a dot."""
    names: list[str] = []
    end = span.end
    while (link := _LINK.match(span.source.text, end)) and len(names) < 4:
        names.append(link[1])
        end = link.end()
    return names


def _then(chain: Sequence[str], provided: Provided) -> str:
    methods = [name for name in chain if name not in ACCESSORS]
    known = methods and _function(methods[0], provided)
    return f". For `.{methods[0]}`, {known}" if known else ""


def _function(name: str, provided: Provided) -> str | None:
    plain = name.lower().replace("_", "")
    spelt = (f"write `{x}`" for own, x in provided.items() if own.replace("_", "") == plain)
    return spelling_of(name) or next(spelt, None)
