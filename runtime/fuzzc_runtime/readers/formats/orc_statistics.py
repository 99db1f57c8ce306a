"""Which columns of an ORC file hold timestamps that Arrow's nanoseconds cannot.

Older versions of Arrow let those overflow in silence, so the file's own statistics are asked.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

_MOST_MILLISECONDS = 2**63 // 10**6


def overflowing(reader: Any) -> set[str]:
    """The names of the columns with a timestamp outside the years 1677 to 2262, at any depth."""
    footer = _message(_message(reader.reader.serialized_file_tail())[2][0])
    root, statistics = _message(footer[4][0]), footer[7]
    # Columns are numbered depth first, so all that lies inside one comes before the next.
    firsts = [n for part in root[2] for n in (_varints(part) if type(part) is bytes else [part])]
    ends = [*firsts[1:], len(statistics)]
    columns = zip(reader.schema.names, firsts, ends, strict=False)
    return {name for name, first, end in columns if _overflows(statistics[first:end])}


def _overflows(statistics: Sequence[bytes]) -> bool:
    """A timestamp's fields 1 to 4 are its least and greatest milliseconds, in zigzag form."""
    ranges = [_message(each) for column in statistics for each in _message(column)[9]]
    ends = [end for each in ranges for field in (1, 2, 3, 4) for end in each[field]]
    return any((end + 1) // 2 > _MOST_MILLISECONDS for end in ends)


def _message(data: bytes) -> defaultdict[int, list[Any]]:
    """The values of each field of a message of Protocol Buffers: integers, or else bytes."""
    fields: defaultdict[int, list[Any]] = defaultdict(list)
    at = 0
    while at < len(data):
        key, at = _varint(data, at)
        number, wire = divmod(key, 8)
        size, at = _varint(data, at) if wire in (0, 2) else (8 if wire == 1 else 4, at)
        fields[number].append(data[at : at + size] if wire else size)
        at += size if wire else 0
    return fields


def _varints(data: bytes) -> list[int]:
    values, at = [], 0
    while at < len(data):
        value, at = _varint(data, at)
        values.append(value)
    return values


def _varint(data: bytes, start: int) -> tuple[int, int]:
    end = next(at for at in range(start, len(data)) if data[at] < 128) + 1
    return sum((byte & 127) << 7 * at for at, byte in enumerate(data[start:end])), end
