"""Making nodes: equal ones are shared, and a program that grows past the limits is refused."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from fractions import Fraction
from itertools import count
from typing import TYPE_CHECKING, NoReturn, TypeVar

from fuzzc import limits
from fuzzc.diagnostics import OUR_FAULT, Diagnostic, Span, refusal
from fuzzc.ir.nodes import (
    Aggregate,
    Axis,
    AxisKind,
    Batch,
    Column,
    Constant,
    Cursor,
    Loop,
    Node,
    Op,
    Position,
    Rename,
    RowFact,
    Run,
    Scalar,
    Scope,
    Size,
    Spread,
    TableInput,
    rows_crossed,
)
from fuzzc.ir.shapes import Sort
from fuzzc.lowering.certifying import Recorder
from fuzzc.lowering.key_names import KeyOrigins
from fuzzc.lowering.origins import Origins

if TYPE_CHECKING:
    from fuzzc.lowering.values import Block

T = TypeVar("T")


class Graph:
    """The nodes of one export, and where in the program their making has got to."""

    def __init__(self, span: Span) -> None:
        self.span = span
        self.names: dict[Node, str] = {}
        """What the author called each node."""
        self.hints: dict[Node, str] = {}
        """What to call a node that the author did not name, if it needs a name."""
        self.origins = Origins(span)
        self.key_origins = KeyOrigins()
        self.warnings: dict[Span, Diagnostic] = {}
        self.batch = Batch()
        self.loops: list[Loop] = []
        self.open_blocks: Sequence[Block] = ()
        """The rows of the row functions being evaluated, outermost first. Each binds its axis."""
        self.checks: dict[Node, None] = {}
        """What is asked of the public arguments before anything else is done."""
        self._nodes: dict[object, Node] = {}
        self._row_axes: dict[Node, Axis] = {}
        self._copies: dict[Axis, Axis] = {}
        self._huge: dict[Node, Span] = {}
        self._serials = count()
        self._steps = 0
        size = self.node(Size(), (), Sort.INT, (), scopes=[self.batch])
        self.draws = self.axis(size, AxisKind.DRAWS)
        self.frame = [self.draws]
        """The axes along which each draw made now is independent."""
        self.recorder = Recorder()
        self.marks = count()
        self.stands_for: dict[Node, Node] = {}
        """For each node that is preferred to another, that one."""

    def node(
        self,
        op: Op,
        arguments: tuple[Node, ...],
        sort: Sort,
        axes: tuple[Axis, ...],
        *,
        exact: bool = False,
        sized: Iterable[Axis] = (),
        scopes: Iterable[Scope] = (),
    ) -> Node:
        """The node with these parts. `sized` are the axes whose sizes the operation is told."""
        self.require_unbound(rows_crossed(op, arguments))
        key = (op, arguments, sort, axes)
        if (known := self._nodes.get(key)) is not None:
            return known
        sizes = tuple(axis.size for axis in sized if isinstance(axis.size, Node))
        within = frozenset(scopes).union(*(needed.scopes for needed in arguments + sizes))
        within -= {closed_scope(op)}
        made = Node(op, arguments, sizes, sort, axes, exact, within, next(self._serials))
        self._admit(made)
        self._nodes[key], self.origins[made] = made, self.origins.now
        return made

    def prefer(self, node: Node, equal: Node) -> None:
        """From now on, whoever asks for `node` gets `equal`, which costs less."""
        assert (node.sort, node.axes, node.exact) == (equal.sort, equal.axes, equal.exact)
        self._nodes[node.op, node.arguments, node.sort, node.axes] = equal
        self.stands_for[equal] = node

    def constant(self, value: Scalar) -> Node:
        return self.node(Constant(value), (), sort_of(value), ())

    def axis(
        self, size: int | Node, kind: AxisKind = AxisKind.KEYS, cursor: Cursor | None = None
    ) -> Axis:
        return Axis(kind, next(self._serials), size, cursor)

    def size(self, axis: Axis) -> Node:
        return self.constant(axis.size) if isinstance(axis.size, int) else axis.size

    def row_axis(
        self, size: Node, cursor: Cursor | None, kind: AxisKind = AxisKind.ROWS, fanout: float = 1
    ) -> Axis:
        """An unbound axis for the rows that `size` counts."""
        if size not in self._row_axes:
            within = None if cursor is None or cursor.resident else cursor
            self._row_axes[size] = Axis(kind, next(self._serials), size, within, fanout)
        return self.unbound(self._row_axes[size])

    def table_axis(self, table: TableInput, resident: bool, kind: AxisKind = AxisKind.ROWS) -> Axis:
        """An unbound axis for a table's rows. Inside a row function they get their own pass."""
        depths = [axis.cursor.depth for axis in self.open_rows if axis.cursor]
        resident = resident and not table.private
        cursor = Cursor(table) if resident else Cursor(table, max(depths, default=-1) + 1)
        return self.row_axis(self.row_fact(cursor, "count", ()), cursor, kind)

    @property
    def open_rows(self) -> list[Axis]:
        return [rows.axis for rows in self.open_blocks]

    def unbound(self, axis: Axis) -> Axis:
        """`axis`, or else its first copy that no row function being evaluated has bound."""
        while axis in self.open_rows:
            if axis not in self._copies:
                self._copies[axis] = replace(axis, serial=next(self._serials))
            axis = self._copies[axis]
        return axis

    def require_unbound(self, axis: Axis | None) -> None:
        """Along a bound axis an entry means the one row of its function, and not all the rows."""
        if axis is not None and axis in self.open_rows:
            title = "the code for this fails the compiler's own check: an axis of rows is captured"
            self.refuse("unverified", title, OUR_FAULT)

    @contextmanager
    def inside(self, open_blocks: Sequence[Block]) -> Iterator[None]:
        """What is evaluated here is inside the functions of just these rows."""
        outer, self.open_blocks = self.open_blocks, open_blocks
        try:
            yield
        finally:
            self.open_blocks = outer

    def read(self, op: Column | RowFact, sort: Sort, axes: tuple[Axis, ...]) -> Node:
        source, scopes = op.cursor.table.source, [] if op.cursor.resident else [op.cursor]
        return self.node(op, (source,) if source else (), sort, axes, scopes=scopes)

    def row_fact(
        self, cursor: Cursor, name: str, axes: tuple[Axis, ...], table: str | None = None
    ) -> Node:
        return self.read(RowFact(cursor, name, table), Sort.INT, axes)

    def position(self, axis: Axis) -> Node:
        return self.node(Position(), (), Sort.INT, (axis,), sized=[axis])

    def spread(self, node: Node, axes: tuple[Axis, ...]) -> Node:
        """`node` with exactly these axes, which include its own."""
        if node.axes == axes:
            return node
        return self.node(Spread(), (node,), node.sort, axes, exact=node.exact, sized=axes)

    def name(self, node: Node, name: str) -> None:
        self.names.setdefault(node.arguments[0] if isinstance(node.op, Rename) else node, name)

    def inherit(self, made: Node, original: Node) -> Node:
        """`made`, which does the work of `original` on other operands, so is called the same."""
        if made.op == original.op and made.serial > original.serial:
            self.origins[made] = self.origins[original]
            for called in (self.names, self.hints):
                if original in called:
                    called.setdefault(made, called[original])
        return made

    def step(self, cost: int = 1) -> None:
        """Count work that may make no node, so that it too is bounded."""
        self._steps += cost
        if self._steps > limits.MAX_INLINING_STEPS:
            self._refuse_growth()

    def refuse(self, code: str, title: str, hint: str) -> NoReturn:
        raise refusal(code, title, self.span, hint)

    def require_fit(self, held: Iterable[Node]) -> None:
        """Refuse if one of these arrays, which will be made whole, is too large for that."""
        for node in held:
            if node in self._huge:
                self.span = self._huge[node]
                self._refuse_size(node.axes)

    def _admit(self, node: Node) -> None:
        if len(self._nodes) >= limits.MAX_OPERATIONS:
            self._refuse_growth()
        entries = _entries(node.axes)
        if entries > limits.MAX_TILED_ENTRIES or len(node.axes) > limits.MAX_AXES:
            self._refuse_size(node.axes)
        if entries > limits.MAX_KEYS:
            self._huge[node] = self.span

    def _refuse_size(self, axes: tuple[Axis, ...]) -> NoReturn:
        self.refuse(
            "too-large",
            f"this needs an array of {_entries(axes):,} entries along {len(axes)} axes",
            f"the limits are {limits.MAX_KEYS:,} entries and {limits.MAX_AXES} axes; use "
            "fewer keys, or nest fewer vectors and groups",
        )

    def _refuse_growth(self) -> NoReturn:
        self.refuse(
            "too-large",
            "this grows too large once every call is written out",
            f"an export may have {limits.MAX_OPERATIONS:,} array operations; name a repeated "
            "result with `let`, and repeat steps with `loop` or `for`",
        )


def _entries(axes: tuple[Axis, ...]) -> int:
    return math.prod(axis.size for axis in axes if isinstance(axis.size, int))


def sort_of(value: Scalar) -> Sort:
    match value:
        case bool():
            return Sort.BOOL
        case int():
            return Sort.INT
        case Fraction() | float():
            return Sort.REAL
        case str():
            return Sort.STR
        case date():
            return Sort.DATETIME if isinstance(value, datetime) else Sort.DATE


@contextmanager
def pushed(stack: list[T], item: T) -> Iterator[None]:
    stack.append(item)
    try:
        yield
    finally:
        stack.pop()


def closed_scope(op: Op) -> Scope | None:
    """The scope that a node's arguments are in but the node is not."""
    if isinstance(op, Aggregate) and op.whole:
        return op.rows.cursor
    return op.loop if isinstance(op, Run) else None
