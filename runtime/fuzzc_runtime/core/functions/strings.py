"""Changing, cutting and joining strings. A letter is a code point of the composed form."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import from_numpy, to_numpy
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.text.strings import Strings, from_bytes

MOST_GROWTH = 1 << 20
"""No function lengthens a string by more bytes than this, so that no one row can fill memory."""

_NOTHING = Strings.of([""]).arrow[0]


def lower(s: Text) -> Any:
    return s.map(_changed, "utf8_lower")


def upper(s: Text) -> Any:
    return s.map(_changed, "utf8_upper")


def trim(s: Text) -> Any:
    return s.map(_changed, "utf8_trim_whitespace")


def _changed(strings: Strings, function: str) -> Strings:
    return Strings.composing(pc.call_function(function, [strings.arrow]))


def length(s: Text) -> Any:
    return s.map(_lengths)


def _lengths(strings: Strings) -> Array:
    return to_numpy(pc.utf8_length(strings.arrow))


def slice_text(s: Text, start: Any, stop: Any) -> Any:
    if np.size(start) == np.size(stop) == 1:
        ends = np.asarray(start).item(), np.asarray(stop).item()
        shape = np.broadcast_shapes(s.shape, np.shape(start), np.shape(stop))
        return s.rearranged(lambda codes: codes.reshape(shape)).map(_sliced, *ends)
    return Text.map_together(_sliced, s, start, stop)


def _sliced(strings: Strings, start: Any, stop: Any) -> Strings:
    """The bytes are cut before and after each slice, and every other piece is taken.

    A part of composed text is composed.
    """
    octets, offsets = strings.layout()
    letters = None
    if octets.max(initial=0) >= 0x80:
        letters = np.append(np.flatnonzero(octets & 0xC0 != 0x80), len(octets))
        offsets = np.searchsorted(letters, offsets)
    lengths = np.diff(offsets)
    start, stop = (np.clip(end + lengths * (end < 0), 0, lengths) for end in (start, stop))
    ends = np.stack([start, np.maximum(start, stop)], axis=1) + offsets[:-1, None]
    cuts = np.append(ends, offsets[-1])
    pieces = from_bytes(octets, cuts if letters is None else letters[cuts])
    return Strings(pieces.take(from_numpy(np.arange(0, ends.size, 2))))


def concat(a: Text, b: Text) -> Any:
    return Text.map_together(_joined, a, b)


def _joined(first: Strings, second: Strings) -> Strings:
    if (huge := np.minimum(first.sizes, second.sizes) > MOST_GROWTH).any():
        second = Text(np.arange(len(second)), second).blanked(~huge).decoded()
    return Strings.composing(pc.binary_join_element_wise(first.arrow, second.arrow, _NOTHING))
