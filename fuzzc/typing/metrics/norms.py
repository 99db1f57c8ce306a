"""A grouping of people in the weaker norms.

One person moves at most l keys, each by at most s. So the vector moves by l·s in L1, which is its
usage, but only by √l·s in L2 and by s in L∞. A mechanism takes the factor off all the variables of
its argument alike. Under `auto` it then adds less noise, and no variable costs more than it would.
"""

from __future__ import annotations

import math
from fractions import Fraction

from fuzzc.accounting.amounts import ONE, Amount, ratio, sqrt_up
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Discovered, Norm, Vector

_SAME = "Sub", "Ascribe", "Box", "Unbox", "Norm", "Ceil", "App", "Fun", "map"
"""Rules whose result moves, key by key, as their first premise or its result does."""

_ENTRYWISE = "+", "-", "*", "/", "abs", "clip", "min", "max"


def share_of_usage(vector: Derivation, norm: Norm) -> Amount:
    """The vector moves in this norm by at most this share of its usage."""
    keys = _least_keys(vector, {})
    if keys == math.inf or norm is Norm.L1:
        return ONE
    return ratio(sqrt_up(Fraction(keys)) if norm is Norm.L2 else ONE, Fraction(keys))


def _least_keys(node: Derivation, known: dict[Derivation, float]) -> float:
    """The least l of the groupings that it is made of; 1 if it has any other part that moves."""
    if node not in known:
        known[node] = _derived(node, known)
    return known[node]


def _derived(node: Derivation, known: dict[Derivation, float]) -> float:
    if node.is_fixed:
        return math.inf
    if node.rule in ("group_by", "group_on"):
        numbers = isinstance(node.type, Vector | Discovered) and types.is_number(node.type.item)
        return node.repeats if numbers else 1
    if node.link:
        parts = [node.link] if node.link.type is node.type else []
    elif node.rule in _SAME:
        parts = [node.premises[0]]
    elif node.rule == "Block":
        parts = [node.premises[-1]]
    else:
        parts = [*node.premises] if node.rule in ("If", *_ENTRYWISE) else []
    return min((_least_keys(part, known) for part in parts), default=1)
