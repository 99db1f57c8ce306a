"""A guess at how long an export takes, from which a number of draws is chosen.

It comes from the program and not from a clock, so that a seeded run repeats exactly.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from fuzzc.ir.nodes import Aggregate, Apply, Axis, AxisKind, Draw, Node, Run
from fuzzc.ir.procedure import Procedure
from fuzzc.ir.shapes import Sort
from fuzzc.ir.steps import Body, Repeat, Scan, Stream, closing

_STEP, _ROW = 20_000, 50
_PLAIN, _DRAWN, _EXACT = 3, 30, 150
"""Nanoseconds to start an array operation, to load a row, and for an entry of each kind."""

_CHUNK_NUMBERS = 1 << 22
"""About what the runtime holds at once. Each chunk of draws repeats the fixed work."""


@dataclass(frozen=True)
class TimeEstimate:
    """Nanoseconds on an ordinary core, to within a small factor."""

    per_call: float
    per_draw: float

    def draws(self, seconds: float, least: int, most: int) -> int:
        """A round number of draws that take about this long."""
        affordable = max(1.0, seconds * 1e9 / self.per_draw)
        unit = 10 ** math.floor(math.log10(affordable))
        return int(min(most, max(least, affordable // unit * unit)))


def estimate_time(procedure: Procedure, rows: int) -> TimeEstimate:
    per_call, per_draw = 10.0 * _STEP + _ROW * rows, float(_DRAWN)
    chunk = max(1, _CHUNK_NUMBERS // procedure.hints.draw_width)
    for block in (procedure.setup, procedure.release):
        for node, times in _repeated(block, 1):
            work, drawn = (
                times * _work(node, rows),
                isinstance(node.op, Draw) or node.varies_by_draw,
            )
            fixed = times * _STEP + (0 if drawn else work)
            per_call += fixed
            per_draw += (work if drawn else 0) + (
                fixed / chunk if block is procedure.release else 0
            )
    return TimeEstimate(per_call, per_draw)


def _repeated(block: Body, times: int) -> Iterator[tuple[Node, int]]:
    for step in block.steps:
        match step:
            case Scan() | Stream():
                yield from _repeated(step.body, times)
                yield from ((node, times) for node in closing(step))
            case Repeat(Node(op=Run(loop)), body):
                yield from _repeated(body, times * loop.steps)
            case Node():
                yield step, times


def _work(node: Node, rows: int) -> float:
    entries = math.prod(_length(axis, rows) for axis in node.axes)
    match node.op:
        case Draw(discovers=True, frame=frame):
            return _DRAWN * math.prod(_length(axis, rows) for axis in frame) * rows / 2
        case Draw(among=among):
            return _DRAWN * entries * (_length(among, rows) if among else 1)
        case Aggregate(lanes=lanes):
            return _PLAIN * (entries + rows * math.prod(_length(axis, rows) for axis in lanes))
        case Apply("add" | "subtract" | "min" | "max") if node.exact and node.sort is Sort.REAL:
            return _EXACT * entries
    return _PLAIN * entries


def _length(axis: Axis, rows: int) -> float:
    """The number of keys that a `discover` keeps is guessed from the number of rows."""
    if axis.kind is AxisKind.DRAWS:
        return 1
    if axis.kind is not AxisKind.KEYS:
        return max(1, rows)
    return axis.size if isinstance(axis.size, int) else 1 + math.sqrt(rows)
