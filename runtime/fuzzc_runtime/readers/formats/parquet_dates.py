"""The dates of a Parquet file that Arrow would misread: INT96, and Spark's Julian calendar.

An INT96 is the nanoseconds of a day and that day's Julian day number. Read as nanoseconds, it
overflows outside the years 1677 to 2262. In any coarser unit, Arrow misreads the negative times of
day that its own older versions wrote before 1970. So it is asked for the twelve bytes as they are.
"""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import to_numpy, with_values
from fuzzc_runtime.core.data.dates import FIRST_DAY, LAST_DAY, MICROSECONDS_A_DAY

_INT96 = np.dtype([("nanoseconds", "<i8"), ("day", "<i4")])
_JULIAN_DAY_OF_1970 = 2_440_588
_GREGORIAN_FROM, _JULIAN_MARCH_OF_YEAR_0 = -141_427, -719_470
_A_DAY = {"s": 86_400, "ms": 86_400_000, "us": MICROSECONDS_A_DAY}


class StoredDates:
    """A file is to be opened with `metadata`, and each of its batches then `corrected`."""

    def __init__(self, metadata: Any) -> None:
        self.metadata = _int96_as_bytes(metadata)
        # Spark names its version, and from 3 on says if it was told to keep the older calendar.
        notes = metadata.metadata or {}
        found = re.match(rb"(\d+)\.(\d+)", notes.get(b"org.apache.spark.version", b""))
        version = (int(found[1]), int(found[2])) if found else (3, 1)
        self._julian = version < (3, 0) or b"org.apache.spark.legacyDateTime" in notes
        self._julian_int96 = version < (3, 1) or b"org.apache.spark.legacyINT96" in notes
        plain = self.metadata is metadata and not self._julian
        self._schema = None if plain else metadata.schema.to_arrow_schema()

    def corrected(self, batch: Any) -> Any:
        if self._schema is not None:
            for at, field in enumerate(batch.schema):
                meant = self._schema.field(self._schema.names.index(field.name)).type
                column = self._array(batch.column(at), meant)
                batch = batch.set_column(at, field.with_type(column.type), column)
        return batch

    def _array(self, array: Any, meant: Any) -> Any:
        types, datatype = pa.types, array.type
        if types.is_struct(datatype) and datatype.num_fields:
            parts = [self._array(x, f.type) for x, f in zip(array.flatten(), meant, strict=True)]
            fields = [f.with_type(part.type) for f, part in zip(datatype, parts, strict=True)]
            return pa.StructArray.from_arrays(parts, fields=fields, mask=array.is_null())
        if hasattr(datatype, "value_field") and hasattr(meant, "value_field"):
            entries = self._array(array.values, meant.value_type)
            field = datatype.value_field.with_type(entries.type)
            if field == datatype.value_field:
                listed = datatype
            elif types.is_large_list(datatype):
                listed = pa.large_list(field)
            else:
                listed = pa.list_(field, getattr(datatype, "list_size", -1))
            own = array.buffers()[: datatype.num_buffers]
            return pa.Array.from_buffers(listed, len(array), own, -1, array.offset, [entries])
        if types.is_timestamp(meant) and datatype == pa.binary(12):
            timestamps = _microseconds(array)
            timestamps = _rebased(timestamps, _A_DAY["us"]) if self._julian_int96 else timestamps
            return with_values(array, timestamps, pa.timestamp("us"))
        if self._julian and datatype == pa.date32():
            days = _rebased(to_numpy(array.view(pa.int32())).astype(np.int64), 1)
            return with_values(array, days.astype(np.int32), datatype)
        if self._julian and types.is_timestamp(datatype) and datatype.unit in _A_DAY:
            timestamps = _rebased(to_numpy(array.view(pa.int64())), _A_DAY[datatype.unit])
            return with_values(array, timestamps, datatype)
        return array


def _int96_as_bytes(metadata: Any) -> Any:
    """The metadata with FIXED_LEN_BYTE_ARRAY(12), which is stored alike, in place of INT96."""
    names = [leaf.name.encode() for leaf in metadata.schema if leaf.physical_type == "INT96"]
    if not names:
        return metadata
    metadata.write_metadata_file(written := io.BytesIO())
    # In Thrift's compact form, a column of the schema starts with its type, perhaps a length, its
    # repetition and its name. The schema comes before all else that could look like that.
    element = rb"\x15\x06(?:\x25|\x15[\0-\x7f]\x15)([\0\x02\x04]\x18)"
    footer = re.sub(element, b"\x15\x0e\x15\x18\x15\\1", written.getvalue()[4:-8], count=len(names))
    changed = pq.read_metadata(
        io.BytesIO(b"PAR1%b%bPAR1" % (footer, len(footer).to_bytes(4, "little")))
    )
    if any(leaf.physical_type == "INT96" for leaf in changed.schema):
        raise pa.ArrowInvalid("its INT96 columns are not described as usual")
    return changed


def _microseconds(array: Any) -> Array:
    """A day that is far outside the calendar stays outside it, and does not overflow."""
    stored = np.frombuffer(array.buffers()[1] or b"", _INT96, len(array), 12 * array.offset)
    days = stored["day"].astype(np.int64) - _JULIAN_DAY_OF_1970
    days = np.clip(days, 30 * FIRST_DAY, 30 * LAST_DAY)
    return np.asarray(days * MICROSECONDS_A_DAY + stored["nanoseconds"] // 1000)


def _rebased(counts: Array, a_day: int) -> Array:
    """Before October 1582, the days that are named as the Julian calendar names these."""
    days = counts // a_day
    year = (4 * (days - _JULIAN_MARCH_OF_YEAR_0) + 3) // 1461
    return np.where(
        days < _GREGORIAN_FROM, counts + (2 - year // 100 + year // 400) * a_day, counts
    )
