"""`subsample`. Coins come from a secret key and from what a row is, so every pass agrees."""

from fractions import Fraction

from fuzzc.ir.nodes import Node, Proved, RowFact
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import scalars, values
from fuzzc.lowering.bags.joining import compacted, relational
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Person, Segment
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.primitives.noise import drawn
from fuzzc.lowering.values import Block, Distribution, Table, Value, expect

_SMALL_SAMPLE = Fraction(1, 4)
"""Up to this chance, gathering a sample costs less than masking the whole table."""


def _subsample(call: Call) -> Value:
    graph, (table, body), chance = call.graph, call.arguments, Fraction(call.numbers[0])

    def sampled(segment: Segment[Value]) -> Segment[Value]:
        key = [drawn(graph, "secret", (), (), Sort.INT, Proved({})) for _ in range(2)]

        def toss(rows: Block) -> Block:
            by_person = call.name == "subsample_people"
            identity = expect(Person, rows.person)[1:] if by_person else rows.identity
            return _sample(graph, rows, chance, list(map(rows.resolved, key)), identity)

        return segment.then(toss)

    def draw() -> Value:
        sample = Table(tuple(map(sampled, expect(Table, table).segments)), "sample")
        return values.draw(values.call(body, sample, call.moves()))

    return Distribution(draw)


def _sample(
    graph: Graph, rows: Block, chance: Fraction, key: list[Node], identity: tuple[Node, ...]
) -> Block:
    small, cursor = chance <= _SMALL_SAMPLE and values.is_data(rows.value), rows.axis.cursor
    in_place = cursor is not None and [x.op for x in identity] == [RowFact(cursor, "number")]
    if small and cursor and in_place and cursor.table.private and not key[0].along_rows:
        start = graph.row_fact(cursor, "start", ())
        chosen = relational(graph, "sampled_rows", rows.axis, [start, *key], chance=chance)
    else:
        rows = rows.only(
            graph, scalars.apply(graph, "coin", [*key, *identity], Sort.BOOL, (chance,))
        )
        if not small:
            return rows
        chosen = relational(graph, "kept_rows", rows.axis, [rows.resolved(rows.keep)])
    return compacted(graph, rows, chosen, float(chance))


LOWERINGS: dict[str, Lowering] = {"subsample": _subsample, "subsample_people": _subsample}
