"""A lowered export, and the passes that make one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from fuzzc.diagnostics import Diagnostic
from fuzzc.ir import sifts, values
from fuzzc.ir.boundary import Inputs, Result, result_of, returned, with_key_names
from fuzzc.ir.distances import Distances
from fuzzc.ir.evaluate import Evaluator
from fuzzc.ir.graph import Graph
from fuzzc.ir.nodes import Cursor, Node, TableInput
from fuzzc.ir.schedule import Block, Scheduler
from fuzzc.ir.slabs import Slabs, planned
from fuzzc.ir.verify import verify
from fuzzc.typing.core.shapes import DistShape, Shape
from fuzzc.typing.core.terms import Export


@dataclass(frozen=True)
class Procedure:
    """`setup` runs once for a call. `release` runs for each chunk of its draws.

    Before either, `checks` runs on the public arguments, and may refuse them.
    """

    export: Export
    tables: tuple[TableInput, ...]
    scalars: tuple[Node, ...]
    checks: Block
    setup: Block
    release: Block
    result: Result
    shape: Shape
    """The result's, with the names of its keys."""
    slabs: Slabs
    sifts: Mapping[Cursor, tuple[sifts.Sift, ...]]
    names: Mapping[Node, str]
    hints: Mapping[Node, str]
    warnings: tuple[Diagnostic, ...]

    def nodes(self) -> Iterator[Node]:
        yield from self.setup.nodes()
        yield from self.release.nodes()


def released_shape(export: Export) -> Shape:
    return export.result.item if isinstance(export.result, DistShape) else export.result


def lower(export: Export) -> Procedure:
    graph = Graph(export.span)
    inputs = Inputs(graph)
    procedure = scheduled(export, graph, inputs, evaluated(Evaluator(graph), inputs, export))
    verify(export, (procedure.setup, procedure.release), list(returned(procedure.result)))
    return procedure


def scheduled(export: Export, graph: Graph, inputs: Inputs, value: values.Value) -> Procedure:
    """The work that `value` needs, in order. It is not yet verified."""
    shape = released_shape(export)
    result = result_of(graph, value, shape, (graph.draws,))
    roots = [leaf.node for leaf in returned(result)]

    scheduler = Scheduler([*roots, *graph.checks])
    release = scheduler.block(graph.batch, roots)
    setup = scheduler.block(None, release.free)
    checks = scheduler.block(None, graph.checks)
    every = [*setup.nodes(), *release.nodes()]
    slabs = planned(every, [*roots, *checks.nodes()])
    held = (node for node in every if node not in slabs.deferred and node not in slabs.sparse)
    graph.require_room([*held, *checks.nodes()])
    tables, scalars = tuple(inputs.tables), tuple(inputs.scalars)
    return Procedure(
        export,
        tables,
        scalars,
        checks,
        setup,
        release,
        result,
        with_key_names(graph, shape, [value]),
        slabs,
        sifts.planned(setup, every, inputs.tables),
        graph.names,
        graph.hints,
        tuple(graph.warnings.values()),
    )


def evaluated(evaluator: Evaluator, inputs: Inputs, export: Export) -> values.Value:
    arguments = [inputs.add(parameter) for parameter in export.parameters]
    value = evaluator.closed(export.body)
    for parameter, argument in zip(export.parameters, arguments, strict=True):
        moves: Distances = {} if parameter.guarantee is None else {parameter.name: Decimal(1)}
        value = values.call(value, argument, moves)
    if isinstance(export.result, DistShape):
        value = values.draw(value)
    return value
