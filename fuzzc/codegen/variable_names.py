"""What to call a value that the author left unnamed: after what it is made from."""

from __future__ import annotations

from collections.abc import Mapping

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Node
from fuzzc.ir.procedure import Procedure, label

_OPERATORS = {
    "add": ("plus", "shifted", "sum"),
    "subtract": ("minus", "shifted", "difference"),
    "multiply": ("times", "scaled", "product"),
    "divide": ("over", "scaled", "ratio"),
    "min": ("or", "capped", "least"),
    "max": ("or", "raised", "greatest"),
}
"""A word for between two named operands, for before the only one, and for after a subject."""

_CONVERSIONS = {"to_real": "{}_as_real", "to_exact": "exact_{}", "to_machine": "{}_value"}

_OF_SUBJECTS = {
    "scale": "scaled_{}",
    "negate": "minus_{}",
    "clip": "clipped_{}",
    "not": "not_{}",
    "take": "{}_entry",
    "count": "row_count",
    "where": "{}_case",
    "stack": "{all}_vector",
    "partition_by": "{all}_partitions",
    "partition_count": "number_of_partitions",
    "of_partition": "{last}_by_partition",
    "lookup": "{}_group",
    "locate": "{last}_group",
    "find": "{}_group",
    "distinct_keys": "listed_{last}",
    "parts": "{}_key",
    "key_counts": "{last}_key_counts",
    "discover": "found",
    "selectedcounts": "count_of_group",
    "position": "keys",
    "keyat": "keys",
    "representatives": "first_of_person",
    "coin": "sampled",
    "KeyIndex": "index_by_{last}",
    **dict.fromkeys(("kept_rows", "sampled_rows"), "sample"),
    "pairs": "matches",
    "split_text": "{}_pieces",
    "left": "owner_row",
    "right": "matching_row",
    "size": "new_row_count",
    "item": "{}_piece",
    "valid": "is_real_row",
    "matched": "matched",
    "top_k": "among_first",
    "ranks": "place_among_siblings",
    "digest": "{}_hash",
    "canonical": "{}_key",
    "distinct": "distinct_{last}",
    "secret": "coin_key",
    **dict.fromkeys(("floor", "ceil", "round"), "whole_{}"),
    **dict.fromkeys(("norm_l1", "norm_l2"), "{all}_norm"),
    **dict.fromkeys(("bound", "bound_keys"), "within_bound"),
    **dict.fromkeys(("eq", "ne", "lt", "le", "gt", "ge", "and", "or"), "{}_passes"),
}
"""Names made from subjects. Any other operation gives its own name and its first subject."""


class NameHints:
    """A node's subjects are the nearest two names of the program's that it is computed from."""

    def __init__(self, procedure: Procedure, same: Mapping[Node, Node]) -> None:
        self._hints: dict[Node, str] = {}
        self._subjects: dict[Node, list[str]] = {}
        used = {*procedure.scalars, *procedure.nodes(), *procedure.checks.nodes()}
        every = sorted(used, key=lambda node: node.serial)
        hints = {_unconverted(node): hint for node, hint in procedure.hints.items()}
        for node in every:
            if node.constant is not None:
                continue
            # Every grouping has the same hint, so its key says more.
            hint = None if isinstance(node.op, nodes.Lookup) else hints.get(node)
            inner = same.get(node) or _moved(node)
            if own := procedure.names.get(node) or _column(node) or hint:
                self._hints[node], self._subjects[node] = own, [own]
            elif inner in self._hints:
                self._hints[node] = self._hints[inner]
                self._subjects[node] = self._subjects[inner]
            else:
                rows_first = sorted(node.arguments, key=lambda each: not each.along_rows)
                found = (x for each in rows_first for x in self._subjects.get(each, ()))
                self._subjects[node] = list(dict.fromkeys(found))[:2]
                self._hints[node] = self._described(node)

    def __getitem__(self, node: Node) -> str:
        return self._hints[node]

    def _described(self, node: Node) -> str:
        kind: str = getattr(node.op, "name", type(node.op).__name__.lower())
        subjects = self._subjects[node] or ["value"]
        operands = [self._hints[x] for x in node.arguments if x in self._hints]
        if kind in _CONVERSIONS:
            return _CONVERSIONS[kind].format((operands or subjects)[0])
        if kind in _OPERATORS:
            between, before, after = _OPERATORS[kind]
            if operands != subjects:
                return f"{subjects[0]}_{after}"
            return f"_{between}_".join(operands) if operands[1:] else f"{before}_{operands[0]}"
        usual = "noisy_{}" if isinstance(node.op, nodes.Draw) else f"{kind}_of_{{}}"
        pattern = _OF_SUBJECTS.get(kind, usual)
        return pattern.format(subjects[0], all="_".join(subjects), last=subjects[-1])


def _unconverted(node: Node) -> Node:
    """A public table's aggregate has its hint only once it is a machine number."""
    return node.arguments[0] if node.op == nodes.Apply("to_machine") else node


def _column(node: Node) -> str | None:
    if not isinstance(node.op, nodes.Column):
        return None
    named = any(isinstance(step, str) for step in node.op.path)
    return label(node.op.path) if named else label(("row", *node.op.path))


def _moved(node: Node) -> Node | None:
    """The node whose entries these are, laid out anew or at the end of a loop."""
    match node.op:
        case nodes.Rename() | nodes.Spread():
            return node.arguments[0]
        case nodes.Final(index):
            return node.arguments[0].arguments[index]
    return None
