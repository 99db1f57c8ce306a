"""All the rows of some people, as the block that a kernel takes."""

from __future__ import annotations

from collections.abc import Sequence, Set

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.block import PeopleRows, Persons, Rows, TableRows
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.ordering import scattered, sorted_words, starts_of_runs, unscattered
from fuzzc_runtime.core.data.people_tables import PeopleTable
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.people.sorting import sorted_by_person


def block_of(
    tables: Sequence[PeopleTable], parts: Sequence[Rows], stages: Sequence[Set[Path]], start: int
) -> PeopleRows:
    """`parts` have the rows of `tables` that are `with_ids`, in any order.

    The block has the columns of the `stages`.
    """
    ids, strings = _as_numbers([rows[x.link] for x, rows in zip(tables, parts, strict=True)])
    values, presence, people, sizes = dict[Path, Array | Text](), dict[Path, Array](), [], []
    for table, rows, own in zip(tables, parts, ids, strict=True):
        paths = [table.inside(stage) for stage in stages]
        rows, own = sorted_by_person(rows.only(set[Path]().union(*paths)), scattered(own), paths)
        seen = table.as_seen(rows)
        values |= seen.values
        presence |= seen.presence
        firsts = np.flatnonzero(starts_of_runs(own))
        people.append(own.take(firsts))
        sizes.append(np.diff(firsts, append=rows.count))
    if tables[0].field is None:
        person = np.repeat(np.arange(len(people[0])), sizes[0])
        hashes = _id_hashes(people[0], strings, sizes[0])
        return PeopleRows(start, len(person), values, presence, person, *hashes)
    everyone = sorted_words(np.concatenate(people))
    everyone, own_rows = everyone[starts_of_runs(everyone)], {}
    for table, own, counts in zip(tables, people, sizes, strict=True):
        person = np.repeat(everyone.searchsorted(own), counts)
        own_rows[str(table.field)] = TableRows(len(person), person)
    person = np.arange(len(everyone))
    hashes = _id_hashes(everyone, strings, np.ones_like(person))
    return Persons(start, len(person), values, presence, person, *hashes, own_rows)


def _as_numbers(ids: Sequence[Array | Text]) -> tuple[list[Array], Text | None]:
    """Each table's ids. Strings become places among the distinct ones, which are returned too."""
    texts = [each for each in ids if isinstance(each, Text)]
    if not texts:
        return list(map(np.asarray, ids)), None
    codes, strings = Text.combined(texts, np.concatenate).factorize()
    return np.split(codes, np.cumsum([text.size for text in texts[:-1]], dtype=int)), strings


def _id_hashes(people: Array, strings: Text | None, sizes: Array) -> tuple[Array, Array]:
    """A string's place depends on the other rows, so the string itself is hashed."""
    ids = unscattered(people)
    if strings is None:
        return (hashes := ids.repeat(sizes)), np.broadcast_to(np.uint64(0), hashes.shape)
    first, second = strings[ids.view(np.int64)].digests()
    return first.repeat(sizes), second.repeat(sizes)
