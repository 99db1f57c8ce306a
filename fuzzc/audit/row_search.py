"""Looking for the rows, or the person, whose presence in a table argument shows the most."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fuzzc.audit.argument_changes import Change
from fuzzc.audit.synthetic_rows import Row
from fuzzc.audit.units import BagSteps, PersonSteps, Unit

_ADDED, _NEW_KEYS = 2, 2


@dataclass(frozen=True)
class TableSearch:
    """`shift` rates a change, and is asked about `tries` times."""

    steps: BagSteps | PersonSteps
    shift: Callable[[Change], float]
    tries: int
    random: np.random.Generator

    def changes(self) -> list[Change]:
        """The best few additions, and the best removal."""
        steps, units = self.steps, self._best_units()
        found = [steps.added(self._grown(unit)) for unit in units]
        found += map(steps.added, islice(self._with_new_keys(units[0]), _NEW_KEYS))
        if removals := list(islice(steps.removals(self.random), self.tries // 6)):
            found.insert(1, max(removals, key=self.shift))
        return found

    def _rate(self, unit: Unit) -> float:
        return self.shift(self.steps.added(unit))

    def _best_units(self) -> list[Unit]:
        """One row a table: copies and inventions, then the best so far, changed again and again."""
        generators, rated = self.steps.generators, dict[float, Unit]()

        def invented() -> Unit:
            return [[generator.invented()] for generator in generators]

        unit: Unit
        for _ in range(min(self.tries // 8, sum(generator.imitated for generator in generators))):
            unit = [[generator.copied()] for generator in generators]
            rated.setdefault(self._rate(unit), unit)
        for _ in range(self.tries // 3):
            rated.setdefault(self._rate(unit := invented()), unit)
        for _ in range(self.tries // 3):
            at, best = int(self.random.integers(len(generators))), rated[max(rated)]
            unit = (
                _with(best, at, [generators[at].changed(best[at][0])]) if max(rated) else invented()
            )
            rated.setdefault(self._rate(unit), unit)
        return [rated[shift] for shift in sorted(rated, reverse=True)[:_ADDED]]

    def _with_new_keys(self, unit: Unit) -> Iterator[Unit]:
        for at, generator in enumerate(self.steps.generators):
            yield from (_with(unit, at, [row]) for row in generator.with_new_keys(unit[at][0]))

    def _grown(self, unit: Unit) -> Unit:
        """Each table gets more rows, in more keys, or none, for as long as that shows more."""
        most, generators = self.steps.most, self.steps.generators
        if most == 1:
            return unit
        best, spread = self._rate(unit), most if isinstance(self.steps, BagSteps) else most // 8

        def consider(at: int, rows: Sequence[Row]) -> None:
            nonlocal unit, best
            if (shift := self._rate(_with(unit, at, rows))) > best:
                unit, best = _with(unit, at, rows), shift

        for at, generator in enumerate(generators):
            (first,) = unit[at]
            for name in generator.names[: self.tries // (4 * len(generators))]:
                consider(at, generator.fanned(unit[at], name, spread))
            few = unit[at]
            for count in sorted({min(most, len(few) * copies) for copies in (4, 32, most)}):
                consider(at, [few[place % len(few)] for place in range(count)])
            consider(at, [first] * most)
            for name in generator.keys[: self.tries // (8 * len(generators))]:
                consider(at, generator.all_different(first, name, spread))
        for at in range(len(generators)) if len(generators) > 1 else ():
            consider(at, [])
        return unit


def _with(unit: Unit, at: int, rows: Sequence[Row]) -> Unit:
    return [*unit[:at], rows, *unit[at + 1 :]]
