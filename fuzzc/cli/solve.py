"""`fuzzc solve`."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import cache, partial
from pathlib import Path

from fuzzc.cli.chosen_export import chosen
from fuzzc.cli.errors import RefusedError, UsageError
from fuzzc.cli.programs import defines_of
from fuzzc.cli.standard_streams import tell
from fuzzc.diagnostics import CompileError, Span
from fuzzc.explain.guarantees import show_guarantee
from fuzzc.frontend.source_files import read_source
from fuzzc.inferred_costs import inferring
from fuzzc.pipeline import Compiled, compile_source
from fuzzc.solving import NoEffectError, NoLimitError, NoSolutionError, Search, written
from fuzzc.sql.translation import is_sql
from fuzzc.typing.exports.summary import Definition
from fuzzc.typing.metrics.derivation import PrivacyError
from fuzzc.typing.programs.defines import DefineText
from fuzzc.typing.programs.program import Checked, check_program


class _Inferred(Enum):
    """Where the search looks past declared bounds. It goes no further than it has to."""

    NOWHERE, IN_THE_EXPORT, IN_THE_PROGRAM = range(3)

    def covers(self, export: Span, place: Span) -> bool:
        if self is _Inferred.IN_THE_PROGRAM:
            return not place.source.name.startswith("fuzzc/library/")
        return place.source is export.source and export.start <= place.start < export.end


_Cost = dict[str, Fraction]
"""The largest ε and δ of any private parameter."""

_SYMBOLS = {"epsilon": "ε", "delta": "δ"}


class _Trials:
    """The program at each value of the constant, given as the very text that would be printed."""

    def __init__(self, options: Namespace) -> None:
        self._options, self._path = options, Path(options.program)
        self._source, self._defines = read_source(self._path), defines_of(options)
        self._made: dict[Decimal | None, Compiled | CompileError] = {}

    @property
    def accepted(self) -> list[Decimal]:
        """Among the values that were tried."""
        return [x for x, made in self._made.items() if x is not None and isinstance(made, Compiled)]

    def _defines_at(self, value: Decimal | None) -> dict[str, object]:
        given = {} if value is None else {self._options.const: DefineText(written(value))}
        return self._defines | given

    def at(self, value: Decimal | None) -> Compiled | CompileError:
        if value not in self._made:
            try:
                made = compile_source(self._source, self._defines_at(value), self._path.parent)
                self._made[value] = made
            except CompileError as error:
                self._made[value] = error
        return self._made[value]

    def spent(self, inferred: _Inferred, value: Decimal) -> _Cost | None:
        """None if the program, with all that it declares, is refused at this value."""
        program = self.at(value)
        if isinstance(program, CompileError):
            return None
        name = chosen(program, self._options).export.name
        export = _definition(program.checked, name)
        if inferred is not _Inferred.NOWHERE:
            language = inferring(partial(inferred.covers, export.derivation.span))
            defines, folder = self._defines_at(value), self._path.parent
            # A bound that is less than was declared can be too little, as 0 is for `auto`.
            with suppress(CompileError):
                checked = check_program(self._source, defines, folder, language=language)
                export = _definition(checked, name)
        promises = [x.guarantee for x in export.parameters if x.guarantee is not None]
        if not promises or "epsilon" not in promises[0]:
            remedy = ": put `account[d](...)` around it" * any("rho" in x for x in promises)
            raise RefusedError(f"`{name}` promises no ε to solve for{remedy}")
        return {measure: max(each[measure] for each in promises) for measure in _SYMBOLS}

    def takes_fractions(self, start: Fraction) -> bool:
        """A count is refused on both sides of a whole number, and not for what it costs."""
        halves = (Decimal(math.floor(start)) + Decimal(half) for half in ("0.5", "-0.5"))
        tried = map(self.at, halves)
        return start % 1 != 0 or any(isinstance(x, Compiled | PrivacyError) for x in tried)


def _definition(program: Checked, name: str) -> Definition:
    return next(each for each in program.definitions if each.exported and each.name == name)


def command(options: Namespace) -> int:
    if is_sql(options.program):
        raise UsageError("a SQL query spends the budget that it is given: use --epsilon with `run`")
    name, trials = options.const, _Trials(options)
    given = trials.at(None)
    start = _start(trials, given, name)
    whole, failures = not trials.takes_fractions(start), list[NoSolutionError]()
    for inferred in _Inferred:
        spent = cache(partial(trials.spent, inferred))
        try:
            value, beyond = _solved(spent, start, whole, options)
        except NoSolutionError as error:
            failures.append(error)
            continue
        print(f"-D {name}={written(value)}", flush=True)
        tell(*_notes(trials, spent, value, beyond, options))
        return 0
    if isinstance(given, CompileError) and not trials.accepted:
        raise given
    telling = [error for error in failures if not isinstance(error, NoEffectError)]
    failure = (telling or failures)[-1]
    stop = [] if failure.stopped_at is None else _refusal(trials, failure.stopped_at)
    raise RefusedError("; ".join([f"`{name}` {failure}", *stop]))


def _refusal(trials: _Trials, value: Decimal) -> list[str]:
    """Why the program is refused at this value, if it is."""
    if not isinstance(made := trials.at(value), CompileError):
        return []
    return [f"{written(value)} is refused, at {made.diagnostic.span}: {made.diagnostic.title}"]


def _solved(
    spent: Callable[[Decimal], _Cost | None], start: Fraction, whole: bool, options: Namespace
) -> tuple[Decimal, Decimal]:
    """The dearest value by ε if its δ fits, or else the dearest by δ if its ε does."""
    budget = {x: getattr(options, x) for x in _SYMBOLS if getattr(options, x) is not None}
    failures: list[NoSolutionError] = []
    for measure, most in budget.items():
        search = Search(_SYMBOLS[measure], partial(_amount, spent, measure), start, whole=whole)
        try:
            value, beyond = search.dearest_within(most)
        except NoLimitError as error:
            failures.append(error)
            continue
        cost = spent(value)
        assert cost is not None
        if all(cost[each] <= budget[each] for each in budget):
            return value, beyond
        found = f"at {written(value)} it spends {show_guarantee(cost)}"
        failures.insert(
            0, NoSolutionError(f"has no value within both --epsilon and --delta: {found}")
        )
    raise failures[0]


def _amount(spent: Callable[[Decimal], _Cost | None], measure: str, at: Decimal) -> Fraction | None:
    cost = spent(at)
    return None if cost is None else cost[measure]


def _notes(
    trials: _Trials,
    spent: Callable[[Decimal], _Cost | None],
    value: Decimal,
    beyond: Decimal,
    options: Namespace,
) -> Iterator[str]:
    program, cost, promised = trials.at(value), spent(value), trials.spent(_Inferred.NOWHERE, value)
    assert isinstance(program, Compiled) and cost is not None and promised is not None
    yield from (warning.render("warning") for warning in program.checked.warnings)
    yield f"this spends {show_guarantee(cost)}"
    if promised != cost:
        yield (
            f"by its declared types the export still promises {show_guarantee(promised)}, and a "
            "ledger charges that: lower them to what is spent"
        )
    yield from _refusal(trials, beyond)
    others = (_amount(spent, "delta", other) for other in trials.accepted)
    if options.delta is None and cost["delta"] and any(x != cost["delta"] for x in others):
        yield f"`{options.const}` changes δ too: add --delta D to keep that within D"


def _start(trials: _Trials, given: Compiled | CompileError, name: str) -> Fraction:
    """The constant's own value, or 1 if the program is refused at that."""
    if isinstance(given, CompileError):
        return Fraction(1)
    value = given.checked.constants.get(name)
    if value is None:
        unknown = trials.at(Decimal(1))
        assert isinstance(unknown, CompileError)
        raise unknown
    if isinstance(value, bool) or not isinstance(value, int | Fraction | float):
        raise UsageError(f"`{name}` is not a number, so it cannot be solved for")
    return Fraction(1) if isinstance(value, float) else Fraction(value)
