"""A lowered export: all that the verifier and the code generator are given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property

from fuzzc.ir.certificate import Term
from fuzzc.ir.nodes import Axis, Cursor, Node, Path, TableInput
from fuzzc.ir.shapes import Shape
from fuzzc.ir.signature import Signature
from fuzzc.ir.steps import Body, Scan, scans_by_table


@dataclass(frozen=True)
class Returned:
    """A node of the result, to be laid out along `axes`."""

    node: Node
    axes: tuple[Axis, ...]


Result = Returned | tuple["Result", ...] | dict[str, "Result"] | list["Result"] | None
"""A sum is `(is_left, left, right)`. A `discover` is a list of `(keys, kept, values)`."""


def returned(result: Result) -> Iterator[Returned]:
    if isinstance(result, Returned):
        yield result
    elif result is not None:
        for part in result.values() if isinstance(result, dict) else result:
            yield from returned(part)


def label(path: Path) -> str:
    return "_".join(map(str, path))


@dataclass(frozen=True)
class PushedFilter:
    """`steps` work out the `masks`, which hold of every row that stays, and the `results`.

    If it `hides` a table that its `table` owns, the masks decide which rows of that one stay.
    With no steps at all, no row stays.
    """

    table: str | None
    steps: tuple[Node, ...]
    masks: tuple[Node, ...]
    results: tuple[Node, ...]
    hides: str | None

    @property
    def replaces(self) -> tuple[Node, ...]:
        """The nodes that the kernel need not work out."""
        return (*self.masks, *self.results) if self.hides is None else ()


@dataclass(frozen=True)
class Tiles:
    """The nodes that are made tile by tile, and the counts that they read, each with its axis."""

    deferred: Mapping[Node, Axis]
    sparse: Mapping[Node, Axis]


@dataclass(frozen=True)
class Hints:
    """Advice on looks and memory. Whatever it says, each result has the same distribution.

    A `large` array is deleted after its last use. A width is about how many numbers a draw or a
    row takes: that of a scan is under its aggregates, as a factor for each product of `lengths`.
    """

    names: Mapping[Node, str]
    comments: Mapping[Node, Sequence[str]]
    inlined: Set[Node]
    large: Set[Node]
    draw_width: int
    row_widths: Mapping[tuple[Node, ...], Mapping[tuple[Axis, ...], int]]
    tile_sizes: Mapping[Node, int]
    repeated: Set[tuple[Node, ...]] = frozenset()
    """The aggregates of each scan whose rows another pass will want."""
    places: Mapping[Node, tuple[int, int]] = field(default_factory=dict)
    """Where each draw starts and ends in the text of the export's file."""


@dataclass(frozen=True)
class Procedure:
    """`setup` runs once for a call. `release` runs for each chunk of its draws.

    Before either, `checks` runs on the public arguments, and may refuse them.
    """

    export: Signature
    tables: tuple[TableInput, ...]
    scalars: tuple[Node, ...]
    checks: Body
    setup: Body
    release: Body
    result: Result
    batch: Axis
    """The axis of the entries of a batch. The guarantee is for each one of them."""
    certificate: Term
    shape: Shape
    """The result's, with the names of its keys."""
    tiles: Tiles
    filters: Mapping[Cursor, tuple[PushedFilter, ...]]
    hints: Hints

    def nodes(self) -> Iterator[Node]:
        yield from self.setup.nodes()
        yield from self.release.nodes()

    @cached_property
    def scans(self) -> Mapping[TableInput, Sequence[Scan]]:
        return scans_by_table(self.checks, self.setup, self.release)
