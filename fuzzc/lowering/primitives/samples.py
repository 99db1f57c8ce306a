"""`subsample`. Coins come from a secret key and from what a row is, so every pass agrees."""

from fractions import Fraction
from functools import partial
from itertools import chain

from fuzzc.ir.certificate import Sample
from fuzzc.ir.nodes import Draw, Node, RowFact, ordered
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import claims, scalars, values
from fuzzc.lowering.bags.joining import compacted, relational
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Person, Segment
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import Block, Distribution, Table, Value, expect

_SMALL_SAMPLE = Fraction(1, 4)
"""Up to this chance, gathering a sample costs less than masking the whole table."""


def _subsample(call: Call) -> Value:
    graph, (table, body), chance = call.graph, call.arguments, Fraction(call.numbers[0])

    people = call.name == "subsample_people"

    def secret() -> Node:
        frame = ordered(tuple(graph.frame))
        return graph.node(
            Draw("secret", (), frame), (), Sort.INT, frame, sized=frame, scopes=graph.loops
        )

    def sampled(segment: Segment[Value], key: list[Node]) -> Segment[Value]:
        def toss(rows: Block) -> Block:
            identity = expect(Person, rows.person)[1:] if people else rows.identity
            return _sample(graph, rows, chance, list(map(rows.resolved, key)), identity)

        return segment.then(toss)

    def draw() -> Value:
        segments = expect(Table, table).segments
        keys = [[secret(), secret()] for _ in segments]
        sample = Table(tuple(map(sampled, segments, keys)), "sample")
        around = partial(Sample, tuple(chain(*keys)), claims.counted(graph, sample, people))
        return graph.recorder.inside(
            around, lambda: values.draw(values.call(body, sample, claims.ONE_UNIT))
        )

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
