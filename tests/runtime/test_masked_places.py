"""A place that is masked out holds a constant, and never another row's value."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from fuzzc_runtime import generated as rt
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.core.data.people_tables import OWNER_ID, Owner, PeopleTable
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.keys import dynamic
from fuzzc_runtime.core.people.ownership import Ids, Owners
from fuzzc_runtime.readers import open_table

KINDS = {
    "int": np.array,
    "real": lambda n: np.array(n, float),
    "str": lambda n: Text.of(map(str, n)),
}


def listed(values):
    return (values.strings() if isinstance(values, Text) else values).tolist()


def expected(kind, numbers):
    """With the kind's constant for 0."""
    return [str(n or "") if kind == "str" else n for n in numbers]


@pytest.mark.parametrize("kind", KINDS)
def test_a_row_without_an_owner_has_nobodys_id(kind):
    parent = PeopleTable("orders", "orders", [Column(("key",), "int")], ("id",))
    link = Column(("order",), "int", optional=True)
    child = PeopleTable("items", "items", [link], link.path, Owner(0, ("key",)))
    ids = Ids(KINDS[kind]([11, 12, 13, 14]), np.array([True, False, True, True]))
    owners = Owners(child, parent, Ids(np.arange(4)), ids, np.array([True, True, False, True]))
    # Its owner: is there, has no id, is not wanted, does not exist, and is not named.
    references = Ids(np.array([3, 1, 2, 9, 0]), np.arange(5) < 4)
    rows = Rows(0, 5, {link.path: references.values}, {link.path: references.known})
    assert listed(owners.added_to(rows)[OWNER_ID]) == expected(kind, [14])
    every = Owners(child, parent, Ids(np.arange(4)), ids)
    owned = every.added_to(rows)
    for values, known in every.of(references), (owned[OWNER_ID], owned.present(OWNER_ID)):
        assert known.tolist() == [True, False, True, False, False]
        assert listed(values) == expected(kind, [14, 0, 13, 0, 0])


@pytest.mark.parametrize("kind", KINDS)
def test_a_lane_with_fewer_distinct_rows_is_padded_with_a_constant(kind):
    held = rt.Distinct()
    held.add(3, KINDS[kind]([5, 6, 7]), where=np.array([[True, True, True], [False, True, False]]))
    (column,) = held.result().columns
    full, padded = listed(column)
    assert (sorted(full), padded) == (sorted(expected(kind, [5, 6, 7])), expected(kind, [6, 0, 0]))


@pytest.mark.parametrize("kind", KINDS)
def test_a_group_with_fewer_keys_is_padded_with_a_constant(kind, monkeypatch):
    monkeypatch.setattr(dynamic, "_MOST_SHARED_SLOTS", 0)
    keep = np.array([[True, True, False], [False, False, True]])
    keys = rt.distinct_keys(3, keep, KINDS[kind]([5, 6, 7]), parents=[0]).keys
    assert listed(keys) == [expected(kind, [5, 6]), expected(kind, [7, 0])]


def nulled(array):
    """The first entry is null, and its slot still holds its value."""
    buffers = [pa.py_buffer(np.packbits(np.arange(len(array)) > 0, bitorder="little"))]
    if pa.types.is_dictionary(array.type):
        return pa.DictionaryArray.from_arrays(nulled(array.indices), array.dictionary)
    return pa.Array.from_buffers(array.type, len(array), buffers + array.buffers()[1:])


SEVENS, FIRST = np.full(2000, 7), np.arange(2000) == 0
MISSING_FIRST = [
    *((kind, nulled(pa.array(SEVENS))) for kind in KINDS),
    *((kind, nulled(pa.array(SEVENS).dictionary_encode())) for kind in KINDS),
    *((kind, np.ma.array(SEVENS, mask=FIRST)) for kind in KINDS),
    *((kind, pd.arrays.IntegerArray(SEVENS, FIRST)) for kind in KINDS),
    *((kind, pd.Categorical.from_codes(-1 * FIRST, [7, 8])) for kind in KINDS),
    ("real", pd.arrays.FloatingArray(SEVENS * 1.0, FIRST)),
    ("bool", pd.arrays.BooleanArray(SEVENS > 0, FIRST)),
    ("real", nulled(pa.array(SEVENS).cast(pa.decimal128(22, 2)))),
    ("str", nulled(pa.array(["same"] * 2000))),
    ("str", nulled(pa.array(list(map(str, range(2000)))))),
    ("str", nulled(pa.array([b"x" * 16] * 2000, pa.binary(16)))),
    ("date", nulled(pa.array(["2024-01-31"] * 2000))),
    ("date", nulled(pa.array(SEVENS.astype("M8[D]")))),
    ("date", np.ma.array(SEVENS.astype("M8[D]"), mask=FIRST)),
    ("datetime", nulled(pa.array(SEVENS, pa.timestamp("s", "+02:00")))),
]


@pytest.mark.parametrize(("kind", "values"), MISSING_FIRST)
def test_a_missing_value_is_read_as_a_constant_whatever_its_slot_holds(kind, values):
    columns = [Column(("x",), kind, optional=True)]
    (load,) = open_table({"x": values}, "db", columns).batches(columns)
    batch = load()
    assert (batch.present["x",] == ~FIRST).all()
    assert list(map(bool, listed(batch.values["x",]))) == (~FIRST).tolist()
