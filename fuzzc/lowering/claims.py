"""The parts of a certificate that speak of tables, and of the (ε, δ) that the checker proved."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from fuzzc.accounting.amounts import Amount, multiply
from fuzzc.accounting.calibration import group_delta_up
from fuzzc.ir import certificate
from fuzzc.ir.certificate import UNIT, Cases, Claim, Sample, subterms
from fuzzc.ir.nodes import Aggregate, Draw, Node
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import scalars, values
from fuzzc.lowering.bags.gathering import blocks
from fuzzc.lowering.distances import Distances, by_parameter
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.primitives.aggregates import aggregate
from fuzzc.lowering.values import Distribution, Function, Table, Value, expect
from fuzzc.verify.contributions import Aggregated
from fuzzc.verify.sensitivity import COUNTED

ONE_UNIT: Distances = {UNIT: Fraction(1)}

_TWO_TABLES = "`account` on samples or selections of a branch between tables"

_MOST_CASES = 6
"""Each doubles the verifier's work."""


def counted(graph: Graph, table: Value, people: bool) -> certificate.Table:
    counts = (aggregate(graph, rows, "count", Sort.INT) for rows in blocks(table))
    return certificate.Table(tuple(graph.stands_for.get(x, x) for x in counts if x.exact), people)


def told_apart(graph: Graph, table: Value) -> Table:
    """The same table. Sources whose rows may coincide each get a mask of their own that always
    holds, so that equal aggregates of two of them are not shared, and each has one source."""
    table = expect(Table, table)
    axes = [segment.rows().axis for segment in table.segments]
    if len({*axes}) == len(axes):
        return table
    marks = (graph.constant(next(graph.marks)) for _ in axes)
    masks = (scalars.compare(graph, "eq", mark, mark) for mark in marks)
    return replace(table, segments=tuple(x.only(next(masks)) for x in table.segments))


def claimed(
    graph: Graph, drawn: Value, grade: Sequence[Amount], moves: Callable[[], Distances]
) -> Distribution:
    """A distribution that costs this (ε, δ) for each step by which it `moves`."""
    return Distribution(
        lambda: graph.recorder.inside(
            lambda body: Claim(_bounds(grade, _steps(moves())), body), lambda: values.draw(drawn)
        )
    )


def accounted(
    graph: Graph,
    drawn: Value,
    grade: Sequence[Amount],
    moves: Callable[[], Distances],
    variables: Sequence[Value],
) -> Distribution:
    """The same, where the (ε, δ) is that of the costliest of the `variables`."""

    def draw() -> Value:
        recorder, steps = graph.recorder, _steps(moves())
        outer, recorder.cases, recorder.assumed = (recorder.cases, recorder.assumed), 0, None
        value, body = recorder.apart(lambda: values.draw(in_cases(graph, variables, drawn)))
        assumed = recorder.assumed
        if max(steps.values(), default=0) > 1:
            assumed = "`account` on a value that moves by several steps"
        elif any(isinstance(x, Table) and _joins_two_tables(graph, x) for x in variables):
            sided = any(map(_gains_from_one_way, subterms(body)))
            assumed = _TWO_TABLES if sided else assumed
        recorder.add(Claim(_bounds(grade, steps), body, assumed))
        recorder.cases, recorder.assumed = outer[0], outer[1] or recorder.assumed
        return value

    return Distribution(draw)


def _gains_from_one_way(term: certificate.Term) -> bool:
    selects = isinstance(term, Node) and isinstance(term.op, Draw) and term.op.name == "select"
    return selects or isinstance(term, Sample)


def _steps(moves: Distances) -> dict[str, int]:
    return {name: math.ceil(x) for name, x in by_parameter(moves).items() if x != math.inf}


def _bounds(grade: Sequence[Amount], steps: dict[str, int]) -> dict[str, tuple[Amount, Amount]]:
    epsilon, delta = grade
    return {
        name: (multiply(Fraction(k), epsilon), group_delta_up(epsilon, delta, Fraction(k)))
        for name, k in steps.items()
    }


def _joins_two_tables(graph: Graph, table: Table) -> bool:
    """Whether its rows come from several tables of one parameter."""
    paths = {path for count in counted(graph, table, False).counts for path in _inputs(count)}
    return len({path[0] for path in paths}) < len(paths)


def _inputs(count: Node) -> Iterator[tuple[str | int, ...]]:
    cursor = expect(Aggregate, count.op).rows.cursor
    assert cursor is not None
    if cursor.table.source is None:
        yield cursor.table.path
    else:
        yield from (path for held in cursor.table.source.arguments for path in _inputs(held))


def in_cases(graph: Graph, parts: Sequence[Value], value: Value) -> Value:
    """`value`, in whose draws perhaps only one of the `parts` of a tensor moves."""
    if len(parts) < 2:
        return value
    if isinstance(value, Function):
        call = value.call
        return replace(value, call=lambda *given: in_cases(graph, parts, call(*given)))
    if isinstance(value, Distribution):
        return Distribution(lambda: drawn_in_cases(graph, parts, value.draw))
    return value


def drawn_in_cases(graph: Graph, parts: Sequence[Value], draw: Callable[[], Value]) -> Value:
    recorder = graph.recorder
    if recorder.cases is None:
        return draw()
    given = [tuple(_witnesses(graph, part)) for part in parts]
    if sum(map(bool, given)) < 2:
        return draw()
    if any(x is None for each in given for x in each) or recorder.cases >= _MOST_CASES:
        recorder.assumed = "`account` on the parts of a tensor of reals, or of many tensors"
        return draw()
    known = tuple(tuple(x for x in each if x is not None) for each in given)
    recorder.cases += 1
    value = recorder.inside(lambda body: Cases(known, body), draw)
    recorder.cases -= 1
    return value


def _witnesses(graph: Graph, value: Value) -> Iterator[certificate.Table | Node | None]:
    """The private tables and whole numbers in a value, and None for whatever else may move."""
    for _, leaf in values.leaves(value):
        if (
            isinstance(leaf, Table)
            and (table := counted(graph, leaf, _is_unbounded(graph, leaf))).counts
        ):
            yield table
        elif isinstance(leaf, Node) and leaf.exact:
            yield leaf if leaf.sort is Sort.INT else None
        elif not isinstance(leaf, Table | Node):
            yield None


def _is_unbounded(graph: Graph, table: Table) -> bool:
    """Whether a person may have any number of its rows, as in a `users`."""
    for count in counted(graph, table, False).counts:
        rows = Aggregated(count, set(), COUNTED)
        if rows.mask.caps(rows.op.rows, rows.fixed) is None:
            return True
    return False
