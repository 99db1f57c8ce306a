"""CSV and Parquet, which hold one table."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from fuzzc.cli.result_formats import inert
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.frames.blocks import blocks_of
from fuzzc_runtime.frames.libraries import arrow_table
from fuzzc_runtime.frames.naming import Columns, header_of
from fuzzc_runtime.frames.sections import KeyColumn, Section

_BLOCKS_IN_A_ROW_GROUP = 16


def write_csv(sections: Sequence[Section], file: BinaryIO) -> None:
    """Text is always between quotes, and a missing value is an empty cell without them."""
    import pyarrow.csv

    blocks, header = _stacked(sections), io.StringIO()
    # The default line end makes the writer quote a name that holds either of its characters.
    csv.writer(header).writerow(map(inert, next(blocks)))
    file.write(header.getvalue().removesuffix("\r\n").encode() + b"\n")
    for columns in blocks:
        table = arrow_table({name: _inert(cells) for name, cells in columns.items()})
        if len(columns) == 1 and table[0].null_count:  # readers skip a line with nothing on it
            table = pa.table([table[0].cast(pa.string()).fill_null("")], list(columns))
        rows = io.BytesIO()
        pyarrow.csv.write_csv(table, rows, pyarrow.csv.WriteOptions(include_header=False))
        file.write(rows.getbuffer())


def write_parquet(sections: Sequence[Section], file: BinaryIO) -> None:
    import pyarrow.parquet

    tables = map(arrow_table, _stacked(sections, _BLOCKS_IN_A_ROW_GROUP))
    with pyarrow.parquet.ParquetWriter(file, next(tables).schema) as writer:
        for table in tables:
            writer.write_table(table)


def _inert(cells: Array) -> Array:
    if cells.dtype.kind != "O":
        return cells
    texts = [inert(text or "") for text in cells.tolist()]
    return np.ma.MaskedArray(np.array(texts, object), np.ma.getmask(cells))


def _stacked(sections: Sequence[Section], scale: int = 1) -> Iterator[Columns]:
    """The columns without rows, and then blocks of rows.

    Sections follow one another. Keys of one name and type share a column.
    """
    keys, dtypes, places = dict[object, KeyColumn](), dict[object, Any](), []
    for section in sections:
        seen, own, empty = Counter[object](), list[object](), section.columns(0, 0)
        for key, cells in zip(section.keys, empty, strict=False):
            seen[kind := (key.name, key.given, cells.dtype)] += 1
            own.append((kind, seen[kind]))
            keys[own[-1]] = key
        places.append([*own, *section.values])
        dtypes.update(zip(places[-1], (cells.dtype for cells in empty), strict=True))
    values = {path: cells for section in sections for path, cells in section.values.items()}
    header = header_of(Section([*keys.values()], 0, (), absent=False, values=values))
    names = dict(zip([*keys, *values], header, strict=True))

    def widened(given: Mapping[object, Array], rows: int) -> Columns:
        return {
            name: given[at] if at in given else np.ma.MaskedArray(np.zeros(rows, dtypes[at]), True)
            for at, name in names.items()
        }

    yield widened({}, 0)
    for section, own in zip(sections, places, strict=True):
        for block in blocks_of(section, len(names), scale):
            yield widened(dict(zip(own, block, strict=True)), len(block[0]))
