"""The cost of a body that runs on parts of a table: its groups, or a sample of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from fuzzc.accounting import costs
from fuzzc.accounting.amounts import INFINITY, Amount
from fuzzc.accounting.costs import All, Cost, Gauss, Laplace, Pure
from fuzzc.typing.accounting.walk import (
    Argument,
    Reader,
    Rule,
    Visit,
    all_known,
    in_turn,
    promised_cost,
)
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.divergences import DP
from fuzzc.typing.metrics.types import Distribution, Table, Vector

_MOST_ROWS = 64


def _rows(visit: Visit) -> int:
    """The most rows or people by which the table differs."""
    return math.ceil(visit.distance(visit.node.premises[0].usage) or 0) * _table(visit).step


def _table(visit: Visit) -> Table:
    table = visit.node.premises[0].type
    assert isinstance(table, Table)
    return table


def _body(reader: Reader, visit: Visit, rows: int) -> Cost | None:
    return reader.cost(visit.at(visit.node.premises[-1], Argument(Fraction(rows))))


def _groups(visit: Visit, keys: Amount | int, group: Callable[[int], Cost | None]) -> Cost | None:
    """k rows or people, each in at most l groups. `group(j)` is the cost of one that j are in.

    No group has more than k of them, and at most k·l/j groups have j or more.

    In a bag, all k in one group is the worst case for the steps of `_adds_up`. Not so for people:
    three can put two in each of three groups, and three times Pure(2ε) lies above twice Pure(3ε).
    """
    k, each = _rows(visit), int(min(visit.node.repeats, keys))
    if _table(visit).person is None and (together := group(k)) and _adds_up(together):
        return together
    if k > _MOST_ROWS:
        return None
    at_least = [int(min(k * each // j, keys)) for j in range(1, k + 1)] + [0]
    exactly = {j: at_least[j - 1] - at_least[j] for j in range(1, k + 1)}
    return in_turn((group(j), n) for j, n in exactly.items() if n)


def _adds_up(cost: Cost) -> bool:
    """Whether j of the k rows cost each step at most j/k of its μ, ε and δ, and such shares, side
    by side, cost no more than the whole. With an `Either`, groups could take different branches."""
    parts = cost.parts if isinstance(cost, All) else [cost]
    return all(isinstance(part, Gauss | Laplace | Pure) for part in parts)


def _group_by(reader: Reader, visit: Visit) -> Cost | None:
    assert isinstance(visit.node.type, Distribution)
    result = visit.node.type.item
    keys = len(result.keys) if isinstance(result, Vector) else INFINITY
    return _groups(visit, keys, lambda rows: _body(reader, visit, rows))


def _discover(reader: Reader, visit: Visit) -> Cost | None:
    """Every possible key is a group, which is selected, and then given to the body or dropped."""
    assert isinstance(visit.node.term, terms.Primitive)
    epsilon, delta = visit.node.term.statics[:2]
    assert isinstance(epsilon, Fraction) and isinstance(delta, Fraction)

    def group(rows: int) -> Cost | None:
        selection = promised_cost(DP.guarantee((epsilon, delta), Fraction(rows)))
        return in_turn([(selection, 1), (_body(reader, visit, rows), 1)])

    return _groups(visit, INFINITY, group)


def _subsample(reader: Reader, visit: Visit) -> Cost | None:
    """Fix the coins of the rows, or people, that both inputs have. The others' are independent.

    Two or more rows might be some added and some removed, unless all tables move one way.
    """
    assert isinstance(visit.node.term, terms.Primitive)
    q, k = visit.node.term.statics[0], _rows(visit)
    assert isinstance(q, Fraction)
    if k > (_MOST_ROWS if reader.one_way else 1):
        return None
    bodies = all_known(_body(reader, visit, rows) for rows in range(1, k + 1))
    if not bodies:
        return None
    sampled = costs.sample(q, bodies)
    return sampled if reader.one_way else costs.both(sampled)


RULES: dict[str, Rule] = {
    "group_by": _group_by,
    "group_on": _group_by,
    "discover": _discover,
    "subsample": _subsample,
}
