"""The functions that are written in Fuzz, and so are checked like any program, on first use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path

from fuzzc.diagnostics import Source, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.frontend.parsing import parse_program
from fuzzc.ir.shapes import Sort
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.folding import keys_of
from fuzzc.typing.checking.scopes import Scope, Template
from fuzzc.typing.checking.static_arguments import EPSILON, HIGH, LOW, Slot, number
from fuzzc.typing.metrics.statics import StaticList, Value
from fuzzc.typing.programs import declarations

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
    implied = _ranked if name.text == "quantiles" else None
    return template._replace(slots=SLOTS[name.text], implied=implied)


@cache
def _parsed(file: str) -> tuple[syntax.Item, ...]:
    text = (Path(__file__).parents[2] / "library" / file).read_text("utf-8")
    return parse_program(Source(f"fuzzc/library/{file}", text))


def _declare(checker: Checker, scope: Scope, file: str) -> None:
    for item in _parsed(file):
        assert not isinstance(item, syntax.Import)
        declarations.declare(checker.for_item(scope, {}), item, {})
