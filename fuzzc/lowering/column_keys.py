"""The warning for `v[k]` with a key from a table. A key that `v` lacks reads its first entry."""

from fuzzc.diagnostics import Diagnostic, Span
from fuzzc.ir.nodes import Apply, Column, Node, Reduce, Rename, Spread, Stack, Take
from fuzzc.ir.shapes import Sort
from fuzzc.lowering.graph import Graph


def warn_of_column(graph: Graph, key: Node, span: Span) -> None:
    if _is_from_column(graph, key):
        graph.warnings[span] = Diagnostic(
            "key-from-column",
            "this key comes from a table, and one that the vector lacks reads its first entry",
            span,
            "write `get(v, k) ?? default`",
        )


def _is_from_column(graph: Graph, key: Node) -> bool:
    """A column that only chooses among the program's own values, by a test or an index, is not."""
    waiting, seen = [key], set()
    while waiting:
        node = waiting.pop()
        if node in seen or node.sort is Sort.BOOL or not node.along_rows:
            continue
        seen.add(node)
        graph.step()
        match node.op:
            case Column():
                return True
            case Take():
                waiting.append(node.arguments[0])
            case Apply() | Rename() | Spread() | Stack() | Reduce("total" | "cumsum"):
                waiting += node.arguments
    return False
