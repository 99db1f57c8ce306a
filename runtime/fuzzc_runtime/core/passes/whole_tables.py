"""A public table as one block, for a join or a list of keys to read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.block import PeopleRows, Persons, Rows, TableRows
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.ordering import run_numbers, starts_of_runs
from fuzzc_runtime.core.people.row_keys import digest
from fuzzc_runtime.core.rows.distinct import end_to_end


@dataclass(frozen=True)
class _Reordered(Rows):
    places: Array

    @property
    def number(self) -> Array:
        return self.places


def concatenated(blocks: Sequence[Rows]) -> Rows:
    """The columns of the blocks, end to end."""
    first, count = blocks[0], sum(block.count for block in blocks)
    values = {p: end_to_end([b[p] for b in blocks], x.shape[:-1]) for p, x in first.values.items()}
    presence = {
        path: end_to_end([block.presence[path] for block in blocks], column.shape[:-1])
        for path, column in first.presence.items()
    }
    return Rows(first.start, count, values, presence)


def as_one_block(blocks: Sequence[Rows]) -> Rows:
    """In an order that depends on the rows' contents, and not on the order in which they came."""
    first, joined = blocks[0], concatenated(blocks)
    count, values, presence = joined.count, joined.values, joined.presence

    def in_order(order_of: Callable[[Path], Array]) -> tuple[Any, Any]:
        return (
            {path: column[..., order_of(path)] for path, column in values.items()},
            {path: column[..., order_of(path)] for path, column in presence.items()},
        )

    if not isinstance(first, PeopleRows):
        columns = [*values.values(), *presence.values()]
        hashes = digest(*(x[entry] for x in columns for entry in np.ndindex(x.shape[:-1])))
        order = np.argsort(np.broadcast_to(hashes, count), kind="stable")
        places = np.concatenate([block.number for block in blocks]).take(order)
        return _Reordered(0, count, *in_order(lambda _: order), places)
    people = cast(Sequence[PeopleRows], blocks)
    id_hashes = np.concatenate([(block.id_hash, block.second_id_hash) for block in people], axis=1)
    order = np.lexsort(id_hashes)
    id_hash, second_id_hash = id_hashes[:, order]
    person = run_numbers(starts_of_runs(id_hash, second_id_hash))
    if not isinstance(first, Persons):
        return PeopleRows(0, count, *in_order(lambda _: order), person, id_hash, second_id_hash)
    orders, tables = _tables(cast(Sequence[Persons], blocks), np.argsort(order))
    return Persons(
        0, count, *in_order(lambda x: orders[x[0]]), person, id_hash, second_id_hash, tables
    )


def _tables(
    blocks: Sequence[Persons], places: Array
) -> tuple[dict[str | int, Array], dict[str, TableRows]]:
    """The order of each table's rows, and those rows, once the people have these `places`."""
    before = np.cumsum([0, *(block.count for block in blocks[:-1])])
    orders, tables = dict[str | int, Array](), {}
    for name in blocks[0].tables:
        parts = [block.table(name).person + at for block, at in zip(blocks, before, strict=True)]
        person = places.take(np.concatenate(parts))
        orders[name] = order = np.argsort(person, kind="stable")
        tables[name] = TableRows(len(person), person.take(order))
    return orders, tables
