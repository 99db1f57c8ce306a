"""The members of all the records in a block of JSON Lines, found at once.

Python's decoder, given each line alone, is the definition. `members_of` takes only a block in which
that would find each line blank or one object, and it leaves each name and value as it is written.
"""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import layout, to_numpy
from fuzzc_runtime.core.data.text.strings import from_bytes
from fuzzc_runtime.readers.csv import bitmaps

_MOST_DEPTH = 32
"""Far from where Python's decoder gives up, as are the numbers of digits below."""

_PAD = r"[ \t]*"
_STRING = r'"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"'
_NUMBER = r"-?(?:0|[1-9]\d{0,39})(?:\.\d+)?(?:[eE][+-]?\d{1,4})?"
_LEAF = rf"(?:{_STRING}|{_NUMBER}|true|false|null|NaN|-?Infinity|\[{_PAD}\]|\{{{_PAD}\}})"
_NAME = rf"{_STRING}{_PAD}:{_PAD}"
_ITEM = rf"(?:\[{_PAD}|\{{{_PAD}{_NAME})*{_LEAF}{_PAD}(?:[\]}}]{_PAD})*"
_RECORD = rf"\{{{_PAD}(?:\}}{_PAD}|{_NAME}{_ITEM}(?:,{_PAD}(?:{_NAME})?{_ITEM})*)"
_LINES = rf"(?:{_PAD}(?:{_RECORD})?[\r\n])*"
"""JSON's grammar, but for the pairing of brackets and whether a comma has a name after it."""

_OBJECT, _ARRAY = r"\{(?::(?:,:)*)?\}", r"\[,*\]"
_FLAT = rf"(?:(?:{_OBJECT})?[\r\n])*"
_BY_DEPTH = rf"[\r\n]*(?:{_OBJECT}|{_ARRAY})*"
"""The rest of the grammar, for punctuation alone: of flat records, and of any, once sorted."""

_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"{[")], _STEPS[list(b"}]")] = 1, -1


class Members(NamedTuple):
    """Records on `lines`, counted from 0, of a block whose lines stop at `line_ends`.

    Each member has a place among the `names` in `codes`, and a value between its entries
    of `colons` and `ends`.
    """

    data: bytes
    line_ends: Array
    lines: Array
    names: list[str]
    codes: Array
    colons: Array
    ends: Array

    def line(self, at: int) -> bytes:
        """One line, without its ending."""
        start = self.line_ends[at - 1] + 1 if at else 0
        return self.data[start : self.line_ends[at]].removesuffix(b"\r")

    def values(self, name: str | None) -> Any:
        """For each line, the JSON of its last member with this name. It is empty if none has."""
        chosen = np.flatnonzero(np.array([x == name for x in self.names], bool).take(self.codes))
        lines = np.searchsorted(self.line_ends, self.colons[chosen])
        last = lines != np.append(lines[1:], -1)
        chosen, lines = chosen[last], lines[last]
        starts, stops = self.line_ends.copy(), self.line_ends.copy()
        starts[lines], stops[lines] = self.colons[chosen] + 1, self.ends[chosen]
        values = bitmaps.spans(self.data, starts, stops).view(pa.string())
        padded = layout(values)[0].min(initial=255) <= ord(" ")
        return pc.ascii_trim(values, " \t") if padded else values


def members_of(data: bytes) -> Members | None:
    """Those of the objects on some whole lines, or None if any line needs Python's decoder."""
    if not (_matches(data, _LINES) and _is_utf8(data)):
        return None
    ends = bitmaps.line_ends(bitmaps.bitmap(data, b"\n"), bitmaps.bitmap(data, b"\r"))
    punctuation = bitmaps.bitmap(data, b"{}[]:,") & ~bitmaps.in_quotes(_quotes(data))
    places = bitmaps.positions(punctuation | ends, len(data))
    marks = np.frombuffer(data, np.uint8).take(places)
    if not _matches(marks.tobytes(), _FLAT):
        if (outermost := _outermost(marks)) is None:
            return None
        places, marks = places[outermost], marks[outermost]
    breaks, colons = np.flatnonzero(marks <= ord("\r")), np.flatnonzero(marks == ord(":"))
    # A line has a record if it has more punctuation than its ending.
    lines = np.flatnonzero(breaks - np.append(-1, breaks[:-1]) > 1)
    line_ends, at = places[breaks], places[colons]
    in_first = int(np.searchsorted(at, line_ends[lines[0]])) if len(lines) else 0
    codes, written = _factorized(bitmaps.spans(data, places[colons - 1] + 1, at), in_first)
    names = json.loads((b"[%s]" % b",".join(written)).decode())
    return Members(data, line_ends, lines, names, codes, at, places[colons + 1])


def members_inside(values: Any) -> Members | None:
    """Those of `Members.values`, each on a line. A null, like an absent value, is a blank one."""
    octets, offsets = layout(pc.replace_substring_regex(values, "^null$", ""))
    return members_of(np.insert(octets, offsets[1:], ord("\n")).tobytes())


def _matches(data: bytes, pattern: str) -> bool:
    whole = from_bytes(np.frombuffer(data, np.uint8), np.array([0, len(data)]))
    found = pc.match_substring_regex(whole.view(pa.large_binary()), f"^(?:{pattern})$")
    return bool(found.true_count)


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _quotes(data: bytes) -> Array:
    """The bitmap of the quotes that are not escaped."""
    quotes, slashes = bitmaps.bitmap(data, b'"'), bitmaps.bitmap(data, b"\\")
    if not (slashes & bitmaps.before(quotes)).any():
        return quotes
    # In a run of backslashes, the first, third and so on each escape the next byte.
    places = bitmaps.positions(slashes, len(data))
    run_starts = np.maximum.accumulate(places * (np.diff(places, prepend=-1) > 1))
    escaped = np.zeros(len(data), bool)
    escaped[places[(places - run_starts) % 2 == 0] + 1] = True
    return np.asarray(quotes & ~bitmaps.packed(escaped))


def _outermost(marks: Array) -> Array | None:
    """The places of the records' own punctuation and of line ends, if all is properly nested."""
    steps = _STEPS.take(marks)
    depths = np.cumsum(steps, dtype=np.int8)  # It could wrap only after passing a limit.
    if depths.min() < 0 or depths.max() > _MOST_DEPTH:
        return None
    depths += steps < 0
    # Sorting by depth brings each container's own punctuation together.
    if not _matches(marks.take(np.argsort(depths, kind="stable")).tobytes(), _BY_DEPTH):
        return None
    return np.flatnonzero(depths <= 1)


def _factorized(names: Any, period: int) -> tuple[Array, list[bytes]]:
    """Each name's place in a list of them. Most often, every record has those of the first."""
    if period and len(names) % period == 0 and names[period:].equals(names[:-period]):
        return np.tile(np.arange(period), len(names) // period), names[:period].to_pylist()
    encoded = names.dictionary_encode()
    return to_numpy(encoded.indices), encoded.dictionary.to_pylist()
