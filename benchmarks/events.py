"""Synthetic events in Parquet: people with skewed activity, who visit long-tailed pages."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

ROWS, PEOPLE, PAGES = 5 * 10**6, 5 * 10**5, 3 * 10**5
COLUMNS = ["id", "user", "page", "key", "shop", "cost", "at"]

_GROUP_ROWS = 10**6
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def hex_ids(numbers):
    """32 hexadecimal digits for each number, which look random and differ where the numbers do."""
    words = numbers.astype(np.uint64)[:, None] * np.uint64(2) + np.array([1, 2], np.uint64)
    for _ in range(2):
        words = (words ^ (words >> np.uint64(31))) * np.uint64(0xD6E8FEB86659FD93)
    octets = words.view(np.uint8)
    digits = _DIGITS[np.stack([octets >> 4, octets & 15], axis=-1)]
    offsets = np.arange(len(numbers) + 1, dtype=np.int32) * 32
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(digits)]
    return pa.Array.from_buffers(pa.string(), len(numbers), buffers)


def _times(rng, person):
    """To the microsecond, in one of four spells of two hours that each person has in a year."""
    hours = (person * 4 + rng.integers(0, 4, len(person))) * 7919 % (365 * 24)
    microseconds = hours * 3600 * 10**6 + rng.integers(0, 7200 * 10**6, len(person))
    return np.datetime64("2024-01-01", "us") + microseconds


def _group(rng, rows, people, pages, columns):
    """The busiest 1% of people have a tenth of the rows. A page's share falls as 1 / its rank."""
    person = (people * rng.random(rows) ** 2).astype(np.int64) * 1_000_003 % people
    page = (len(pages) + 1) ** rng.random(rows)
    every = {
        "id": person,
        "user": hex_ids(person) if "user" in columns else None,
        "page": pages.take(page.astype(np.int64) - 1) if "page" in columns else None,
        "key": rng.integers(0, 100, rows),
        "shop": rng.integers(0, 20_000, rows),
        "cost": rng.exponential(50, rows).round(2),
    }
    if "at" in columns:
        every["at"] = _times(rng, person)
    return pa.table({name: every[name] for name in columns})


def write(folder, rows=ROWS, people=PEOPLE, pages=PAGES, columns=None):
    """Write `events.parquet`, in no order, and return its path.

    `id` and `user` name the same person, as a number and as text. `key` has 100 values, and `shop`
    20,000. `columns` picks among those, `page`, `cost` and `at`, which is a timestamp.
    """
    rng, path = np.random.default_rng(0), folder / "events.parquet"
    names = pa.array([f"/articles/{n % 97}/page-{n}" for n in range(pages)])
    columns = columns or COLUMNS
    schema = _group(rng, 0, people, names, columns).schema
    with pq.ParquetWriter(path, schema) as writer:
        for start in range(0, rows, _GROUP_ROWS):
            writer.write_table(_group(rng, min(_GROUP_ROWS, rows - start), people, names, columns))
    return path
