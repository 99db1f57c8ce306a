"""Threads read different row groups of Parquet at once. The data is synthetic."""

from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.data import columns
from fuzzc_runtime.readers import open_table
from fuzzc_runtime.readers.formats import parquet
from fuzzc_runtime.threads import run_in_parallel
from tests.readers.reading import declare, read

COLUMNS = declare(n="int", s="str")


@pytest.fixture(autouse=True)
def short_sections(monkeypatch):
    monkeypatch.setattr(parquet, "_SECTION_ROWS", 50)
    monkeypatch.setattr(columns, "_BATCH_CELLS", 200)
    monkeypatch.setattr("fuzzc_runtime.threads._available_cpus", lambda: 4)


def save(path, numbers, group):
    words = pa.array([f"word {at % 3}" for at in range(len(numbers))], pa.string())
    pq.write_table(pa.table({"n": pa.array(numbers, pa.int64()), "s": words}), path, group)


@pytest.mark.parametrize("group", [7, 100, 260, 5000])
def test_each_row_comes_once_under_its_own_number(group, tmp_path):
    for at, (start, stop) in enumerate([(0, 1234), (1234, 1234), (1234, 1240), (1240, 2000)]):
        save(tmp_path / f"part-{at}.parquet", range(start, stop), group)
    source = open_table(tmp_path, "db", COLUMNS)
    batches = sorted(run_in_parallel(source.batches(COLUMNS)), key=lambda batch: batch.start)
    assert [batch.start for batch in batches] == [batch.values["n",][0] for batch in batches]
    assert np.concatenate([batch.values["n",] for batch in batches]).tolist() == [*range(2000)]
    assert read(tmp_path, COLUMNS)["n"] == [*range(2000)]


def test_the_first_fault_is_named_though_a_later_group_meets_its_own_sooner(tmp_path):
    save(tmp_path / "t.parquet", [*range(7999), None, None, *range(9999)], 4000)
    with pytest.raises(InputError, match="column 'n', row 7999 .* missing"):
        run_in_parallel(open_table(tmp_path / "t.parquet", "db", COLUMNS).batches(COLUMNS))


def test_categories_inside_a_record_may_differ_between_row_groups(tmp_path):
    words = [f"word {at // 7}" for at in range(40)]
    records = pa.StructArray.from_arrays([pa.array(words).dictionary_encode()], ["s"])
    pq.write_table(pa.table({"r": records}), tmp_path / "t.parquet", 10)
    assert [*read(tmp_path / "t.parquet", [columns.Column(("r", "s"), "str")]).values()] == [words]


@pytest.mark.parametrize("error", [-150, -1, 1, 150])
def test_a_file_that_misstates_its_rows_is_refused(error, tmp_path, monkeypatch):
    spans = parquet._spans
    monkeypatch.setattr(parquet, "_spans", lambda sizes: spans([n + error for n in sizes]))
    save(tmp_path / "t.parquet", range(600), 300)
    with pytest.raises(InputError, match="not a whole Parquet file .*number of rows"):
        run_in_parallel(open_table(tmp_path / "t.parquet", "db", COLUMNS).batches(COLUMNS))


@pytest.mark.parametrize("odd", [-5, 2**53 + 1, 2**63 + 1, 2**64 + 1, -(2**64), -(2**64) + 1])
def test_a_decimal_of_any_size_is_rounded_once(odd):
    values = [Decimal(n).scaleb(-2) for n in (1, odd, 12345)]
    table = pa.table({"x": pa.array(values, pa.decimal128(30, 2))})
    assert read(table, declare(x="real"))["x"] == list(map(float, values))
