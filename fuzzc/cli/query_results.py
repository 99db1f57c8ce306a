"""The release of a SQL query, as exactly its own columns and rows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from fuzzc.cli.result_formats import margin_text
from fuzzc.cli.terminal_columns import aligned, shown
from fuzzc.sql.translation import Translation
from fuzzc_runtime.core.calls.export import Export
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.frames.queries import Layout
from fuzzc_runtime.frames.sections import Section


class QueryResult:
    def __init__(self, translation: Translation, export: Export, result: Any) -> None:
        layout = Layout(**translation.layout)
        flat = layout.arranged(export, result)
        self.value = layout.table(flat)
        self._rows = len(flat[0])
        self._margins = {
            name: flat[margin] if isinstance(margin, int) else np.full(self._rows, margin)
            for name, margin in zip(self.value, translation.margins, strict=True)
            if margin is not None and self._rows
        }

    def sections(self, named: bool) -> list[Section]:
        return [Section((), self._rows, (), False, {(x,): self.value[x] for x in self.value})]

    def lines(self) -> Iterator[str]:
        """A margin is in the header if all the rows share it, and otherwise beside each value."""
        header, columns = [], []
        for name, values in self.value.items():
            margins, cells = self._margins.get(name), values.tolist()
            if margins is not None and _are_equal(margins):
                name, margins = f"{name} {_shown(margins[0])}", None
            header.append(name)
            columns.append(cells)
            if margins is not None:
                header.append("")
                pairs = zip(cells, margins.tolist(), strict=True)
                columns.append([None if x is None else _shown(m) for x, m in pairs])
        return aligned(header, list(zip(*columns, strict=True)))

    def margins(self) -> list[str]:
        return [
            f"{shown(name)} {'up to ' * (not _are_equal(each))}{_shown(each.max())}"
            for name, each in self._margins.items()
        ]


def _are_equal(margins: Array) -> bool:
    return bool((margins == margins[0]).all())


def _shown(margin: float) -> str:
    return margin_text(float(margin)) if np.isfinite(margin) else "± ∞"
