"""What `--missing` means where cells have types: a number or a date matches by its value."""

from __future__ import annotations

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.arrow_buffers import to_numpy
from fuzzc_runtime.core.data.text.unicode import composed
from fuzzc_runtime.readers.cells.arrow_cells import as_datetime64, is_list, zone_of
from fuzzc_runtime.readers.cells.calendar_cells import wall_clock
from fuzzc_runtime.readers.csv.values import Dialect

_EPOCH = datetime(1970, 1, 1)


class Markers:
    """The cells that stand for a missing value."""

    def __init__(self, dialect: Dialect) -> None:
        self._strings = dialect.missing or frozenset()
        self._exact = dialect.missing_numbers
        self._timestamps = {_EPOCH + timedelta(microseconds=n) for n in dialect.missing_timestamps}
        self._floats = {float(number) for number in self._exact}

    def __contains__(self, cell: object) -> bool:
        if isinstance(cell, bool):
            return str(cell).lower() in map(str.lower, self._strings)
        if isinstance(cell, datetime):
            return cell.replace(tzinfo=None) in self._timestamps
        if isinstance(cell, date):
            return datetime.combine(cell, time()) in self._timestamps
        if isinstance(cell, float):
            return cell in self._floats
        if isinstance(cell, int | Decimal):
            return cell in self._exact
        return composed(str(cell)).strip() in self._strings

    def nulled(self, array: Any) -> Any:
        """An Arrow array with a null for each marker, at any depth."""
        datatype = array.type
        if not self._strings or pa.types.is_null(datatype):
            return array
        if isinstance(datatype, pa.BaseExtensionType):
            stored = self.nulled(array.storage).cast(datatype.storage_type)
            return pa.ExtensionArray.from_storage(datatype, stored)
        if pa.types.is_dictionary(datatype):
            return self.nulled(array.dictionary).take(array.indices)
        if pa.types.is_struct(datatype):
            parts = [self.nulled(part) for part in array.flatten()]
            fields = [f.with_type(part.type) for f, part in zip(datatype, parts, strict=True)]
            return pa.StructArray.from_arrays(parts, fields=fields, mask=array.is_null())
        if is_list(datatype):
            ends = np.cumsum(to_numpy(pc.list_value_length(array).fill_null(0)), dtype=np.int64)
            entries = self.nulled(array.flatten())
            listed = pa.large_list(datatype.value_field.with_type(entries.type))
            return pa.LargeListArray.from_arrays(
                np.append(0, ends), entries, listed, mask=array.is_null()
            )
        if pa.types.is_nested(datatype):
            return array  # No row type can declare such a column.
        if pa.types.is_temporal(datatype) and not self._timestamps:
            return array
        if datatype in (pa.string_view(), pa.binary_view()):
            array = array.cast(pa.large_string() if datatype == pa.string_view() else pa.binary())
        return array.take(pa.array(np.arange(len(array)), mask=self._marked(array)))

    def _marked(self, array: Any) -> Any:
        if pa.types.is_floating(array.type):
            values = to_numpy(array)
            with np.errstate(all="ignore"):  # A marker was rounded to the column's precision too.
                near = np.array([*self._floats]).astype(values.dtype)
            return np.isin(values, near[np.isinf(near) == np.isinf([*self._floats])])
        if pa.types.is_integer(array.type):
            values = to_numpy(array)
            limits = np.iinfo(values.dtype)
            fitting = [n for n in self._exact if limits.min <= n <= limits.max and n == int(n)]
            return np.isin(values, np.array([*map(int, fitting)], values.dtype))
        if pa.types.is_timestamp(array.type) or pa.types.is_date(array.type):
            shown = wall_clock(as_datetime64(array).astype("M8[us]"), zone_of(array.type))
            return np.isin(shown, np.array([*self._timestamps], "M8[us]"))
        encoded = array.dictionary_encode(null_encoding="encode")
        cells = encoded.dictionary.to_pylist()
        texts = (cell.decode(errors="replace") if type(cell) is bytes else cell for cell in cells)
        return np.fromiter(map(self.__contains__, texts), bool)[to_numpy(encoded.indices)]
