"""What a cell in memory may hold, and what is said when it holds something else."""

import datetime
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.data.columns import BATCH_ROWS, Column
from fuzzc_runtime.readers import open_table
from tests.readers.reading import declare, drain, read


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        ("int", np.array([127, -128], np.int8), [127, -128]),
        ("int", np.array([3.0, -(2.0**63)]), [3, -(2**63)]),
        ("int", np.array([3, 4], np.float16), [3, 4]),
        ("int", [2**53 + 1, 3.0, True, Decimal("4.00")], [2**53 + 1, 3, 1, 4]),
        ("int", np.array([2**63 - 1], np.uint64), [2**63 - 1]),
        ("int?", pd.array([2**53 + 1, None]), [2**53 + 1, None]),
        ("int?", np.ma.array([2.5, 2.0], mask=[True, False]), [None, 2]),
        ("int", pd.Categorical([7.0], categories=[2.5, 7.0]), [7]),
        ("int", pa.DictionaryArray.from_arrays([1], [2.5, 7.0]), [7]),
        ("int", pd.arrays.SparseArray([0, 0, 5]), [0, 0, 5]),
        ("real", np.array([2**64 - 1], np.uint64), [2.0**64]),
        ("real", [2**70, -(10**400), True], [2.0**70, -np.inf, 1.0]),
        ("real", np.array([0.1], np.float32), [float(np.float32(0.1))]),
        ("real", pa.array([Decimal("0.3"), Decimal("1234567.891")]), [0.3, 1234567.891]),
        ("real?", [None, np.nan, pd.NA, Decimal("NaN"), np.ma.masked], [None] * 5),
        ("real?", pa.array([np.nan, None, 1.0]), [None, None, 1.0]),
        ("bool", [0, 1.0, np.True_], [False, True, True]),
        ("bool", np.array([0, 1], np.uint8), [False, True]),
        ("str", [1, "a", np.str_("b"), b"c", 2**70], ["1", "a", "b", "c", str(2**70)]),
        ("str", pa.array([2**64 - 1], pa.uint64()), [str(2**64 - 1)]),
        ("str", np.arange(5000) % 2, ["0", "1"] * 2500),
        ("str", np.array(["é".encode(), b""] * 2500), ["é", ""] * 2500),
        ("str", np.array(["a", "bc"], np.dtypes.StringDType()), ["a", "bc"]),
        ("str", pa.array([datetime.date(2024, 1, 2)]), ["2024-01-02"]),
        ("str", np.array(["2024-01-02"], "datetime64[D]"), ["2024-01-02"]),
        ("str", pd.Categorical(["a"], categories=["a", 2.5]), ["a"]),
        ("str", pa.DictionaryArray.from_arrays([1], [None, "a"]), ["a"]),
        ("str", pl.Series(["b"], dtype=pl.Enum(["a", "b"])), ["b"]),
        ("str?", pa.DictionaryArray.from_arrays([0, 1, None], [None, "a"]), [None, "a", None]),
        ("str?", np.array([np.nan]), [None]),
        ("str?", ["", "NA", np.nan], ["", "NA", None]),
        ("str?", pd.Categorical([None, None]), [None, None]),
    ],
)
def test_cells_that_fit(kind, cells, expected):
    assert read({"x": cells}, declare(x=kind)) == {"x": expected}


@pytest.mark.parametrize("build", [list, np.array, pa.array, pd.Series, pd.Categorical, pl.Series])
@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        ("int", 2.5, "2.5 is not a whole number; round it"),
        ("int", 2.0**63, "does not fit a 64-bit `int`; declare the column `real`"),
        ("int", np.inf, "inf does not fit"),
        ("bool", 2.0, "2.0 is not a `bool`"),
        ("real", np.nan, r"the value is missing; .* `real\?`"),
    ],
)
def test_a_bad_cell_is_named_with_its_row(build, kind, value, message):
    table = {"x": build([1.0] * (BATCH_ROWS + 3) + [value])}
    source = open_table(table, "db", declare(x=kind))
    with pytest.raises(InputError, match=rf"db: column 'x', row {BATCH_ROWS + 3} .*{message}"):
        list(source.batches(declare(x=kind)))[-1]()


@pytest.mark.parametrize(
    ("column", "table", "message"),
    [
        (Column((), "int"), [1, 2**63], "row 1 .* 9223372036854775808 does not fit"),
        (Column((), "int"), np.array([1, 2**63], np.uint64), "row 1 .* does not fit"),
        (Column((), "int"), [10**5000], "an integer of 16610 bits does not fit"),
        (Column((), "int"), [2**53 + 1, 0.5], "row 1 .* 0.5 is not a whole"),
        (Column((), "real"), [1, "2"], "row 1 .* '2' cannot be read as `real`"),
        (Column((), "str"), ["a", 1.5], "row 1 .* 1.5 cannot be read as `str`"),
        (Column((), "str"), np.array([b"a"] * 5000 + [b"\xff"]), "row 5000 .* not UTF-8"),
        (Column((), "int"), pa.chunked_array([[1.0], [2.0, 2.5]]), "row 2 "),
        (Column((), "int", shape=(2,)), np.array([[1, 2], [3, 4.5]]), "row 1 "),
        (Column((), "real", shape=(2,)), np.array([[1, 2], [np.nan, 4]]), "row 1 .* missing"),
        (Column((), "int", shape=(2,)), [[1, 2], [3]], "row 1 .* not a vector of 2 entries"),
        (Column((), "int", shape=(2,)), pa.chunked_array([[[1, 2]], [[3]]]), "row 1 .* 1 entries"),
        (Column((0,), "int"), [(1,), (1, 2)], "row 1 .* not a tuple of 1 entries"),
        (Column(("x",), "int", True), [{"x": 1}, {"y": 1}], "row 1 .* has no field 'x'"),
    ],
)
def test_other_bad_cells(column, table, message):
    with pytest.raises(InputError, match=message):
        read(table, [column])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (None, "type NoneType does not hold rows"),
        (iter([{"x": 1, "y": 2}]), "does not hold rows"),
        ({"x": [1], "Y ": [1]}, "no column 'y' among 'x', 'Y '; rename 'Y '"),
        ({"x": [1], "y": [1, 2]}, "'x' has 1 rows but column 'y' has 2"),
        ({"x": 1, "y": [1]}, "column 'x': a value of type int"),
        ({"x": "ab", "y": [1, 2]}, "column 'x': a value of type str"),
        (pd.DataFrame([[1, 2, 3]], columns=["x", "y", "y"]), "2 columns are named 'y'"),
        ({"x": np.array([1j]), "y": [1]}, "dtype complex128 cannot be read as `real`"),
        ({"x": np.ones((1, 2)), "y": [1]}, r"shape \(1, 2\); reshape it to \(1,\)"),
        (pa.table({"x": ["1"], "y": [1]}), "type string cannot be read as `real`"),
        (pd.DataFrame({"x": pd.to_datetime(["2024"]), "y": [1]}), "dtype datetime64"),
        (pl.LazyFrame({"x": [1]}), "no column 'y'"),
        (np.ones((3, 2)), "has no part 'x'"),
    ],
)
def test_what_takes_no_reading_is_refused_at_once(table, message):
    with pytest.raises(InputError, match=f"^db: .*{message}"):
        open_table(table, "db", declare(x="real", y="int"))


def test_only_the_columns_asked_for_are_read():
    columns = declare(x="int", y="int")
    source = open_table({"x": [1], "y": [2.5], "other": object()}, "db", columns)
    assert drain(source, columns[:1]) == {"x": [1]}


@pytest.mark.parametrize("build", [dict, pd.DataFrame, pa.table, pl.DataFrame])
def test_plain_numbers_are_not_copied(build):
    table = build({"x": np.linspace(0, 1, 100), "n": np.arange(100)})
    columns = declare(x="real", n="int")
    (load,) = open_table(table, "db", columns).batches(columns)
    batch = load()
    assert batch.copied == 0
    for name in ("x", "n"):
        assert np.shares_memory(batch.values[name,], np.asarray(table[name]))


@pytest.mark.parametrize("build", [pd.Categorical, lambda v: pa.array(v).dictionary_encode()])
def test_batches_of_a_categorical_share_their_dictionary(build):
    columns = [Column((), "str")]
    source = open_table(build(["a", "b"] * BATCH_ROWS), "db", columns)
    first, second = (load().values[()] for load in source.batches(columns))
    assert first._dictionary is second._dictionary


def test_no_library_is_imported_before_it_is_needed(tmp_path):
    (tmp_path / "t.csv").write_text("x;s\n1,5;a\nNA;b\n")
    script = """
import sys
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers import open_table
x, s = Column(("x",), "real", True), Column(("s",), "str")
for table, columns in ({"x": [1.0]}, [x]), ({"s": ["a"]}, [s]), ("t.csv", [x, s]):
    [load() for load in open_table(table, "db", columns).batches(columns)]
    print(sorted({"pandas", "polars", "pyarrow", "dask"} & set(sys.modules)))
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.splitlines() == ["[]", "['pyarrow']", "['pyarrow']"]


@pytest.mark.parametrize(("digits", "scale"), [(15, 2), (15, 22), (15, 23), (17, 2), (30, 5)])
def test_decimals_are_correctly_rounded(digits, scale):
    rng = np.random.default_rng(digits)
    texts = ["".join(map(str, row)) for row in rng.integers(0, 10, (200, digits))]
    numbers = [Decimal(f"{'-' * (at % 2)}{text}e-{scale}") for at, text in enumerate(texts)]
    array = pa.array([*numbers, None], pa.decimal128(38, scale))[3:]
    assert read({"x": array}, declare(x="real?"))["x"] == [*map(float, numbers[3:]), None]
