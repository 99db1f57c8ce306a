"""Functions of dates and text. Each is one signature, and all share one rule: no bound.

Two unequal dates or strings are infinitely far apart, so only their use in a row function, or on
public values, is of interest. That needs each to be total, which the runtime sees to.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from fuzzc.diagnostics import Span, refusal
from fuzzc.ir.shapes import Sort
from fuzzc.typing.checking import calendar_folds, folding
from fuzzc.typing.checking.builtin_calls import Builtin, Use, builtin
from fuzzc.typing.checking.static_arguments import Slot
from fuzzc.typing.metrics import rules, types
from fuzzc.typing.metrics.derivation import Derivation, known
from fuzzc.typing.metrics.statics import Atom, Value
from fuzzc.typing.metrics.types import BOOL, DATE, DATETIME, INT, NEVER, REAL, STR, UNIT, Sum, Type
from fuzzc.typing.wording import misuse
from fuzzc.typing.wording.printing import show_type


class _ScalarSignature(NamedTuple):
    """The types that each parameter may have. With no `result`, it is that of the first."""

    parameters: Mapping[str, tuple[Type, ...]]
    result: Type | None
    slot: Slot | None = None
    """A static string, which the primitive takes as its last argument."""


def _apply(signature: _ScalarSignature, use: Use) -> Derivation:
    given = [use.value(at) for at in range(len(signature.parameters))]
    for argument, allowed in zip(given, signature.parameters.values(), strict=True):
        if types.unrounded(argument.type) not in (*allowed, NEVER):
            wanted = " or ".join(f"`{show_type(type_)}`" for type_ in allowed)
            raise use.checker.mismatch(
                argument, wanted, misuse.for_argument(use.builtin.name, argument.type, allowed[0])
            )
    atoms = [x.static for x in given if isinstance(x.static, Atom)]
    if use.builtin.name in folding.FOLDS and len(atoms) == len(given):
        return known(folding.fold(use.builtin.name, atoms, use.span), use.span)
    usage = rules.unbounded(rules.tensor(argument.usage for argument in given))
    given += [known(written, use.span) for written in use.statics]
    timed = [Sort.DATETIME] * (given[0].type == DATETIME)  # its value may have come as a `date`
    return use.conclude(signature.result or given[0].type, usage, given, timed)


def _text_slot(name: str, fault: Callable[[str], str | None], hint: str) -> Slot:
    def read(value: Value, span: Span) -> str:
        problem = fault(value) if isinstance(value, str) else "it is not a string"
        if problem is not None:
            raise refusal("bad-static", f"this is no {name}: {problem}", span, hint)
        return str(value)

    return Slot(name, read)


def _pattern_fault(pattern: str) -> str | None:
    """The runtime is asked, here and for a format, so that what is accepted cannot fail there."""
    from fuzzc_runtime.core.functions.searching import pattern_fault

    return pattern_fault(pattern)


def _format_fault(form: str) -> str | None:
    from fuzzc_runtime.core.data.date_patterns import check_format

    try:
        check_format(form)
    except ValueError as error:
        return str(error)
    return None


def _constant(sort: Sort, use: Use) -> Derivation:
    given = use.value(0)
    if not isinstance(given.static, str):
        title = f"`{sort.value}` takes a string that is known before running"
        hint = 'read a column with `parse_datetime["%Y-%m-%d"]`, and drop a time with `to_date`'
        raise refusal("not-static", title, given.span, hint)
    return known(calendar_folds.moment_of(given.static, sort, given.span), use.span)


_PATTERN = _text_slot(
    "pattern", _pattern_fault, "write it for RE2, which has no lookaround and no backreferences"
)
_FORMAT = _text_slot(
    "format", _format_fault, 'write it as for `strptime`, such as "%d/%m/%Y %H:%M"'
)
_MOMENT, _TEXT, _WHOLE = (DATE, DATETIME), (STR,), (INT,)

_SIGNATURES: Mapping[str, _ScalarSignature] = {
    **dict.fromkeys(
        ("year", "quarter", "month", "day", "weekday", "iso_week"),
        _ScalarSignature({"d": _MOMENT}, INT),
    ),
    **dict.fromkeys(("hour", "minute", "second"), _ScalarSignature({"t": (DATETIME,)}, INT)),
    "to_date": _ScalarSignature({"t": (DATETIME, DATE)}, DATE),
    "add_days": _ScalarSignature({"d": _MOMENT, "n": _WHOLE}, None),
    "days_between": _ScalarSignature({"a": _MOMENT, "b": _MOMENT}, INT),
    "seconds_between": _ScalarSignature({"a": (DATETIME, DATE), "b": (DATETIME, DATE)}, REAL),
    **dict.fromkeys(("lower", "upper", "trim"), _ScalarSignature({"s": _TEXT}, STR)),
    "length": _ScalarSignature({"s": _TEXT}, INT),
    **dict.fromkeys(
        ("contains", "starts_with", "ends_with"),
        _ScalarSignature({"s": _TEXT, "part": _TEXT}, BOOL),
    ),
    "matches": _ScalarSignature({"s": _TEXT}, BOOL, _PATTERN),
    "slice": _ScalarSignature({"s": _TEXT, "from": _WHOLE, "to": _WHOLE}, STR),
    "replace": _ScalarSignature({"s": _TEXT, "old": _TEXT, "new": _TEXT}, STR),
    "concat": _ScalarSignature({"a": _TEXT, "b": _TEXT}, STR),
    "to_str": _ScalarSignature({"x": (REAL, INT, BOOL, STR, DATE, DATETIME)}, STR),
    "parse_int": _ScalarSignature({"s": _TEXT}, Sum(INT, UNIT)),
    "parse_real": _ScalarSignature({"s": _TEXT}, Sum(REAL, UNIT)),
    "parse_datetime": _ScalarSignature({"s": _TEXT}, Sum(DATETIME, UNIT), _FORMAT),
}


def _declared(name: str, signature: _ScalarSignature) -> Builtin:
    usual: dict[str, Type | None] = {x: allowed[0] for x, allowed in signature.parameters.items()}
    return builtin(
        name, [signature.slot] if signature.slot else [], usual, partial(_apply, signature)
    )


BUILTINS = (
    *(_declared(name, signature) for name, signature in _SIGNATURES.items()),
    *(
        builtin(sort.value, (), {"text": STR}, partial(_constant, sort), primitives=())
        for sort in (Sort.DATE, Sort.DATETIME)
    ),
)
