"""The tables of a `users` or `people` argument, and the columns that say whose a row is."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Column, Path

OWNER_ID: Path = (-1,)
"""The column of ids that an `owned` table gains. No field has such a name."""


class Owner(NamedTuple):
    """The place of an earlier table, and its column that names each of its rows."""

    table: int
    key: Path


@dataclass(frozen=True)
class PeopleTable:
    """One table. `link` holds each row's id or, with an `owner`, the key of its owning row.

    `name` is for messages. `field` is what a kernel calls it; a `users` argument is a single
    table without one.
    """

    name: str
    field: str | None
    columns: Sequence[Column]
    link: Path
    owner: Owner | None = None

    def column(self, path: Path) -> Column:
        return next(column for column in self.columns if column.path == path)

    def checked(self, used: Sequence[Column]) -> list[Column]:
        """Those that must fit in every row: these, the ids and keys, and all of a plain `users`."""
        return [x for x in self.columns if x in used or x.identifies or self.field is None]

    def outside(self, path: Path) -> Path:
        """The path by which a kernel asks for one of the columns."""
        return path if self.field is None else (self.field, *path)

    def as_seen(self, rows: Rows) -> Rows:
        """Its rows, under the paths that a kernel has for them."""
        values = {self.outside(path): column for path, column in rows.values.items()}
        presence = {self.outside(path): mask for path, mask in rows.presence.items()}
        return Rows(rows.start, rows.count, values, presence)

    def inside(self, paths: Set[Path]) -> set[Path]:
        """Which of the columns a kernel asks for by these paths."""
        return {x[1:] for x in paths if x[0] == self.field} if self.field is not None else {*paths}


def with_ids(tables: Sequence[PeopleTable]) -> list[PeopleTable]:
    """The tables as they are once each has its own ids."""
    gained = replace(tables[0].column(tables[0].link), path=OWNER_ID, optional=True)
    return [
        replace(x, columns=[*x.columns, gained], link=OWNER_ID, owner=None) if x.owner else x
        for x in tables
    ]
