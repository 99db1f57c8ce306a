"""What is only for looks or for memory. A mistake here cannot change a result."""

from collections.abc import Sequence

from fuzzc.ir.nodes import Draw, Node, in_order
from fuzzc.ir.procedure import Hints, Tiles
from fuzzc.ir.steps import Body, Repeat, Scan
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.hints import sizing
from fuzzc.lowering.hints.comments import Comments
from fuzzc.lowering.hints.inlining import inlined
from fuzzc.lowering.hints.names import names
from fuzzc.lowering.hints.repeats import repeated
from fuzzc.lowering.tiling import tile_sizes

_LARGE = 10_000


def hints(
    graph: Graph, checks: Body, setup: Body, release: Body, roots: Sequence[Node], tiles: Tiles
) -> Hints:
    """For the nodes of the three bodies. Each of the `roots` is read once more, from outside."""
    bodies = checks, setup, release
    every = in_order({*roots, *(node for body in bodies for node in body.nodes())})
    nested = [step for body in bodies for step in body.nested()]
    pinned = {*release.free}.union(
        *(x.reads if isinstance(x, Repeat) else x.body.free for x in nested)
    )
    quoted = Comments(graph.origins.home)
    comments = {node: quoted(graph.origins[node]) for node in every}
    own_lines = {node: lines[0] for node, lines in comments.items()}
    inline = inlined(every, roots, pinned, graph.names.keys(), own_lines)
    drawn = {node: graph.origins[node].own for node in every if isinstance(node.op, Draw)}
    return Hints(
        names(graph, every, inline),
        comments,
        inline,
        {node for node in every if sizing.entries(node) >= _LARGE},
        sizing.draw_width(release),
        sizing.row_widths([x for x in nested if isinstance(x, Scan)]),
        tile_sizes(every, tiles),
        repeated(setup, release),
        {node: (span.start, span.end) for node, span in drawn.items()},
    )
