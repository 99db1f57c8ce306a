"""Bringing each person's rows together, in blocks that fit the cache.

A person's rows are ordered by a hash of their contents. So whatever is later picked by place
depends on that person's rows alone, and not on the order in which they came.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fuzzc_runtime.arrays import Array
from fuzzc_runtime.axes import take
from fuzzc_runtime.columns import Path
from fuzzc_runtime.rows.block import PeopleRows, Rows
from fuzzc_runtime.rows.ordering import SCATTER, folded, order_by, run_numbers, starts_of_runs
from fuzzc_runtime.text import Text
from fuzzc_runtime.threads import run_in_parallel

_BUCKET_ROWS = 1 << 15
_MOST_BUCKET_BITS = 16


def arranged(parts: Sequence[Rows], person: Path) -> list[PeopleRows]:
    """The rows of one or more parts of a table, in blocks that hold whole people."""
    table = _joined(parts)
    digests = {
        path: _digests(column.words)
        for path, column in table.values.items()
        if isinstance(column, Text)
    }
    bits = min((table.count // _BUCKET_ROWS).bit_length(), _MOST_BUCKET_BITS)
    arrange = partial(_block, table, person, digests, bits)
    return run_in_parallel([partial(arrange, members) for members in _buckets(table, person, bits)])


def _joined(parts: Sequence[Rows]) -> Rows:
    def join(path: Path) -> Array | Text:
        columns = [part.values[path] for part in parts]
        texts = [column for column in columns if isinstance(column, Text)]
        if not texts:
            return np.concatenate([np.asarray(column) for column in columns], axis=-1)
        codes, words = Text.sharing_words(texts)
        return Text(np.concatenate(codes, axis=-1), words)

    paths = list(parts[0].values)
    values = dict(zip(paths, run_in_parallel([partial(join, path) for path in paths]), strict=True))
    presence = {
        path: np.concatenate([part.presence[path] for part in parts], axis=-1)
        for path in parts[0].presence
    }
    return Rows(0, sum(part.count for part in parts), values, presence)


def _digests(words: Array) -> Array:
    """Two uint64 for each word, the same in every process."""
    encoded = (word.encode("utf-8", "surrogatepass") for word in words.tolist())
    digests = b"".join(hashlib.blake2b(word, digest_size=16).digest() for word in encoded)
    return np.frombuffer(digests, "<u8").reshape(-1, 2).T.astype(np.uint64, order="C")


def _scattered_ids(ids: Array | Text) -> Array:
    """Words that are equal exactly where the ids are, and differ in their high bits."""
    numbers = ids.codes if isinstance(ids, Text) else ids
    return _bits(numbers + 0.0 if numbers.dtype.kind == "f" else numbers) * SCATTER


def _bits(numbers: Array) -> Array:
    return numbers.view(np.uint64) if numbers.itemsize == 8 else numbers.astype(np.uint64)


def _buckets(table: Rows, person: Path, bits: int) -> list[Callable[[], Array]]:
    """For each value of the ids' leading hash bits, a function that lists its rows."""
    if bits == 0:
        return [lambda: np.arange(table.count)]

    def sort(part: Rows) -> tuple[Array, Array]:
        shift = np.uint64(64 - bits)
        packed = _scattered_ids(part[person]) >> shift << np.uint64(40) | part.number.view(
            np.uint64
        )
        packed.sort()
        ends = np.searchsorted(packed, np.arange(2**bits + 1, dtype=np.uint64) << np.uint64(40))
        packed &= np.uint64(2**40 - 1)
        return packed.view(np.int64), ends

    parts = run_in_parallel([partial(sort, part) for part in table.split(1 << 19)])

    def members(bucket: int) -> Array:
        return np.concatenate([order[ends[bucket] : ends[bucket + 1]] for order, ends in parts])

    return [partial(members, bucket) for bucket in range(2**bits)]


def _block(
    table: Rows, id_path: Path, digests: dict[Path, Array], bits: int, members: Callable[[], Array]
) -> PeopleRows:
    rows = _taken(table, members())
    ids = _scattered_ids(rows[id_path])
    by_person = order_by(None, ids << np.uint64(bits))
    tag = ids.take(by_person)
    person = run_numbers(starts_of_runs(tag))
    contents = _contents(rows, id_path, digests).take(by_person)
    rows = _taken(rows, by_person.take(order_by(person, contents)))
    tags = tag, np.broadcast_to(np.uint64(0), tag.shape)
    if isinstance(names := rows[id_path], Text):
        tags = tuple(digests[id_path].take(names.codes, axis=1))
    return PeopleRows(0, rows.count, rows.values, rows.presence, person, *tags)


def _taken(rows: Rows, places: Array) -> Rows:
    values = {path: take(column, places) for path, column in rows.values.items()}
    presence = {path: take(column, places) for path, column in rows.presence.items()}
    return Rows(0, len(places), values, presence)


def _contents(rows: Rows, id_path: Path, digests: dict[Path, Array]) -> Array:
    """A hash of each row."""
    digest = np.zeros(rows.count, np.uint64)
    for path in sorted(rows.values.keys() - {id_path}, key=repr):
        column = rows.values[path]
        words = digests[path][0].take(column.codes) if isinstance(column, Text) else _bits(column)
        for array in (words, *([_bits(rows.presence[path])] if path in rows.presence else [])):
            for entry in np.ndindex(array.shape[:-1]):
                digest = folded(digest, array[entry])
    return digest
