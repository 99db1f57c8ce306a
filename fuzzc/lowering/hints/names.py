"""What to call each value: as the program does, or else by its role."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Node
from fuzzc.ir.procedure import label
from fuzzc.lowering.graph import Graph

_LONGEST = 32
"""A longer name is not built into another."""

_OPERATORS = {
    "add": ("plus", "sum"),
    "subtract": ("minus", "difference"),
    "multiply": ("times", "product"),
    "divide": ("over", "ratio"),
    "min": ("or_less", "minimum"),
    "max": ("or_more", "maximum"),
    "eq": ("is", "equal"),
    "ne": ("is_not", "different"),
    "lt": ("below", "below"),
    "le": ("at_most", "at_most"),
    "gt": ("above", "above"),
    "ge": ("at_least", "at_least"),
    "and": ("and", "passes"),
    "or": ("or", "passes"),
}
"""A word for between two operands that have plain names, and one for after a subject."""

_ROLES = {
    "to_real": "{first}_as_real",
    "to_exact": "exact_{first}",
    "to_machine": "{first}_value",
    "scale": "scaled_{subject}",
    "negate": "minus_{subject}",
    "clip": "clipped_{subject}",
    "not": "not_{first}",
    "count": "row_count",
    "where": "{subject}_case",
    "stack": "{subject}_vector",
    "partition_by": "partition_by_{last}",
    "partition_count": "partition_count",
    "of_partition": "{second}_of_partition",
    "representatives": "one_row_each",
    "lookup": "{first}_group",
    "locate": "{last}_group",
    "find": "{last}_group",
    "distinct_keys": "{last}_keys",
    "key_counts": "{last}_counts",
    **dict.fromkeys(("discover", "discover_counts", "discover_counts_gaussian"), "selected_keys"),
    "selectedcounts": "count_of_group",
    "position": "keys",
    "keyat": "keys",
    "coin": "sampled",
    "secret": "coin_key",
    "kept_rows": "sample",
    "sampled_rows": "sample",
    "split_text": "{first}_pieces",
    "collect": "collected_{last}",
    "top_k": "among_first",
    "ranks": "rank_in_partition",
    "row_number": "rank",
    "lag": "previous_{last}",
    "lead": "next_{last}",
    "running_sum": "running_{last}",
    "digest": "{first}_hash",
    "canonical": "{first}",
    "distinct": "distinct_{last}",
    "bound": "within_bound",
    "bound_keys": "within_key_bound",
    **dict.fromkeys(("floor", "ceil", "round"), "whole_{subject}"),
    **dict.fromkeys(("norm_l1", "norm_l2"), "{subject}_norm"),
}
"""Any other operation gives its own name and its subject."""

_ATTRIBUTES = {"size": "count", "parts": "listed", "left": "left_row", "right": "right_row"}


def names(graph: Graph, every: Sequence[Node], inlined: Set[Node]) -> dict[Node, str]:
    """Variables that would share a name say in which join, binding or call they were made."""
    roles, origins = _Roles(graph, every), graph.origins
    called, variables = dict(roles.names), [node for node in every if node not in inlined]
    for alike in _sharing(variables, called):
        called |= {x: f"{called[x]}_after_{roles.joins[x]}" for x in alike if x in roles.joins}
    paths: list[Callable[[Node], Sequence[str]]] = [
        lambda node: origins[node].bindings,
        lambda node: ["row"] * node.along_rows,
        lambda node: origins[node].calls,
    ]
    for path in paths:
        for alike in _sharing(variables, called):
            for node, words in _distinctions({x: path(x) for x in alike}).items():
                new = (x for x in words if f"_{x}_" not in f"_{called[node]}_")
                is_parameter = isinstance(node.op, nodes.Input)
                called[node] = "_".join([*(() if is_parameter else new), called[node]])
    return called


def _sharing(variables: Iterable[Node], called: Mapping[Node, str]) -> list[list[Node]]:
    groups = defaultdict(list)
    for node in variables:
        groups[called[node]].append(node)
    return [group for group in groups.values() if len(group) > 1]


def _distinctions(paths: Mapping[Node, Sequence[str]]) -> dict[Node, list[str]]:
    """The steps of each path at which it parts from some other."""
    starts = {tuple(path[:at]) for path in paths.values() for at in range(1, len(path) + 1)}
    ways = Counter(start[:-1] for start in starts) + Counter({*map(tuple, paths.values())})
    return {
        node: [word for at, word in enumerate(path) if ways[tuple(path[:at])] > 1]
        for node, path in paths.items()
    }


class _Roles:
    """A node's subject is the nearest name of the program's that it is computed from."""

    def __init__(self, graph: Graph, every: Sequence[Node]) -> None:
        self.names: dict[Node, str] = {}
        self.joins: dict[Node, str] = {}
        """For a column that was brought to the rows of a join, that join's right table."""
        self._subjects: dict[Node, str] = {}
        self._tables: dict[Node, str] = {}
        self._graph = graph
        hints = {_unconverted(node): hint for node, hint in graph.hints.items()}
        for node in every:
            if node.constant is not None:
                self.names[node] = _spelled(node.constant)
                continue
            inner, own = _moved(node), graph.names.get(node) or _read(node)
            if table := _table(node) or self._first(self._tables, node.arguments):
                self._tables[node] = table
            if isinstance(node.op, nodes.Take) and inner:
                index = node.arguments[-1]
                self.joins |= {node: self.joins[index]} if index in self.joins else {}
            elif isinstance(node.op, nodes.Attribute) and node.arguments[0] in self.joins:
                self.joins[node] = self.joins[node.arguments[0]]
            # A key's position says more than the hint that every grouping has.
            if not (own or inner or isinstance(node.op, nodes.Lookup)):
                own = hints.get(node)
            rows_first = sorted(node.arguments, key=lambda each: not each.along_rows)
            if subject := own or self._first(self._subjects, [inner] if inner else rows_first):
                self._subjects[node] = subject
            self.names[node] = own or (self.names[inner] if inner else self._described(node))

    def _first(self, known: Mapping[Node, str], among: Iterable[Node]) -> str | None:
        return next((known[node] for node in among if node in known), None)

    def _described(self, node: Node) -> str:
        op, arguments, bindings = node.op, node.arguments, self._graph.origins[node].bindings
        subject = self._subjects.get(node) or (bindings[-1] if bindings else "constant")
        own = [x if len(x := self.names[each]) <= _LONGEST else subject for each in arguments]
        kind: str = getattr(op, "name", type(op).__name__.lower())
        if isinstance(op, nodes.Attribute):
            return f"{own[0]}_{_ATTRIBUTES.get(kind, kind)}"
        if isinstance(op, nodes.Take):
            return f"{own[0]}_at_{own[-1]}"
        if isinstance(op, nodes.Lookup) and not op.missing:
            return own[0]
        if kind == "KeyIndex":
            keys = [key for key in own[1:] if key != "person"] or own[1:] or ["nothing"]
            self._tables[node] = self._first(self._tables, (*arguments[1:], *node.needs)) or keys[0]
            return "index_by_" + "_and_".join(keys)
        if kind == "pairs":
            self.joins[node] = self._tables[arguments[1]]
            return f"{self.joins[node]}_join"
        if kind in _OPERATORS and len(own) == 2:
            return self._operation(node, kind, own, subject)
        usual = "noisy_{subject}" if isinstance(op, nodes.Draw) else "{kind}_of_{subject}"
        first, second, *_ = *own, subject, subject
        words = {"first": first, "second": second, "last": (own or [subject])[-1]}
        return _ROLES.get(kind, usual).format(kind=kind, subject=subject, **words)

    def _operation(self, node: Node, kind: str, operands: Sequence[str], subject: str) -> str:
        """A part of a longer expression is called after what that is for."""
        (between, after), origin = _OPERATORS[kind], self._graph.origins[node]
        plain = [
            x.constant is not None or self.names[x] == self._subjects.get(x) for x in node.arguments
        ]
        if kind == "divide" and node.arguments[1].constant == 2 and node in self._subjects:
            return f"half_{operands[0]}"
        if all(plain) and node in self._subjects:
            return f"_{between}_".join(operands)
        return f"{origin.bindings[-1] if origin.bindings else subject}_{after}"


def _spelled(constant: object) -> str:
    text = str(constant).lower()
    return text if text.isalnum() and len(text) <= 12 else "constant"


def _unconverted(node: Node) -> Node:
    """A public table's aggregate has its hint only once it is a machine number."""
    return node.arguments[0] if node.op == nodes.Apply("to_machine") else node


def _table(node: Node) -> str | None:
    match node.op:
        case nodes.RowFact(cursor, _, table):
            return table or label(cursor.table.path)
        case nodes.Column(cursor):
            size = node.axes[-1].size
            return _table(size) if isinstance(size, Node) else label(cursor.table.path)
    return None


def _read(node: Node) -> str | None:
    """The name of a column or a fact. In a `people`, a column's path starts with its table."""
    match node.op:
        case nodes.RowFact(_, "count" | "start" | "number" | "rank" as fact):
            return f"{_table(node)}_{fact}"
        case nodes.RowFact(_, fact):
            return fact
        case nodes.Column(_, path, presence):
            path = path[1:] if path[1:] and path[0] == _table(node) else path
            named = label(path if any(isinstance(step, str) for step in path) else ("row", *path))
            return f"has_{named}" if presence else named
    return None


def _moved(node: Node) -> Node | None:
    """The node whose entries these are: laid out anew, on other rows, or at the end of a loop."""
    match node.op:
        case nodes.Rename() | nodes.Spread():
            inner = node.arguments[0]
        case nodes.Take(axes) if all(axis.is_rows for axis in axes) or node.along_rows:
            inner = node.arguments[0]
        case nodes.Final(index):
            inner = node.arguments[0].arguments[index]
        case _:
            return None
    return inner if inner.constant is None else None
