"""Reading many JSON values at once, from their text.

`mixed_reader`, given what Python decodes, is the definition. Each shortcut here takes only values
on which it agrees with that, and an error is always worded by the definition.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.arrow_buffers import layout
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.readers.cells.arrow_cells import read_strings
from fuzzc_runtime.readers.cells.validation import Cells, Reader, ValidationError
from fuzzc_runtime.readers.csv.bitmaps import spans
from fuzzc_runtime.readers.csv.csv_cells import text_reader
from fuzzc_runtime.readers.csv.values import Dialect
from fuzzc_runtime.readers.formats.mixed_cells import mixed_reader

Decode = Callable[[str], tuple[Any, int]]


def json_reader(written: Any, column: Column, dialect: Dialect, decode: Decode) -> Reader:
    """Read an array of valid JSON without padding, which is empty where a field is absent.

    The work is done by this call, unless there is an error to report.
    """

    def decoded(start: int, stop: int) -> Cells:
        items = _decoded(written[start:stop], decode)
        return mixed_reader(items, column, dialect)(0, stop - start)

    try:
        cells = _at_once(written, column, dialect, decode) or decoded(0, len(written))
    except ValidationError:
        return decoded
    return lambda start, stop: cells.map(lambda array: array[..., start:stop])


def _decoded(written: Any, decode: Decode) -> list[Any]:
    return list(decode(f"[{','.join(text or 'null' for text in written.to_pylist())}]")[0])


def _at_once(written: Any, column: Column, dialect: Dialect, decode: Decode) -> Cells | None:
    """If all values but nulls are strings, or none is."""
    octets, offsets = layout(written)
    if column.shape or dialect.missing or not len(octets):
        return None
    starts, stops = offsets[:-1], offsets[1:]
    firsts = octets.take(starts, mode="clip")
    present = (starts < stops) & (firsts != ord("n"))
    quoted = present & (firsts == ord('"'))
    texts = written.cast(pa.binary())
    if quoted.any() or not present.all():
        inner = starts + quoted, np.where(present, stops - quoted, starts)
        texts = spans(octets.data, *inner, present)
    if quoted.any():
        if (quoted != present).any():
            return None
        if ord("\\") in octets:
            texts = _unescaped(texts, written, decode)
        if column.kind == "str":
            return read_strings(texts.view(pa.string()))
        is_ascii = layout(texts)[0].max(initial=0) < 128  # Other text must be composed first.
        return text_reader(texts, column, dialect)(0, len(texts)) if is_ascii else None
    if column.kind == "str" or column.kind in CALENDAR_DTYPES:
        return None
    # Python takes -0 for an integer, which has no sign.
    if (octets[stops[(stops - starts == 2) & (firsts == ord("-"))] - 1] == ord("0")).any():
        return None
    return text_reader(texts, column, Dialect())(0, len(texts))


def _unescaped(texts: Any, written: Any, decode: Decode) -> Any:
    """The insides of the strings `written`. Python decodes those with any escape but a slash's."""
    texts = pc.replace_substring(texts, "\\/", "/")
    if ord("\\") not in layout(texts)[0]:
        return texts
    escaped = pc.and_kleene(pc.match_substring(texts, "\\"), texts.is_valid())
    strings = Strings.of(_decoded(written.filter(escaped), decode)).arrow
    return pc.replace_with_mask(texts, escaped, strings.view(pa.large_binary()).cast(pa.binary()))
