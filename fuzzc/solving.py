"""The value of a constant, to four digits, that spends the most within a budget.

The search assumes that the cost only rises with the constant, or only falls. If it does not, the
value found is still within the budget, and its next neighbour is not.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

_DECADE = 9_000
_FARTHEST = 100 * _DECADE
_STRIDES = (2_700, 100, _DECADE, 3 * _DECADE, 9 * _DECADE, 27 * _DECADE, 2 * _FARTHEST)
_MOST_GUESSES = 10


class NoSolutionError(Exception):
    """The message ends a sentence that starts with the constant's name."""

    stopped_at: Decimal | None = None
    """A value that the program refuses, where the search would have gone on."""


class NoLimitError(NoSolutionError):
    """The budget sets the constant no limit."""


class NoEffectError(NoLimitError):
    """Every value that was tried costs the same."""


class Search:
    """Values are numbered in order of size, with 1 at 0. `spent` is None for a refused value."""

    def __init__(
        self,
        symbol: str,
        spent: Callable[[Decimal], Fraction | None],
        start: Fraction,
        *,
        whole: bool,
    ) -> None:
        self._symbol = symbol
        self._spent, self._whole, self._sign = spent, whole, -1 if start < 0 else 1
        self._start = self._inside(_index(_log(abs(start) or Fraction(1))))
        self._known: dict[Decimal, Fraction | None] = {}
        self._accepted: list[tuple[int, Fraction]] = []

    def dearest_within(self, budget: Fraction) -> tuple[Decimal, Decimal]:
        """The value, and its neighbour that is over the budget or is refused."""
        dearer = self._direction()
        anchor = self._accepted[0][0]

        def is_over(index: int) -> bool:
            """Refused values lie beyond the accepted ones, on one side or the other."""
            cost = self._cost(index)
            return (index - anchor) * dearer > 0 if cost is None else cost > budget

        over = is_over(anchor)
        strides = (anchor + (-dearer if over else dearer) * n for n in _STRIDES if n >= _STRIDES[0])
        beyond = next((i for i in map(self._inside, strides) if is_over(i) != over), None)
        if beyond is None:
            raise self._failure(budget)
        under, above = (beyond, anchor) if over else (anchor, beyond)
        guesses = 0
        while abs(above - under) > 1:
            low, high = sorted((under, above))
            guesses += 1
            guess = self._guess(budget) if guesses <= _MOST_GUESSES else None
            if guess is None or not low <= guess <= high:
                guess = (low + high) // 2
            guess = min(max(guess, low + 1), high - 1)
            under, above = (under, guess) if is_over(guess) else (guess, above)
        if self._cost(under) is None:
            failure = self._failure(budget)
            failure.stopped_at = self._value(under)
            raise failure
        return self._value(under), self._value(above)

    def _direction(self) -> int:
        """1 if larger values cost more, and otherwise -1."""
        for offset in (0, *(sign * stride for stride in _STRIDES for sign in (1, -1))):
            self._cost(self._inside(self._start + offset))
            if self._accepted:
                (i, first), (j, last) = self._accepted[0], self._accepted[-1]
                if first != last:
                    return 1 if (j - i) * (last - first) > 0 else -1
        if not self._accepted:
            raise NoSolutionError("has no value that the program accepts")
        if len(self._accepted) == 1:
            return self._direction_nearby(*self._accepted[0])
        cost = float(self._accepted[0][1])
        raise NoEffectError(f"does not change {self._symbol}, which is {cost:.5g}")

    def _direction_nearby(self, index: int, cost: Fraction) -> int:
        """The program accepts few values. If just one, either direction leads to that."""
        for step in (1, -1):
            if (other := self._cost(self._inside(index + step))) is not None and other != cost:
                return step if other > cost else -step
        return 1

    def _guess(self, budget: Fraction) -> int | None:
        """Costs are nearly powers of a constant, so the last two are joined on log scales."""
        (i, a), (j, b) = self._accepted[max(0, len(self._accepted) - 2)], self._accepted[-1]
        if not (a and b and budget) or _log(a) == _log(b):
            return None
        x, y = (_log(abs(Fraction(self._value(index)))) for index in (i, j))
        return _index(y + (x - y) * (_log(budget) - _log(b)) / (_log(a) - _log(b)))

    def _failure(self, budget: Fraction) -> NoSolutionError:
        index, least = min(self._accepted, key=lambda pair: pair[1])
        if least <= budget:
            return NoLimitError("stays within the budget however far it is moved")
        value = written(self._value(index))
        found = f"the least found is {self._symbol} = {float(least):.5g}, at {value}"
        return NoSolutionError(f"has no value within the budget: {found}")

    def _cost(self, index: int) -> Fraction | None:
        value = self._value(index)
        if value not in self._known:
            cost = self._known[value] = self._spent(value)
            self._accepted += [] if cost is None else [(index, cost)]
        return self._known[value]

    def _value(self, index: int) -> Decimal:
        decade, digits = divmod(index, _DECADE)
        value = Decimal(f"{self._sign * (1_000 + digits)}e{decade - 3}")
        return Decimal(int(value)) if self._whole else value

    def _inside(self, index: int) -> int:
        return min(max(index, 0 if self._whole else -_FARTHEST), _FARTHEST)


def written(value: Decimal) -> str:
    """As `-D` reads it."""
    short = value.normalize()
    return f"{short:f}" if -5 < short.adjusted() < 18 else f"{short:e}".replace("+", "")


def _index(log: float) -> int:
    decade = math.floor(log)
    return decade * _DECADE + round(1_000 * 10 ** (log - decade)) - 1_000


def _log(number: Fraction) -> float:
    return math.log10(number.numerator) - math.log10(number.denominator)
