"""Bringing together the checked rows that have the same id or key, on one worker.

Rows travel in their checked form. Partitions may store one id as 7, 7.0 or a category, and joining
them as frames would hash those apart, or round large integers to floats.

Each `owned` table meets the keys of its owner in a shuffle, and there gains a column of ids. One
more shuffle, by id, brings all of a person's rows together.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.columns import Batch, Column, Path, Source
from fuzzc_runtime.data.members import OWNER_ID, Member, with_ids
from fuzzc_runtime.data.ordering import mixed
from fuzzc_runtime.data.text import Text
from fuzzc_runtime.privacy.people.ownership import Ids, Owners
from fuzzc_runtime.privacy.people.row_keys import value_words
from fuzzc_runtime.sources.cells.checked import Cells
from fuzzc_runtime.sources.cluster.parcels import Parcel, table_of, whole_columns

Met = Sequence[list[Parcel]]
"""What each side of a shuffle has for one bucket."""

_HALF = np.uint64(32)


class Side(NamedTuple):
    """A bag of (index, parcels), the `columns` of it that travel, and the one that says where."""

    bag: Any
    columns: Sequence[Column]
    by: Path


def by_person(
    members: Sequence[Member], bags: Sequence[Any], shuffled: Callable[[Sequence[Side]], Any]
) -> Any:
    """A bag of (bucket, `Met`) with a side for each member. `shuffled` makes such bags."""
    resolved, sides = with_ids(members), list[Side]()
    for declared, member, bag in zip(members, resolved, bags, strict=True):
        if declared.owner is not None:
            at, key = declared.owner
            keys = [x for x in resolved[at].columns if x.path in (key, resolved[at].link)]
            both = Side(sides[at].bag, keys, key), Side(bag, declared.columns, declared.link)
            parent = replace(resolved[at], columns=keys)
            bag = shuffled(both).starmap(partial(_owned, declared, parent))
        sides.append(Side(bag, member.columns, member.link))
    return shuffled(sides)


def tables_of(members: Sequence[Member], met: Met) -> list[tuple[Member, Source]]:
    """A bucket of `by_person`, as a partition. `members` are `with_ids`."""
    return [(x, table_of(x.name, parcels)) for x, parcels in zip(members, met, strict=True)]


def parcel_of(batch: Batch) -> Parcel:
    cells = {path: Cells(x, batch.present.get(path)) for path, x in batch.values.items()}
    return Parcel(batch.count, cells)


def split(
    parcels: Sequence[Parcel],
    columns: Sequence[Column],
    by: Path,
    buckets: int,
    origin: int,
) -> dict[int, Parcel]:
    """The rows for each bucket that gets any, in their order."""
    whole = whole_columns(parcels, columns)
    hashes = mixed(value_words(whole[by].values)) >> _HALF
    bucket_of = (hashes * np.uint64(buckets) >> _HALF).astype(np.min_scalar_type(buckets))
    if (present := whole[by].present) is not None:
        # A missing value matches nothing, so such rows need not all meet in one place.
        bucket_of[~present] = origin % buckets
    order = np.argsort(bucket_of, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(bucket_of))[:-1])
    return {
        bucket: Parcel(len(rows), {path: _taken(cells, rows) for path, cells in whole.items()})
        for bucket, rows in enumerate(groups)
        if len(rows)
    }


def _taken(cells: Cells, rows: Array) -> Cells:
    """Some rows, without the words that only other rows have."""
    taken = cells.map(lambda array: array.take(rows, axis=-1))
    if isinstance(text := taken.values, Text):
        return taken._replace(values=text.compacted())
    return taken


def _owned(child: Member, parent: Member, bucket: int, met: Met) -> tuple[int, list[Parcel]]:
    """Rows that have no owner stay for now, since their own keys may yet be repeats."""
    assert child.owner is not None
    theirs, own = whole_columns(met[0], parent.columns), whole_columns(met[1], child.columns)
    keys, ids = (Ids(*theirs[path][:2]) for path in (child.owner.key, parent.link))
    own[OWNER_ID] = Cells(*Owners(child, parent, keys, ids).of(Ids(*own[child.link][:2])))
    return bucket, [Parcel(own[OWNER_ID].values.size, own)]
