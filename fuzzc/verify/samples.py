"""Each unit of a sample has a coin of its own, and nothing outside the body sees a coin."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from fuzzc.ir import nodes
from fuzzc.ir.certificate import Sample, subterms
from fuzzc.ir.nodes import Apply, Axis, AxisKind, Node, Relational, RowFact, Window
from fuzzc.verify.conditions import Entry, at_source, key_of
from fuzzc.verify.contributions import Aggregated
from fuzzc.verify.masks import is_person, lineage, maker, partition_keys
from fuzzc.verify.secrecy import ends_a_pass
from fuzzc.verify.sensitivity import Analysis
from fuzzc.verify.structure import require, within

Readers = Mapping[Node, Sequence[Node | None]]
"""The nodes that need each node. None is the result."""

_SAMPLES = "kept_rows", "sampled_rows"
_ID = ["id_hash", "second_id_hash"]


def verify_sample(sample: Sample, readers: Readers, analysis: Analysis) -> dict[Node, Fraction]:
    """The nodes that toss the coins, each with its chance of keeping a unit."""
    chances, unused, people = {}, set(sample.secrets), sample.table.people
    inside = set(subterms(sample.body))
    for count in sample.table.counts:
        rows = analysis.aggregated(count)
        own = [x for x in _coins(rows, people) if len(unused & x[1]) == 2 and 0 < x[2] <= 1]
        require(bool(own), count, "has rows with no coin of their own")
        (toss, key, q), *_ = own
        unused -= key
        chances[toss] = q
        for node, reader in _dependents(key, readers):
            if node not in analysis.secrets.nodes:
                fits = reader is toss or isinstance(reader and reader.op, nodes.Take | nodes.Rename)
            elif reader and isinstance(reader.op, nodes.Draw):
                fits = reader in inside
            else:
                fits = (
                    people or reader is None or not _spans_units(reader, _unsampled(rows.op.rows))
                )
            require(fits, node, "shows the coins of a sample")
    return chances


def _coins(rows: Aggregated, people: bool) -> Iterator[tuple[Node, set[Node], Fraction]]:
    """Each node that tosses a coin for every unit, the secrets that it reads, and its chance."""

    def secrets(parts: Sequence[Node]) -> set[Node]:
        read = (at_source(Entry(part, part.axes), rows.pinned) for part in parts)
        return {
            x.node for x in read if x.places == tuple(rows.alike.get(a, a) for a in x.node.axes)
        }

    for entry, holds in rows.mask.of_person if people else rows.mask.facts:
        coin, op = entry.node, entry.node.op
        if holds and isinstance(op, Apply) and op.name == "coin" and entry.places == coin.axes:
            identity = coin.arguments[2:]
            by_person = [_fact(part) for part in identity] == _ID
            if by_person if people else _tells_apart(identity, rows.op.rows):
                yield coin, secrets(coin.arguments[:2]), Fraction(op.statics[0] or 1)
    made = maker(rows.op.rows)
    if made and isinstance(made.op, Relational) and made.op.name == "sampled_rows" and not people:
        chance = dict(made.op.options)["chance"]
        whole = maker(made.op.rows) is None and _fact(made.arguments[0]) == "start"
        if whole and isinstance(chance, Fraction) and not rows.table.has_people:
            yield made, secrets(made.arguments[1:]), chance


def _fact(node: Node) -> str | None:
    op = key_of(node).op
    return op.name if isinstance(op, RowFact) else None


def _tells_apart(identity: Sequence[Node], rows: Axis) -> bool:
    """Whether no two rows have one identity: a row's in its table, and then its rank among those
    that were made from the same row, for each join or the like."""
    rows = _unsampled(rows)
    if len(identity) > 1 and (ranks := _gathered(identity[-1])[-1]).op == Window("ranks"):
        left = partition_keys(ranks.arguments[0])[0]
        takes = [x for x in _gathered(identity[-2]) if left in x.arguments[1:]]
        if ranks.axes[-1] is not rows or not takes or not isinstance(takes[0].op, nodes.Take):
            return False
        return _tells_apart(identity[:-1], takes[0].op.axes[takes[0].arguments.index(left, 1) - 1])
    people = rows.kind is AxisKind.PEOPLE
    wanted = [_ID] if people else [["number"], [*_ID, "rank"]]
    return maker(rows) is None and list(map(_fact, identity)) in wanted


def _unsampled(rows: Axis) -> Axis:
    """The rows that these are some of, if they were gathered into a small sample."""
    made = ((x, getattr((node := maker(x)) and node.op, "name", "")) for x in lineage(rows))
    return next(x for x, name in made if name not in _SAMPLES)


def _gathered(node: Node) -> list[Node]:
    """The node, what it was gathered from, and so on."""
    return [node, *(_gathered(node.arguments[0]) if isinstance(node.op, nodes.Take) else ())]


def _dependents(key: set[Node], readers: Readers) -> Iterator[tuple[Node, Node | None]]:
    """Each node that depends on the key other than through a draw, with each of its readers."""
    seen, waiting = set(key), list(key)
    while waiting:
        for reader in readers.get(node := waiting.pop(), ()):
            yield node, reader
            if reader and reader not in seen and not isinstance(reader.op, nodes.Draw):
                seen.add(reader)
                waiting.append(reader)


def _spans_units(node: Node, units: Axis) -> bool:
    """Whether it takes the rows of several units together, so one's coin may decide for another."""
    op, rows = node.op, nodes.rows_crossed(node.op, node.arguments)
    if rows is None or ends_a_pass(node) or getattr(op, "name", "") in _SAMPLES:
        return False
    if isinstance(op, Window) and within(node.arguments[0], units.size):
        return False
    if isinstance(op, Window) and is_person(partition_keys(node.arguments[0])[0]):
        return True
    by = [op.left_rows] if isinstance(op, Window) and op.left_rows else node.axes
    apart = isinstance(op, Relational) or any(units in lineage(axis) for axis in by)
    return _unsampled(rows) is units or (units in lineage(rows) and not apart)
