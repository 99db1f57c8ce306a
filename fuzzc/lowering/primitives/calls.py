"""What a primitive's lowering is given."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from fuzzc.diagnostics import Span
from fuzzc.ir.nodes import Node, Number
from fuzzc.ir.shapes import DistShape, Keys, Shape, Sort, VectorShape
from fuzzc.lowering.distances import Distances
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.values import Block, Discovery, Value, expect
from fuzzc.typing.core.terms import Static


class Watch:
    """Is told how a grouping sorts rows. This one ignores it: only `accuracy` has another."""

    def keyed(self, rows: Block, key: Value, position: Node, among: Keys | Discovery) -> None:
        """Each row's key, and its position among those that are listed."""

    def past_l(self, before: Block, after: Block) -> None:
        """The same rows, before and after each person is held to l keys."""


@dataclass(frozen=True)
class Call:
    graph: Graph
    name: str
    statics: tuple[Static, ...]
    arguments: tuple[Value, ...]
    shape: Shape
    span: Span
    moves: Callable[[], Distances]
    """How far the first argument moves."""
    watch: Watch = Watch()

    @property
    def keys(self) -> Keys:
        return expect(Keys, self.statics[0])

    @property
    def numbers(self) -> tuple[Number, ...]:
        return tuple(static for static in self.statics if isinstance(static, int | Fraction))

    @property
    def sort(self) -> Sort:
        """The sort of the scalars in the result."""
        shape = self.shape
        while isinstance(shape, DistShape | VectorShape):
            shape = shape.item
        return expect(Sort, shape)


Lowering = Callable[[Call], Value]
