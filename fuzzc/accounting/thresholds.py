"""What it costs to release the noisy counts that pass a threshold.

A key that both inputs have costs what its noise does. The keys that only one has cost (0, δ), where
δ is the chance that any of them is shown, and the two parts are independent.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from fuzzc.accounting import costs
from fuzzc.accounting.amounts import INFINITY, ONE, ZERO, Amount, multiply
from fuzzc.accounting.certified import Ball, ball, bound_up

Statics = Sequence[int | Fraction]
"""Of geometric noise, a rate, a whole threshold and a chance. Of normal, σ and a threshold."""


def _shown(count: int, width: Ball, threshold: Ball, chance: Ball | None = None) -> Ball:
    """A noisy count is shown if it is over the threshold, and with the `chance` if it is equal.

    Normal noise is first rounded to a grid, which adds at most 2⁻¹⁷σ.
    """
    if chance is None:
        return (((threshold - count) / width - ball(2.0**-17)) / ball(2).sqrt()).erfc() / 2

    def at_least(m: Ball) -> Ball:
        return (-width * m).exp() / (1 + (-width).exp()) if m > 0 else 1 - at_least(1 - m)

    return chance * at_least(threshold - count) + (1 - chance) * at_least(threshold + 1 - count)


def new_keys_delta_up(statics: Statics, most: int, total: int) -> Amount:
    """For new keys with counts up to `most`, which add up to at most `total`.

    The chance h(j) of hiding a count j is log-concave, as both laws are. So h(j)^(1/j) is least
    at j = 1 or j = `most`, and all stay hidden with at least that chance to the power `total`.
    """

    def any_shown(count: int, *numbers: Ball) -> Ball:
        return -((-_shown(count, *numbers)).log1p() * total / count).expm1()

    return min(ONE, max(bound_up(partial(any_shown, j), *statics) for j in {1, most}))


def losses(statics: Statics, most: int, total: int, l2: Amount) -> costs.Cost | None:
    """The same for the accountant, with the noise on counts that move by `l2` in that norm."""
    width, delta = Fraction(statics[0]), new_keys_delta_up(statics, most, total)
    if len(statics) == 2:
        noise: costs.Cost | None = costs.Gauss(multiply(multiply(l2, l2), 1 / width**2))
    else:
        noise = costs.of_groups(most, total, INFINITY, lambda j: costs.Pure(j * width))
    return costs.in_turn([(noise, 1), (costs.Pure(ZERO, delta), 1)]) if delta < 1 else None
