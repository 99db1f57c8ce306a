"""Whose each row is, in tables that are held in memory."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fuzzc.accuracy.loaded_tables import LoadedTable
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.people_tables import PeopleTable
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.people.ownership import Ids, Owners
from fuzzc_runtime.readers.cells.layout import dotted


def persons_of(
    members: Sequence[PeopleTable], tables: Sequence[LoadedTable]
) -> tuple[list[Array], Array]:
    """For each table, each row's place among the ids, or -1 if it is dropped; and the ids."""
    links = [table[dotted(member.link)] for member, table in zip(members, tables, strict=True)]
    direct = [
        np.ma.compressed(x) for x, member in zip(links, members, strict=True) if not member.owner
    ]
    ids = np.unique(np.concatenate(direct))
    persons: list[Array] = []
    for member, link in zip(members, links, strict=True):
        if member.owner is None:
            found = Ids(ids.searchsorted(np.ma.getdata(link)), ~np.ma.getmaskarray(link))
        else:
            at, key = member.owner
            theirs = Ids(persons[at], persons[at] >= 0)
            owners = Owners(member, members[at], _as_ids(tables[at][dotted(key)]), theirs)
            found = owners.of(_as_ids(link))
        persons.append(
            found.values if found.known is None else np.where(found.known, found.values, -1)
        )
    return persons, ids


def first_people(
    members: Sequence[PeopleTable], tables: Sequence[LoadedTable], most: int
) -> list[LoadedTable]:
    """The tables, or if they have over `most` rows, those of as many whole people as fit."""
    if sum(table.rows for table in tables) <= most:
        return list(tables)
    persons, ids = persons_of(members, tables)
    counts = sum(np.bincount(own[own >= 0], minlength=len(ids)) for own in persons)
    fitting = max(1, np.count_nonzero(np.cumsum(counts) <= most))
    return [x.only((own >= 0) & (own < fitting)) for x, own in zip(tables, persons, strict=True)]


def _as_ids(column: Array) -> Ids:
    values = np.ma.getdata(column)
    known = ~np.ma.getmaskarray(column)
    if values.dtype == object:
        return Ids(Text.of(values), known)
    return Ids(values.view(np.int64) if values.dtype.kind == "M" else values, known)
