"""Running the second lowering on the sample, and gathering its notes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzc.accuracy.loaded_tables import rows_in
from fuzzc.accuracy.losses.lowering import counting
from fuzzc.accuracy.losses.notes import NOTE, Topic
from fuzzc.accuracy.losses.sites import Cause, Key, Loss, Site
from fuzzc.accuracy.subject import Subject
from fuzzc.accuracy.time_estimate import estimate_time
from fuzzc.ir.nodes import Draw, Node
from fuzzc.ir.signature import python_name
from fuzzc.limits import with_deep_stack
from fuzzc.lowering.nesting import require_writable
from fuzzc.lowering.values import Choice, Parts, Value, expect
from fuzzc.pipeline import module_of
from fuzzc.typing.core.terms import Export
from fuzzc_runtime.core.calls.call import Call
from fuzzc_runtime.core.calls.export import spec_of
from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.dates import as_shown
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.keys.discovery import KeyCounts
from fuzzc_runtime.core.noise import Noise

_MOST_RUNS, _NANOSECONDS = 20, 1e9


@dataclass(frozen=True)
class Losses:
    """By place in the program. If they depend on a draw, they add up over several `runs`."""

    sites: Mapping[Site, Loss]
    runs: int


def losses(subject: Subject, seed: int | None) -> Losses:
    """Raises `CompileError` if counting takes the program past a limit on its size."""
    export = expect(Export, subject.procedure.export)
    procedure, topics = with_deep_stack(lambda: counting(export))
    if not topics:
        return Losses({}, 1)
    with_deep_stack(lambda: require_writable(procedure, export.span))
    spec = spec_of(getattr(module_of([procedure], "losses"), python_name(export.name)))
    draws = [node.op.name for node in procedure.nodes() if isinstance(node.op, Draw)]
    runs = 1
    if not all(name.startswith(NOTE) for name in draws):
        time_estimate = estimate_time(procedure, rows_in(dict(subject.arguments)))
        runs = int(
            np.clip(
                _NANOSECONDS // (time_estimate.per_call + time_estimate.per_draw), 1, _MOST_RUNS
            )
        )
    notebook, call = Notebook(topics, seed), Call(spec, subject.arguments, None)
    for _ in range(runs):
        call.arrays(notebook)

    def place(site: Site) -> tuple[object, ...]:
        source = site.head.source
        imported = source is not export.span.source
        return imported, source.name, site.head.start, list(Cause).index(site.cause)

    return Losses({site: notebook.found[site] for site in sorted(notebook.found, key=place)}, runs)


class Notebook(Noise):
    """Real noise, and the draws that are notes. Their arrays broadcast to `shape`."""

    def __init__(self, topics: Sequence[Topic], seed: int | None) -> None:
        super().__init__(seed)
        self._topics = topics
        self.found: dict[Site, Loss] = defaultdict(Loss)

    def note_share(self, rows: Array, lost: Array, topic: int, shape: Shape) -> int:
        loss = self.found[self._topics[topic].site]
        loss.rows += int(np.broadcast_to(rows, shape).sum())
        loss.lost += int(np.broadcast_to(lost, shape).sum())
        return 0

    def note_strays(self, key_counts: KeyCounts, topic: int, shape: Shape) -> int:
        site, form = self._topics[topic]
        strays = self.found[site].strays
        for part in key_counts.parts:
            for key, count in zip(_keys(form, iter(part.key)), part.count.tolist(), strict=True):
                strays[key] += count
        return 0

    def note_listed(self, counts: Array, kept: Array, *rest: Any) -> int:
        *parts, topic, shape = rest
        site, form = self._topics[topic]
        matched = self.found[site].matched
        has_rows, listed = (_in_any_lane(x, shape) for x in (counts, kept))
        for key, some, real in zip(_keys(form, iter(parts)), has_rows, listed, strict=False):
            if real:
                matched[key] = matched.get(key, False) or some
        return 0


def _in_any_lane(array: Array, shape: Shape) -> list[bool]:
    found = np.broadcast_to(array, shape).any(axis=tuple(range(len(shape) - 1)))
    return list(np.atleast_1d(found).tolist())


def _keys(form: Value | None, arrays: Iterator[Array | Text]) -> list[Key]:
    """The keys that flat arrays hold, one array for each node of `form`."""
    if isinstance(form, Parts):
        return list(zip(*(_keys(part, arrays) for part in form.parts.values()), strict=True))
    if isinstance(form, Choice):
        present = _keys(form.is_left, arrays)
        found = _keys(form.left, arrays) if form.left else present
        return [key if there else None for there, key in zip(present, found, strict=True)]
    array = next(arrays)
    plain = array.strings() if isinstance(array, Text) else array
    return list(as_shown(np.asarray(plain), expect(Node, form).sort.value).tolist())
