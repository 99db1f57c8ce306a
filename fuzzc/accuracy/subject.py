"""An export with its arguments, to be drawn from many times in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fuzzc.accuracy.loaded_tables import rows_in
from fuzzc.accuracy.result_matrix import DrawChunk, MatrixReader
from fuzzc.accuracy.time_estimate import TimeEstimate, estimate_time
from fuzzc.ir.nodes import Draw
from fuzzc.ir.procedure import Procedure
from fuzzc_runtime import InputError
from fuzzc_runtime.core.calls.call import Call, Spec
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.schema import Sort
from fuzzc_runtime.core.noise import Noise

LEAST_DRAWS = 100

_PILOT_DRAWS, _PILOT_NUMBERS = 256, 1 << 21


@dataclass(frozen=True)
class Subject:
    """The tables among `arguments` are held in memory."""

    procedure: Procedure
    spec: Spec
    arguments: Mapping[str, Any]

    @cached_property
    def time_estimate(self) -> TimeEstimate:
        return estimate_time(self.procedure, rows_in(dict(self.arguments)))

    @cached_property
    def mechanisms(self) -> set[str]:
        return {node.op.name for node in self.procedure.nodes() if isinstance(node.op, Draw)}

    @property
    def subsamples(self) -> bool:
        return "secret" in self.mechanisms

    @property
    def pilot_draws(self) -> int:
        """Few enough to keep whole, and quick to draw."""
        most = max(1, min(_PILOT_DRAWS, _PILOT_NUMBERS // self._width))
        return self.time_estimate.draws(0.05, 1, most)

    @property
    def _width(self) -> int:
        return max(self.spec.width, self.spec.entries)

    def check(self) -> None:
        """Refuse arguments that do not fit, or that stand for several inputs."""
        batch = Call(self.spec, self.arguments, None).batch
        if batch:
            raise InputError(
                f"the inputs make a batch of shape {batch}: give one value for each parameter"
            )

    def stream(self, noise: Noise, draws: int, take: Callable[[DrawChunk], object]) -> None:
        """Hand over each chunk as it is drawn. The call itself is left with nothing to keep."""

        def setup(*tables: Any) -> Callable[..., None]:
            release = self.spec.setup(*tables)

            def handed_over(noise: Noise, count: int, *values: Any) -> None:
                take(DrawChunk(self.spec.tree, release(noise, count, *values), count))

            return handed_over

        spec = replace(self.spec, setup=setup, result=Sort.UNIT, width=self._width)
        Call(spec, self.arguments, draws).arrays(noise)

    def chunks(self, noise: Noise, draws: int) -> list[DrawChunk]:
        chunks: list[DrawChunk] = []
        self.stream(noise, draws, chunks.append)
        return chunks

    def matrix(self, noise: Noise, draws: int, reader: MatrixReader) -> Array:
        """A row for each of the reader's entries, and a column for each draw."""
        matrix, filled = np.empty((reader.rows, draws)), 0

        def fill(chunk: DrawChunk) -> None:
            nonlocal filled
            matrix[:, filled : filled + chunk.draws] = reader.read(chunk)
            filled += chunk.draws

        self.stream(noise, draws, fill)
        return matrix


def check_size(size: int | None, most: int) -> None:
    if size is not None and not LEAST_DRAWS <= size <= most:
        raise InputError(f"--size is {size:,}: give a number from {LEAST_DRAWS} to {most:,}")
