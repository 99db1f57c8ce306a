"""Whether adding rows to a table can only raise a number, or each entry of a vector.

Every built-in that makes tables only adds rows when it is given more, so a table counts as rising.
"""

from __future__ import annotations

from fractions import Fraction

from fuzzc.typing.core import terms
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation

_OF_ALL_PREMISES = frozenset(
    {"count", "count_users", "+", "min", "max", "clip", "total", "group_by", "group_on"}
    | {"Sub", "Ascribe", "Box", "Unbox", "Norm", "Group-Norm", "Repeat", "Fun", "App"}
    | {"If", "Index", "Vector", "Comprehension"}
)


def rises(node: Derivation, known: dict[Derivation, bool]) -> bool:
    """A function rises if its result does, where its argument is a table or does not move."""
    if node not in known:
        known[node] = _derived(node, known)
    return known[node]


def _derived(node: Derivation, known: dict[Derivation, bool]) -> bool:
    if isinstance(node.type, types.Table) or (isinstance(node.type, types.Function) and _row(node)):
        return True
    if node.is_fixed:
        return True
    if node.link:
        return node.link.type is node.type and rises(node.link, known)
    parts = node.premises
    if node.rule == "Block":
        parts = parts[-1:]
    elif node.rule == "sum":
        return isinstance(node.term, terms.Primitive) and _at_least_zero(node.term.statics[0])
    elif node.rule in ("*", "/"):
        if not all(_at_least_zero(x.static) for x in parts if not x.usage):
            return False
    elif node.rule == "-":
        if len(parts) == 1 or parts[1].usage:
            return False
    elif node.rule not in _OF_ALL_PREMISES:
        return False
    return all(rises(part, known) for part in parts)


def _row(function: Derivation) -> bool:
    """Whether it is a function of a row, such as a key, whose result is no number that moves."""
    assert isinstance(type_ := function.type, types.Function)
    return type_.public and not function.usage and not types.find(type_.result, types.Function)


def _at_least_zero(value: object) -> bool:
    return isinstance(value, int | Fraction) and value >= 0
