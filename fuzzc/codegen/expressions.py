"""One node as one Python expression."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from fuzzc.codegen.literals import Literals
from fuzzc.codegen.source import Code, atom, call, infix, list_of, positive, prefix, tuple_of
from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Apply, Axis, AxisKind, Draw, Node, Take, ordered, without
from fuzzc.ir.shapes import Sort

_INFIX = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "and": "&", "or": "|"}
_INFIX |= {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_PREFIX = {"negate": "-", "not": "~"}
_FUNCTIONS = {"min": "minimum", "max": "maximum", "abs": "absolute", "round": "nearest"}
_CLASSES = {"sum": "RealSum", "sum_int": "IntSum"}
"""Any other aggregate has an accumulator of its own name, such as `FloatSumL1`."""

_KEYWORDS = {
    **dict.fromkeys(("clip", "sum", "sum_int", "float_sum"), ("lo", "hi")),
    **dict.fromkeys(("sum_l1", "sum_l2", "float_sum_l1", "float_sum_l2"), ("bound",)),
    **dict.fromkeys(("bound", "bound_keys"), ("row_hash", "most", "salt")),
    **dict.fromkeys(("laplace", "above_threshold"), ("scale", "shape")),
    **dict.fromkeys(("geometric", "select"), ("rate", "shape")),
    "gaussian": ("sigma", "shape"),
    "randomized_response": ("epsilon", "shape"),
    "discover": ("epsilon", "delta", "shape"),
    "discover_counts": ("rate", "threshold", "chance", "shape"),
    "discover_counts_gaussian": ("sigma", "threshold", "shape"),
    "top_k": ("most", "descending"),
}
"""What the runtime calls each operation's last arguments."""


class Expressions:
    """Writes nodes in terms of `known`, the text of each node written before them."""

    def __init__(
        self, literals: Literals, tables: Mapping[nodes.TableInput, str], noise: str, draws: str
    ) -> None:
        self.known: dict[Node, Code] = {}
        self.blocks: dict[nodes.Cursor, str] = {}
        """The variable that holds each cursor's block of rows."""
        self._literals, self._rt, self._tables = literals, literals.rt, tables
        self.noise, self.draws = noise, draws

    def of(self, node: Node) -> Code:
        rt, arguments = self._rt, node.arguments
        match node.op:
            case nodes.Constant(value):
                return self._literals.machine(value)
            case nodes.Size():
                return atom(self.draws)
            case nodes.Position():
                return call(f"{self._literals.np}.arange", self._size(node.axes[0]))
            case nodes.Column(cursor, path, presence):
                key = repr(path[0] if len(path) == 1 else path)
                return self._read(cursor, f".present({key})" if presence else f"[{key}]")
            case nodes.RowFact(cursor, name, table):
                part = f".{name}" if table is None else f".table({table!r}).{name}"
                return self._read(cursor, part)
            case Apply():
                return self._applied(node, node.op)
            case nodes.KeyAt(keys, scalar):
                positions = self.aligned(arguments[0], node.axes)
                return call(f"{self._literals.keys(keys)}.at", positions, scalar=scalar or None)
            case nodes.Lookup(keys, missing):
                method = "position" if missing else "position_or_first"
                sought = (self.aligned(part, node.axes) for part in arguments)
                return call(f"{self._literals.keys(keys)}.{method}", *sought)
            case nodes.Stack(axis):
                parts = (self.aligned(part, without(node.axes, axis)) for part in arguments)
                return call(f"{rt}.stack", list_of(parts), axis=node.axes.index(axis))
            case nodes.Reduce(name, axis):
                along = arguments[0].axes.index(axis)
                return call(f"{rt}.{name}", self.known[arguments[0]], axis=along)
            case nodes.Rename():
                return self.known[arguments[0]]
            case Take():
                return self._taken(node, node.op)
            case nodes.Spread():
                repeated = self.aligned(arguments[0], node.axes)
                sizes = (None if a.kind is AxisKind.DRAWS else self._size(a) for a in node.axes)
                return call(f"{rt}.spread", repeated, tuple_of(sizes))
            case nodes.Window(name, statics):
                rows = arguments[0].axes[-1]
                axes = (*without(ordered(*(x.axes for x in arguments)), rows), rows)
                operands = [self.aligned(x, axes) for x in arguments]
                last = [operands.pop(), *statics] if name.startswith("bound") else statics
                return call(f"{rt}.{name}", *operands, *_named(name, last))
            case nodes.Relational(name):
                return self.relational(node, name)
            case nodes.Distinct():
                return self._distinct(node, node.op)
            case Aggregate():
                return self.fed(node, f"{self.accumulator(node)}.of")
            case Draw():
                return self._drawn(node, node.op)
            case nodes.Attribute(name, index):
                attribute = name if index is None else f"{name}[{index}]"
                code = self.known[arguments[0]].followed_by(f".{attribute}")
                return atom(code.text) if isinstance(arguments[0].op, Draw) else code
            case nodes.SelectedCounts():
                counts, found = arguments
                assert isinstance(found.op, Draw)
                parents = [counts.axes.index(parent) for parent in found.op.parents]
                return call(
                    f"{self.known[counts]}.counts", self.known[found], parents=parents or None
                )
            case nodes.Final(index):
                return self.known[arguments[0].arguments[index]]
            case _:
                return self.known[node]

    def aligned(self, node: Node, axes: Sequence[Axis] | None = None) -> Code:
        """`node` as an array that broadcasts along `axes`."""
        code = self.known[node]
        if isinstance(node.constant, str):
            return call(f"{self._rt}.text", code)
        return code if axes is None else self._laid_out(code, node.axes, axes)

    def relational(self, node: Node, function: str) -> Code:
        assert isinstance(op := node.op, nodes.Relational)
        operands = [self.aligned(x, (*op.lanes, op.rows)) for x in node.arguments]
        if node.arguments[0].constant is True:
            operands[0] = atom(f"{self._rt}.ALL_ROWS")
        named = {
            key: self._literals.exact(value) if isinstance(value, Fraction) else repr(value)
            for key, value in op.options
            if value is not None
        }
        return call(f"{self._rt}.{function}", self._size(op.rows), *operands, **named)

    def accumulator(self, node: Node, sparse_along: Axis | None = None) -> Code:
        assert isinstance(op := node.op, Aggregate)
        groups = list_of(map(self._size, op.groups)) if op.groups else None
        if sparse_along is not None:
            return call(f"{self._rt}.SparseCount", groups, major=op.groups.index(sparse_along))
        bounds = _named(op.name, map(self._literals.exact, op.statics))
        checked = op.name == "sum" and isinstance(node.arguments[-1].op, nodes.Column)
        kind = f"{self._rt}.{_CLASSES.get(op.name) or op.name.title().replace('_', '')}"
        in_order = (op.name.startswith("float_") and not op.whole) or None
        depth = len(axes) if (axes := nodes.clipped_axes(node))[1:] else None
        options = {"never_nan": checked or None, "in_order": in_order, "depth": depth}
        return call(kind, *bounds, groups=groups, **options)

    def fed(self, node: Node, method: str) -> Code:
        """A call that gives an aggregate's arguments to its accumulator."""
        assert isinstance(op := node.op, Aggregate)
        keep, *rest = (self.aligned(x, (*op.lanes, op.rows)) for x in node.arguments)
        keys, values = rest[: len(op.groups)], rest[len(op.groups) :]
        where = None if node.arguments[0].constant is True else keep
        by = list_of(keys) if keys else None
        return call(method, self._size(op.rows), *values, where=where, by=by)

    def _read(self, cursor: nodes.Cursor, part: str) -> Code:
        """What a kernel takes of a resident table needs a variable, or it would take the table."""
        if cursor.resident:
            return Code(f"{self._tables[cursor.table]}.whole{part}")
        return atom(self.blocks[cursor] + part)

    def _distinct(self, node: Node, op: nodes.Distinct) -> Code:
        """Each part comes with the place of each of its lanes among all the lanes."""
        parts = (
            tuple_of([self.known[x], [op.lanes.index(a) for a in x.axes if a in op.lanes]])
            for x in node.arguments
        )
        return call(f"{self._rt}.distinct_rows", len(op.lanes), *parts)

    def by_tiles(self, node: Node, function: str, axis: Axis, place: int, step: int) -> Code:
        tiling = {"axis": place, "length": self._size(axis), "step": positive(step)}
        if not isinstance(op := node.op, Draw):
            return call(f"{self._rt}.from_tiles", function, **tiling)
        scores = call(f"{self._rt}.Tiles", function, **tiling)
        rate = self._literals.exact(op.statics[0])
        drawn = call(f"{self.noise}.select", scores, rate=rate, shape=self._shape(op.frame))
        return self._guarded(node, op, drawn)

    def _guarded(self, node: Node, op: Draw, drawn: Code) -> Code:
        if op.guard is None:
            return drawn
        zero = {Sort.REAL: 0.0, Sort.BOOL: False}.get(node.sort, 0)
        return call(f"{self._rt}.where", self.aligned(op.guard, op.frame), drawn, zero)

    def _laid_out(self, code: Code, own: Sequence[Axis], axes: Sequence[Axis]) -> Code:
        order = [own.index(axis) for axis in axes if axis in own]
        if order != sorted(order):
            code = call(f"{self._rt}.transpose", code, tuple_of(order))
        index = [":" if axis in own else "None" for axis in axes]
        while index and index[0] == "None":
            del index[0]
        while index and index[-1] == ":":
            del index[-1]
        return code.followed_by(list_of(index)) if index else code

    def _size(self, axis: Axis) -> object:
        return axis.size if isinstance(axis.size, int) else self.known[axis.size]

    def _shape(self, axes: Sequence[Axis]) -> str:
        return tuple_of(map(self._size, axes))

    def _applied(self, node: Node, op: Apply) -> Code:
        operands = [self.aligned(argument, node.axes) for argument in node.arguments]
        statics = [self._literals.exact(static) for static in op.statics]
        if op.name == "to_exact":
            value = node.arguments[0].constant
            number = self._literals.exact(value) if isinstance(value, Fraction) else operands[0]
            return call(f"{self._rt}.exact", number)
        if op.name == "to_machine":
            return operands[0].followed_by(".to_int()" if node.sort is Sort.INT else ".to_float()")
        if op.name == "scale":
            return infix(operands[0], "*", statics[0])
        if op.name in ("locate", "find"):
            return call(f"{operands[0]}.position", *operands[1:])
        if all(isinstance(x.constant, int | Fraction | float) for x in node.arguments):
            # Python's own numbers would raise on 1 / 0, and would not wrap as int64 does.
            operands[0] = call(f"{self._literals.np}.asarray", operands[0])
        if op.name in _INFIX:
            return infix(operands[0], _INFIX[op.name], operands[1])
        if op.name in _PREFIX:
            return prefix(_PREFIX[op.name], operands[0])
        if op.name == "clip" and not node.exact and node.sort is Sort.REAL:
            bounds = (None if bound is None else Fraction(bound) for bound in op.statics)
            statics = [atom("None") if x is None else self._literals.machine(x) for x in bounds]
        if op.name == "coin":
            keys = {"key0": operands[0], "key1": operands[1], "identity": list_of(operands[2:])}
            return call(f"{self._rt}.coin", chance=statics[0], **keys)
        function = f"{self._rt}.{_FUNCTIONS.get(op.name, op.name)}"
        return call(function, *operands, *_named(op.name, statics))

    def _taken(self, node: Node, op: Take) -> Code:
        source, *indices = node.arguments
        rest = without(source.axes, *op.axes)
        if all(index.constant is not None for index in indices):
            fixed = dict(zip(op.axes, (index.constant for index in indices), strict=True))
            if all(fixed[axis] != axis.size for axis in op.axes):
                picked = list_of(fixed.get(axis, ":") for axis in source.axes)
                return self._laid_out(self.known[source].followed_by(picked), rest, node.axes)
        if len(indices) == 1 and {*rest}.isdisjoint(indices[0].axes):
            last = self.aligned(source, (*ordered(rest), *op.axes))
            taken = call(f"{self._rt}.take", last, self.known[indices[0]])
            own = (*ordered(rest), *indices[0].axes)
            if own[-1:] == node.axes[-1:] and (own == node.axes or own[-1].is_rows):
                return self._laid_out(taken, own, node.axes)
        given = dict(zip(op.axes, indices, strict=True))
        each = (
            self.aligned(given[axis], node.axes)
            if axis in given
            else call(f"{self._rt}.Along", node.axes.index(axis) - len(node.axes))
            for axis in source.axes
        )
        return call(f"{self._rt}.gather", self.known[source], *each)

    def _drawn(self, node: Node, op: Draw) -> Code:
        named = _named(op.name, [*map(self._literals.exact, op.statics), self._shape(op.frame)])
        if op.discovers:
            axes = ((self.known[x], list(map(op.frame.index, x.axes))) for x in node.arguments)
            given = self.noise, list_of(map(tuple_of, axes)), *named
            parents = list(map(op.frame.index, op.parents)) or None
            seen = op.guard and self.aligned(op.guard, op.frame)
            return call(f"{self._rt}.{op.name}", *given, parents=parents, where=seen)
        first = op.frame if op.among is None else (*op.frame, op.among)
        if op.name == "select" and node.arguments[1:]:
            both = (self.aligned(argument, first) for argument in node.arguments)
            return self._guarded(
                node, op, call(f"{self._rt}.select_kept", self.noise, *both, *named)
            )
        operands = (
            self.aligned(argument, op.frame if at else first)
            for at, argument in enumerate(node.arguments)
        )
        return self._guarded(node, op, call(f"{self.noise}.{op.name}", *operands, *named))


def _named(operation: str, last: Iterable[object]) -> list[str]:
    """The last arguments of a call, as keywords if they have names."""
    names, given = _KEYWORDS.get(operation), list(map(str, last))
    return [f"{name}={x}" for name, x in zip(names, given, strict=True)] if names else given
