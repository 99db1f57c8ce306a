"""The pieces of strings between their separators."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.text import Text
from fuzzc_runtime.privacy.rows.expansion import Expansion, expanded, flat, shape_of

if TYPE_CHECKING:
    from fuzzc_runtime.data.words import Words


def split_text(count: int, strings: Text, separator: Text) -> Expansion:
    """A row for each piece. Arrow takes one separator a call, so each distinct one gets a call."""
    shape = shape_of(count, strings, separator)
    (marks,), separators = Text.sharing_words([separator.trimmed()])
    counts, starts = np.zeros((2, int(np.prod(shape))), np.int64)
    strings, lists, taken = flat(strings, shape), [], 0
    users = _rows_by_mark(flat(marks, shape), len(separators))
    for between, rows in zip(separators.tolist(), users, strict=True):
        some = strings[rows].compacted()
        ends, pieces = _pieces(some.words, between)
        counts[rows], starts[rows] = np.diff(ends).take(some.codes), ends.take(some.codes) + taken
        lists.append(pieces)
        taken += len(pieces)
    blank = Text.blank(()).words
    codes, words = (lists[0] if lists else blank).encoded([*lists[1:], blank])
    rows = np.arange(len(counts))
    return expanded(shape, rows, counts, starts, lambda places: Text(codes.take(places), words))


def _rows_by_mark(marks: Array, count: int) -> Sequence[Array | slice]:
    if count < 2:
        return [slice(None)] * count
    order = np.argsort(marks, kind="stable")
    return np.split(order, marks.take(order).searchsorted(np.arange(1, count)))


def _pieces(words: Words, separator: str) -> tuple[Array, Words]:
    """The ends of each word's pieces, and all the pieces. An empty separator cuts nothing."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from fuzzc_runtime.data.arrow_buffers import to_numpy
    from fuzzc_runtime.data.words import Words, utf8

    if not separator or not len(words):
        return np.arange(len(words) + 1), words
    lists = pc.split_pattern(words.arrow.view(pa.large_binary()), utf8(separator))
    return to_numpy(lists.offsets).astype(np.int64), Words(lists.values.view(pa.large_string()))
