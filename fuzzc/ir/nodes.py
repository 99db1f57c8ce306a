"""The IR: a graph of array operations over named axes, with draws as its only effect.

    node ::= Constant | Input | Size | Position                   leaves
           | Column | RowFact                                     leaves that read a block of rows
           | Apply | KeyAt | Lookup                               entry by entry
           | Stack | Reduce | Rename | Take | Spread              along axes
           | Window | Aggregate                                   across rows
           | Relational | Distinct                                    new rows
           | Draw | Attribute | SelectedCounts                               randomness
           | State | Run | Final                                  loops

Every node knows the axes it varies along, whether it is exact, and the scopes it must be computed
in. There are no functions and no branches: both sides of an `if` run, and a `where` picks one.
"""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import dataclass
from datetime import date
from enum import Enum
from fractions import Fraction

from fuzzc.ir.shapes import Keys, Sort

Path = tuple[str | int, ...]
Option = object
Number = int | Fraction
Scalar = int | Fraction | float | bool | str | date


@dataclass(frozen=True, eq=False)
class Batch:
    """The scope of whatever differs between the draws of one call."""


@dataclass(frozen=True, eq=False)
class Loop:
    """The scope of one step of a loop."""

    steps: int


@dataclass(frozen=True)
class TableInput:
    """A table among an export's parameters, `path` being the parameter and the parts inside it.

    With a `source` it is instead the rows of that `Distinct`.
    """

    path: Path
    private: bool
    has_people: bool
    source: Node | None = None


@dataclass(frozen=True)
class Cursor:
    """The scope of one block of a table's rows. `depth` counts the row functions around it.

    With no depth it is no scope: a public table is then *resident*, read whole as one block.
    """

    table: TableInput
    depth: int = -1

    @property
    def resident(self) -> bool:
        return self.depth < 0


Scope = Batch | Loop | Cursor


class AxisKind(Enum):
    DRAWS = "draws"
    KEYS = "keys"
    PEOPLE = "people"
    ROWS = "rows"


@dataclass(frozen=True, eq=False)
class Axis:
    """A way in which values vary. `size` is a node where it is known only at run time.

    An array may have length 1 along the draws, to stand for the same value in each. An axis of
    rows has a `cursor` if they lie in a block of a pass, and about `fanout` entries for each of
    that block's rows.
    """

    kind: AxisKind
    serial: int
    size: int | Node
    cursor: Cursor | None = None
    fanout: float = 1

    @property
    def is_rows(self) -> bool:
        return self.kind in (AxisKind.ROWS, AxisKind.PEOPLE)

    @property
    def rank(self) -> tuple[int, bool, int]:
        """The order of axes in an array: draws first, and rows last, where they are contiguous."""
        if not self.is_rows:
            return (-2 if self.kind is AxisKind.KEYS else -3, False, self.serial)
        return (self.cursor.depth if self.cursor else -1, self.kind is AxisKind.ROWS, self.serial)


@dataclass(frozen=True)
class Constant:
    value: Scalar


@dataclass(frozen=True)
class Input:
    """A scalar part of a parameter: the one at `index`, of all the parameters' parts in order."""

    index: int
    private: bool
    path: Path


@dataclass(frozen=True)
class Size:
    """The number of draws in the batch."""


@dataclass(frozen=True)
class Position:
    """0, 1, 2 and so on along the node's one axis."""


@dataclass(frozen=True)
class Column:
    """A column's values or, with `presence`, whether each is there."""

    cursor: Cursor
    path: Path
    presence: bool


@dataclass(frozen=True)
class RowFact:
    """An attribute of the runtime's block of rows, such as `count` or `person`.

    A block of `people` has a row for each person, and beside those the rows of each `table`.
    """

    cursor: Cursor
    name: str
    table: str | None = None


@dataclass(frozen=True)
class Apply:
    """An operation on each entry of its arguments, which broadcast."""

    name: str
    statics: tuple[Number | None, ...] = ()


@dataclass(frozen=True)
class KeyAt:
    """The key at each position; of a tuple or a record, one scalar."""

    keys: Keys
    scalar: int = 0


@dataclass(frozen=True)
class Lookup:
    """The position of each key, or `missing` if it is not listed. Each scalar is an argument."""

    keys: Keys
    missing: int


@dataclass(frozen=True)
class Stack:
    """The arguments, side by side along `axis`."""

    axis: Axis


@dataclass(frozen=True)
class Reduce:
    """A total, norm, argmin or argmax, which removes `axis`; `cumsum` and `eigen` keep it."""

    name: str
    axis: Axis


@dataclass(frozen=True)
class Rename:
    """The argument's array as it is, under the node's axes in place of its own."""


@dataclass(frozen=True)
class Take:
    """The first argument, with each of `axes` indexed by one of the others.

    An index past the end reads a zero.
    """

    axes: tuple[Axis, ...]


@dataclass(frozen=True)
class Spread:
    """The argument, repeated along those of the node's axes that it lacks."""


@dataclass(frozen=True)
class Window:
    """A function of the runtime's `people/`: it looks across the rows of each partition.

    Its first argument numbers the partitions: by person, or by a position along `left_rows`.
    """

    name: str
    statics: tuple[int, ...] = ()
    left_rows: Axis | None = None


@dataclass(frozen=True)
class Relational:
    """An operator of the runtime's `rows/`, of arguments along `lanes` and `rows`.

    It gives no array but an object: an index, keys or join indices, which `Attribute` reads.
    """

    name: str
    rows: Axis
    lanes: tuple[Axis, ...]
    options: tuple[tuple[str, Option], ...]


@dataclass(frozen=True)
class Distinct:
    """The rows that its arguments gathered, each once in each of the `lanes`."""

    lanes: tuple[Axis, ...]


@dataclass(frozen=True)
class Aggregate:
    """A count, sum, extreme, count by key or gathering along `rows`, of `(keep, *keys, *values)`.

    Each key is a row's position along one of `groups`; the position past the end drops the row.
    `lanes` are the other axes along which the arguments vary. With `whole` it runs over the whole
    table, so its result leaves the cursor's scope; without, it stays within one block.
    """

    name: str
    statics: tuple[Number, ...]
    rows: Axis
    lanes: tuple[Axis, ...]
    groups: tuple[Axis, ...]
    whole: bool


@dataclass(frozen=True, eq=False)
class Draw:
    """A fresh draw for each entry of `frame`. A selection chooses along `among`: a `select` with a
    second argument, only where that is not 0."""

    name: str
    statics: tuple[Number, ...]
    frame: tuple[Axis, ...]
    guard: Node | None = None
    """Where this is false, the draw is never seen: it reads as zero, or as having kept no key."""
    among: Axis | None = None
    parents: tuple[Axis, ...] = ()
    """For a `discover`, the groups around it that each number their own keys."""

    @property
    def discovers(self) -> bool:
        """Whether it selects among counted keys. `discover_counts` releases noisy counts too."""
        return self.name in ("discover", "discover_counts", "discover_counts_gaussian")


@dataclass(frozen=True)
class Attribute:
    """An attribute of what a `discover` kept, or of the new rows of a `Relational` or `collect`.

    If that is a list of arrays, this is the one at `index`.
    """

    name: str
    index: int | None = None


@dataclass(frozen=True)
class SelectedCounts:
    """The first argument's key counts, for each key that the second, a `discover`, kept."""


@dataclass(frozen=True)
class State:
    """A part of a loop's state, at the start of a step."""

    loop: Loop
    index: int


@dataclass(frozen=True)
class Run:
    """A whole loop. Its arguments are the states, then their first values, then their next."""

    loop: Loop


@dataclass(frozen=True)
class Final:
    """A part of the state with which a `Run` ends."""

    index: int


Op = (
    Constant
    | Input
    | Size
    | Position
    | Column
    | RowFact
    | Apply
    | KeyAt
    | Lookup
    | Stack
    | Reduce
    | Rename
    | Take
    | Spread
    | Window
    | Relational
    | Distinct
    | Aggregate
    | Draw
    | Attribute
    | SelectedCounts
    | State
    | Run
    | Final
)


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """An array with one dimension for each of `axes`, in that order.

    An `exact` node holds rationals; any other holds float64, int64, bools or strings. `sizes` are
    the run-time sizes that it needs beside its arguments. `serial` is higher than that of
    everything it needs.
    """

    op: Op
    arguments: tuple[Node, ...]
    sizes: tuple[Node, ...]
    sort: Sort
    axes: tuple[Axis, ...]
    exact: bool
    scopes: frozenset[Scope]
    serial: int

    @property
    def needs(self) -> tuple[Node, ...]:
        guard = self.op.guard if isinstance(self.op, Draw) else None
        return self.arguments + self.sizes + ((guard,) if guard else ())

    @property
    def constant(self) -> Scalar | None:
        return self.op.value if isinstance(self.op, Constant) else None

    @property
    def along_rows(self) -> bool:
        return any(axis.is_rows for axis in self.axes)

    @property
    def varies_by_draw(self) -> bool:
        return any(axis.kind is AxisKind.DRAWS for axis in self.axes)


def rows_crossed(op: Op, arguments: tuple[Node, ...]) -> Axis | None:
    """The axis whose rows an operation takes together. One that takes each row apart has none."""
    if isinstance(op, Window):
        return arguments[0].axes[-1]
    each_apart = isinstance(op, Relational) and op.name in ("pairs", "split_text")
    return op.rows if isinstance(op, Aggregate | Relational) and not each_apart else None


def normed(node: Node, name: str) -> tuple[tuple[Axis, ...], Node]:
    """The axes of this norm, and of such norms inside it, and the array that they measure."""
    if not isinstance(node.op, Reduce) or node.op.name != name:
        return (), node
    inner, array = normed(node.arguments[0], name)
    return (node.op.axis, *inner), array


def clipped_axes(node: Node) -> tuple[Axis, ...]:
    """The axes of the vector that an aggregate clips, outermost first. Most clip none."""
    assert isinstance(op := node.op, Aggregate)
    _, clips, power = op.name.partition("sum_l")
    return normed(node.arguments[-2], f"norm_l{power}")[0] if clips else ()


def behind(roots: Iterable[Node], within: Set[Node]) -> set[Node]:
    """The roots, and what they need by way of the nodes `within`."""
    seen, waiting = set[Node](), list(roots)
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += node.needs if node in within else ()
    return seen


def in_order(nodes: Iterable[Node]) -> tuple[Node, ...]:
    return tuple(sorted(nodes, key=lambda node: node.serial))


def ordered(*groups: tuple[Axis, ...]) -> tuple[Axis, ...]:
    """Every axis of the groups once, in array order."""
    return tuple(sorted({axis for group in groups for axis in group}, key=lambda axis: axis.rank))


def without(axes: tuple[Axis, ...], *removed: Axis) -> tuple[Axis, ...]:
    return tuple(axis for axis in axes if axis not in removed)
