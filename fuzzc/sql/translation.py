"""What is kept of a query beside its Fuzz. This loads without sqlglot."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fuzzc.diagnostics import Diagnostic, Source, Span


@dataclass(frozen=True)
class Translation:
    fuzz: Source
    tables: dict[str, tuple[str, ...] | None]
    """For each declared table, the parameter and part that take it, or None if it is not read."""
    layout: dict[str, Any]
    """The arguments of the runtime's `Layout`."""
    margins: list[float | int | None]
    """For each column: its margin, or as an `int` the position of that in the export's table."""
    warnings: tuple[Diagnostic, ...]
    span: Span
    units: Mapping[str, str] = field(default_factory=dict)
    """For each table that is read, the privacy unit that the verifier found, or "public"."""

    @property
    def ending(self) -> str:
        """The Python that makes a module's `query` take the SQL's tables and give its columns."""
        layout = ", ".join(f"{name}={value!r}" for name, value in self.layout.items())
        return (
            "\n\nfrom fuzzc_runtime.frames.queries import Layout, Query\n\n"
            f"query = Query(query, {self.tables!r}, Layout({layout}))\n"
        )


def is_sql(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(".sql")
