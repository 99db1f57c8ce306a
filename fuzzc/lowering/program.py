"""The passes that lower an export."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from fuzzc.diagnostics import OUR_FAULT, Diagnostic, refusal
from fuzzc.ir.procedure import Procedure, returned
from fuzzc.ir.shapes import DistShape, Shape
from fuzzc.ir.signature import Signature
from fuzzc.ir.steps import scans_by_table
from fuzzc.lowering import pushdown, values
from fuzzc.lowering.boundary import Inputs, result_of, with_key_names
from fuzzc.lowering.distances import Distances
from fuzzc.lowering.evaluate import Evaluator
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.hints import hints
from fuzzc.lowering.invariants import hoisted
from fuzzc.lowering.schedule import Scheduler
from fuzzc.lowering.tiling import planned
from fuzzc.lowering.tracing import Tracing
from fuzzc.typing.core.terms import Export
from fuzzc.verify import Verified, verify
from fuzzc.verify.secrecy import LeakError
from fuzzc.verify.structure import MalformedError


def released_shape(export: Signature) -> Shape:
    return export.result.item if isinstance(export.result, DistShape) else export.result


def lower(export: Export) -> tuple[Verified, Iterable[Diagnostic]]:
    """The verified procedure, and the warnings that were found on the way."""
    graph = Graph(export.span)
    inputs = Inputs(graph)
    procedure = scheduled(export, graph, inputs, evaluated(Tracing(graph), inputs, export))
    try:
        return verify(procedure), graph.warnings.values()
    except LeakError as error:
        title = f"a private value in `{export.name}` is rounded or released before it gets noise"
        raise refusal("private-value-escapes", title, export.span, OUR_FAULT) from error
    except MalformedError as error:
        title = f"the code for `{export.name}` fails the compiler's own check: {error}"
        raise refusal("unverified", title, export.span, OUR_FAULT) from error


def scheduled(export: Export, graph: Graph, inputs: Inputs, value: values.Value) -> Procedure:
    """The work that `value` needs, in order. It is not yet verified."""
    shape = released_shape(export)
    result = result_of(graph, value, shape, (graph.draws,))
    roots = [leaf.node for leaf in returned(result)]

    scheduler = Scheduler([*roots, *graph.checks])
    release = scheduler.block(graph.batch, roots)
    setup, release = hoisted(scheduler.block(None, release.free), release)
    checks = scheduler.block(None, graph.checks)
    every = [*setup.nodes(), *release.nodes()]
    tiles = planned(every, [*roots, *checks.nodes()])
    held = (node for node in every if node not in tiles.deferred and node not in tiles.sparse)
    graph.require_fit([*held, *checks.nodes()])
    tables, scalars = tuple(inputs.tables), tuple(inputs.scalars)
    return Procedure(
        export,
        tables,
        scalars,
        checks,
        setup,
        release,
        result,
        graph.draws,
        graph.recorder.term,
        with_key_names(graph, shape, [value]),
        tiles,
        pushdown.planned(scans_by_table(setup, release), inputs.tables),
        hints(graph, checks, setup, release, [*roots, *scalars], tiles),
    )


def evaluated(evaluator: Evaluator, inputs: Inputs, export: Export) -> values.Value:
    arguments = [inputs.add(parameter) for parameter in export.parameters]
    value = evaluator.closed(export.body)
    for parameter, argument in zip(export.parameters, arguments, strict=True):
        moves: Distances = {} if parameter.guarantee is None else {parameter.name: Fraction(1)}
        value = values.call(value, argument, moves)
    if isinstance(export.result, DistShape):
        value = values.draw(value)
    return value
