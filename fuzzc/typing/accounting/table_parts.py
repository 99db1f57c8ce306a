"""The cost of a body that runs on parts of a table: its groups, or a sample of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from fuzzc.accounting import costs, thresholds
from fuzzc.accounting.amounts import INFINITY, Amount, sqrt_up
from fuzzc.accounting.costs import Cost, in_turn
from fuzzc.typing.accounting.walk import (
    Argument,
    Reader,
    Rule,
    Visit,
    promised_cost,
)
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.divergences import DP
from fuzzc.typing.metrics.types import Distribution, Table, Vector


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
    """k rows or people, each in at most l groups. `group(j)` is the cost of one that j are in."""
    k, each = _rows(visit), int(min(visit.node.repeats, keys))
    return costs.of_groups(k, k * each, keys, group)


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


def _discover_counts(_: Reader, visit: Visit) -> Cost | None:
    assert isinstance(visit.node.term, terms.Primitive)
    *statics, most = visit.node.term.statics
    k, keys = _rows(visit), most if isinstance(most, int) else 1
    numbers = [x for x in statics if isinstance(x, Fraction)]
    return thresholds.losses(numbers, k, k * keys, sqrt_up(Fraction(k * k * keys)))


def _subsample(reader: Reader, visit: Visit) -> Cost | None:
    assert isinstance(visit.node.term, terms.Primitive)
    q = visit.node.term.statics[0]
    assert isinstance(q, Fraction)
    body = partial(_body, reader, visit)
    return costs.of_sample(q, _rows(visit), reader.one_way, body, reader.sharp)


RULES: dict[str, Rule] = {
    "group_by": _group_by,
    "group_on": _group_by,
    "discover": _discover,
    **dict.fromkeys(("discover_counts", "discover_counts_gaussian"), _discover_counts),
    "subsample": _subsample,
}
