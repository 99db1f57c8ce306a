"""The constants that a program sets against each column: the values worth giving a new row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Node, Path, Scalar
from fuzzc.ir.procedure import Procedure
from fuzzc.ir.shapes import Sort
from fuzzc.typing.core.static_keys import Key, scalars_of

_KEYS = 32
_DEPTH = 3


def hints_of(procedure: Procedure, table: Path) -> dict[Path, list[Scalar]]:
    """For each column, what it is compared with, clipped to or grouped by."""
    read: dict[Node, frozenset[Path]] = {}
    hints: dict[Path, dict[Scalar, None]] = defaultdict(dict)
    for node in sorted(procedure.nodes(), key=lambda node: node.serial):
        if isinstance(node.op, nodes.Column) and node.op.cursor.table.path == table:
            columns = frozenset([node.op.path])
        else:
            columns = frozenset().union(*(read.get(argument, ()) for argument in node.arguments))
        for column in columns:
            hints[column].update(dict.fromkeys(_constants(node, _DEPTH)))
        # What is done after a test says nothing of the values that were tested.
        if node.along_rows and node.sort is not Sort.BOOL:
            read[node] = columns
    return {column: list(found) for column, found in hints.items()}


def _constants(node: Node, depth: int) -> Iterator[Scalar]:
    match node.op:
        case nodes.Constant(value):
            yield value
        case nodes.KeyAt(keys) | nodes.Lookup(keys):
            yield from (scalar for key in _some(keys.values) for scalar in scalars_of(key))
        case nodes.Apply(_, statics) | nodes.Aggregate(_, statics):
            yield from (static for static in statics if static is not None)
    for argument in node.arguments if depth else ():
        if not argument.along_rows:
            yield from _constants(argument, depth - 1)


def _some(keys: Sequence[Key]) -> list[Key]:
    return [*keys[:: -(-len(keys) // _KEYS)], keys[-1]]
