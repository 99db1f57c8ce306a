"""A Parquet file, read a part of a row group at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from fuzzc_runtime.readers.cells.scan_ranges import in_runs
from fuzzc_runtime.readers.formats.columnar import Batches, Contents
from fuzzc_runtime.readers.formats.parquet_dates import StoredDates
from fuzzc_runtime.threads import thread_count

_BUFFER_BYTES = 1 << 20
_SECTION_ROWS = 1 << 17


def parquet(raw: IO[bytes]) -> Contents:
    """The contents of a file, whose checksums are verified if it has any."""
    metadata = pq.read_metadata(raw)
    sizes = [metadata.row_group(at).num_rows for at in range(metadata.num_row_groups)]
    spans = list(_spans(sizes))
    opened = partial(
        _groups, StoredDates(metadata), _repetitive(metadata), len(spans) < thread_count()
    )
    sections = [(rows, partial(opened, groups, rows)) for groups, rows in spans]
    return opened(range(len(sizes)), sum(sizes), raw)._replace(sections=sections)


def _spans(sizes: Sequence[int]) -> Iterator[tuple[range, int]]:
    """Runs of row groups that are worth opening the file for, and their rows.

    The first is one row group, since all its declared columns are decoded, to check them.
    """
    rest = in_runs(range(1, len(sizes)), sizes.__getitem__, _SECTION_ROWS)
    for run in chain([[0]], rest) if sizes else ():
        yield range(run[0], run[-1] + 1), sum(sizes[at] for at in run)


def _groups(
    dates: StoredDates, repetitive: list[int], alone: bool, groups: range, rows: int, raw: IO[bytes]
) -> Contents:
    reader = pq.ParquetFile(
        raw,
        metadata=dates.metadata,
        read_dictionary=repetitive,
        buffer_size=_BUFFER_BYTES,
        pre_buffer=False,
        page_checksum_verification=True,
    )
    return Contents(reader.schema_arrow, partial(_batches, reader, dates, alone, groups, rows))


def _repetitive(metadata: Any) -> list[int]:
    """The flat string columns with so few distinct values that decoding them would be a waste."""
    if not metadata.num_row_groups:
        return []
    group = metadata.row_group(0)
    chunks = (group.column(at) for at in range(group.num_columns))
    return [
        at
        for at, chunk in enumerate(chunks)
        if metadata.schema.column(at).logical_type.type == "STRING"
        and "." not in chunk.path_in_schema
        and chunk.total_uncompressed_size < 2 * group.num_rows
    ]


def _batches(
    reader: Any,
    dates: StoredDates,
    alone: bool,
    groups: range,
    total: int,
    names: list[str],
    most: int,
) -> Batches:
    """A file that is read `alone` has too few sections for the threads to share."""
    if not names:
        yield pa.record_batch([pa.nulls(total)], ["rows"]), 1.0
        return
    # Arrow decodes each column on a thread of its own pool, which must stay within our limit.
    threads = alone and 1 < min(len(names), pa.cpu_count()) <= thread_count()
    uuids = {leaf.path for leaf in reader.schema if leaf.logical_type.type == "UUID"}
    done = 0
    # Arrow cannot join row groups in one batch if a nested column has a dictionary for each.
    nested = any(x.type.num_fields and x.name in names for x in reader.schema_arrow)
    runs = [[group] for group in groups] if nested else [list(groups)]
    each = (reader.iter_batches(most, run, names, use_threads=threads) for run in runs)
    for batch in chain.from_iterable(each):
        if (done := done + batch.num_rows) > total:
            break
        yield _with_uuids(dates.corrected(batch), uuids), done / max(total, 1)
    if done != total:
        raise pa.ArrowInvalid("its columns do not have the number of rows that it states")


def _with_uuids(batch: Any, uuids: set[str]) -> Any:
    """Older versions of Arrow give Parquet's UUIDs as plain bytes."""
    for at, field in enumerate(batch.schema):
        if field.name in uuids and field.type == pa.binary(16):
            column = pa.ExtensionArray.from_storage(pa.uuid(), batch.column(at))
            batch = batch.set_column(at, field.name, column)
    return batch
