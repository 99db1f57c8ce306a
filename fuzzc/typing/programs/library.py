"""The functions that are written in Fuzz, and so are checked like any program, on first use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from typing import Any

from fuzzc.diagnostics import Source, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.frontend.parsing import parse_program
from fuzzc.ir.shapes import Sort
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.folding import keys_of
from fuzzc.typing.checking.scopes import Scope, Template
from fuzzc.typing.checking.static_arguments import EPSILON, HIGH, LOW, Slot, number
from fuzzc.typing.metrics.statics import StaticList, Value, shape_of
from fuzzc.typing.programs import declarations
from fuzzc.typing.wording.printing import show_static

_LEVEL = number("q", "from 0 to 1", lambda q: 0 <= q <= 1)


def _levels(value: Value, span: Span) -> StaticList:
    if not isinstance(value, StaticList):
        hint = "write a list such as [0.25, 0.5, 0.75], or use `quantile` for one level"
        raise refusal("bad-static", "`qs` must be a list of numbers from 0 to 1", span, hint)
    for level in value.values:
        _LEVEL.read(level, span)
    keys_of(value, span)
    return value


def _ranked(values: Sequence[Value]) -> tuple[Value, ...]:
    """The levels in rising order, and their number. Fuzz has no static form of either."""
    (levels,) = (value.values for value in values if isinstance(value, StaticList))
    return StaticList(Sort.REAL, tuple(sorted(map(Fraction, levels)))), len(levels)


def _columns(fewest: int) -> Slot:
    def read(value: Value, span: Span) -> StaticList:
        hint = 'write a name and bounds for each, as in [("age", 0, 100), ("pay", 0, 5000)]'
        parts = getattr(value.sort, "parts", ()) if isinstance(value, StaticList) else ()
        if not isinstance(value, StaticList) or len(parts) != 3:
            raise refusal("bad-static", "`columns` must be a list of (name, lo, hi)", span, hint)
        for name, lo, hi in _triples(value):
            if LOW.read(lo, span) >= HIGH.read(hi, span):
                title = f"`lo` must be below `hi` for the column {show_static(name)}"
                raise refusal("bad-static", title, span, hint)
        if len(value.values) < fewest:
            title = "`columns` must list at least one predictor, and then the response"
            raise refusal("bad-static", title, span, hint)
        keys_of(_named([value])[0], span)
        return value

    return Slot("columns", read)


def _triples(columns: StaticList) -> Sequence[Any]:
    return columns.values


def _named(values: Sequence[Value], last: int | None = None) -> tuple[Value, ...]:
    """The columns' names, up to `last`, and the number of all the columns."""
    (columns,) = (value for value in values if isinstance(value, StaticList))
    names = tuple(name for name, _, _ in _triples(columns))
    return StaticList(shape_of(names[0]), names[:last]), len(names)


_MATRICES = ("covariance", "correlation", "principal_components")

_IMPLIED: Mapping[str, Callable[[Sequence[Value]], tuple[Value, ...]]] = {
    "quantiles": _ranked,
    **dict.fromkeys(_MATRICES, _named),
    "linear_regression": partial(_named, last=-1),
}

_FILES: Mapping[str, Mapping[str, tuple[Slot, ...]]] = {
    "moments.fz": {
        "mean": (EPSILON, LOW, HIGH),
        "variance": (EPSILON, LOW, HIGH),
        "stddev": (EPSILON, LOW, HIGH),
        "noisy_sum": (EPSILON,),
        "noisy_mean": (EPSILON,),
    },
    "quantile.fz": {"quantile": (EPSILON, _LEVEL, LOW, HIGH), "median": (EPSILON, LOW, HIGH)},
    "quantiles.fz": {"quantiles": (EPSILON, Slot("qs", _levels), LOW, HIGH)},
    "bounds.fz": {"bounds": (EPSILON,), "auto_sum": (EPSILON,), "auto_mean": (EPSILON,)},
    "intervals.fz": {"mean_interval": (EPSILON, LOW, HIGH)},
    "covariance.fz": dict.fromkeys(_MATRICES, (EPSILON, _columns(1))),
    "regression.fz": {"linear_regression": (EPSILON, _columns(2))},
}
"""Each file sees all the names of those before it."""

SLOTS = {name: slots for names in _FILES.values() for name, slots in names.items()}
"""The names that programs see, and their static arguments. The files' other names are their own."""


def find(checker: Checker, name: syntax.Name) -> Template | None:
    if name.text not in SLOTS:
        return None
    scope = checker.progress.library = checker.progress.library or Scope()
    for file, names in _FILES.items():
        if scope.find(name) is None and names.keys().isdisjoint(scope.names()):
            _declare(checker, scope, file)
    template = scope.find(name)
    assert isinstance(template, Template)
    return template._replace(slots=SLOTS[name.text], implied=_IMPLIED.get(name.text))


@cache
def _parsed(file: str) -> tuple[syntax.Item, ...]:
    text = (Path(__file__).parents[2] / "library" / file).read_text("utf-8")
    return parse_program(Source(f"fuzzc/library/{file}", text))


def _declare(checker: Checker, scope: Scope, file: str) -> None:
    for item in _parsed(file):
        assert not isinstance(item, syntax.Import)
        declarations.declare(checker.for_item(scope, {}), item, {})
