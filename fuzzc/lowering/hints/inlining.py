"""Which nodes are written where they are used, and need no variable."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Apply, Node

_DEEPEST, _WIDEST = 2, 45
"""The calls inside one another, and about the characters, of what is inlined."""

_NAME, _NUMBER, _CALL, _OPERATOR = 14, 3, 10, 3
"""Guesses at the characters that each takes."""

_READS = nodes.Column, nodes.RowFact, nodes.Attribute
"""These cost nothing to repeat."""

_ALIASES = nodes.Constant, nodes.Size, nodes.Rename, nodes.Final
_OWN_STATEMENTS = nodes.Input, nodes.State, nodes.Draw, nodes.Relational, nodes.Distinct
_OPERATORS = {"add", "subtract", "multiply", "divide", "scale", "negate", "and", "or", "not"}
_OPERATORS |= {"eq", "ne", "lt", "le", "gt", "ge"}
_CONVERSIONS = Apply("to_real"), Apply("to_exact"), Apply("to_machine")


def inlined(
    every: Sequence[Node],
    roots: Sequence[Node],
    pinned: Set[Node],
    named: Set[Node],
    lines: Mapping[Node, object],
) -> set[Node]:
    """Those that are small, unnamed, and used once, by a step from the same line of the program."""
    readers: dict[Node, list[Node]] = defaultdict(list)
    for reader, need in [*((x, x) for x in roots), *((x, y) for x in every for y in x.needs)]:
        if not isinstance(reader.op, nodes.Rename) or reader is need:
            readers[_source(need)].append(reader)
    pinned = set(map(_source, pinned))
    depths: dict[Node, int] = defaultdict(int)
    widths = {node: _NAME if node.constant is None else _NUMBER for node in every}
    inline = set()
    for node in every:
        op, own, needs = node.op, readers[node], list(map(_source, node.needs))
        depth = max((depths[x] for x in needs), default=0)
        depth += (is_call := not (isinstance(op, Apply) and op.name in _OPERATORS))
        width = (_CALL if is_call else _OPERATOR) + sum(widths[x] for x in needs)
        if isinstance(op, _ALIASES):
            inline.add(node)
        elif node in named or isinstance(op, _OWN_STATEMENTS):
            continue
        elif isinstance(op, _READS):
            in_a_block = isinstance(op, nodes.Column | nodes.RowFact) and not op.cursor.resident
            inline |= {node} if in_a_block or node not in pinned else set()
        elif node in pinned or isinstance(op, nodes.Aggregate) or len(own) != 1:
            continue
        elif depth <= _DEEPEST:
            is_state = isinstance(own[0].op, nodes.Run) and len(own[0].arguments) == 3
            minor = op in _CONVERSIONS or not isinstance(op, Apply | nodes.Reduce | nodes.Window)
            if is_state or width <= _WIDEST and (minor or lines[own[0]] == lines[node]):
                inline.add(node)
                depths[node], widths[node] = depth, width
    return inline


def _source(node: Node) -> Node:
    while isinstance(node.op, nodes.Rename):
        (node,) = node.arguments
    return node
