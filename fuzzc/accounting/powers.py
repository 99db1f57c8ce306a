"""A product of powers, in few multiplications."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")


def product_of_powers(factors: Iterable[tuple[T, int]], multiply: Callable[[T, T], T]) -> T:
    """The method of Bos and Coster: with a = qb + r, xᵃ·yᵇ is xʳ·(x^q·y)ᵇ."""
    alike = defaultdict[int, list[T]](list)
    for factor, n in factors:
        alike[n].append(factor)
    bases = [_balanced(some, multiply) for some in alike.values()]
    waiting = sorted((-n, at) for at, n in enumerate(alike))
    while len(waiting) > 1:
        (a, x), (b, y) = heapq.heappop(waiting), waiting[0]
        q, r = divmod(-a, -b)
        bases[y] = multiply(_power(bases[x], q, multiply), bases[y])
        if r:
            heapq.heappush(waiting, (-r, x))
    ((n, last),) = waiting
    return _power(bases[last], -n, multiply)


def _balanced(factors: Sequence[T], multiply: Callable[[T, T], T]) -> T:
    half = len(factors) // 2
    if not half:
        return factors[0]
    return multiply(_balanced(factors[:half], multiply), _balanced(factors[half:], multiply))


def _power(base: T, n: int, multiply: Callable[[T, T], T]) -> T:
    if n == 1:
        return base
    rest = _power(multiply(base, base), n // 2, multiply)
    return multiply(rest, base) if n % 2 else rest
