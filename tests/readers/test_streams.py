"""Queries and streams: read once, spilled without a name, and the same at every pass."""

import os
import tempfile
import tracemalloc

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.data import scratch
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers import open_table
from tests.readers.reading import count, declare, drain, read
from tests.readers.saving import save_parquet

TABLE = pa.table({"x": [1.5, 2.5, 3.5], 'a "b".c': ["p", None, "q"], "n": [1, 2, 3]})


class Exporter:
    """Something that has Arrow's stream interface and nothing else."""

    def __init__(self, table):
        self.table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


@pytest.mark.parametrize(
    "build",
    [
        lambda table: table.to_reader(2),
        Exporter,
        duckdb.from_arrow,
        pyarrow.dataset.dataset,
        lambda table: pyarrow.dataset.dataset(table).scanner(),
        pl.LazyFrame,
    ],
)
def test_a_stream_serves_any_number_of_passes(build):
    columns = declare(**{'a "b".c': "str?", "x": "real"})
    source = open_table(build(TABLE), "db", columns)
    for wanted in (columns, columns[1:], columns):
        assert drain(source, wanted) == TABLE.select([c.path[0] for c in wanted]).to_pydict()
    assert count(build(TABLE)) == 3
    assert count(build(TABLE[:0]), columns) == 0
    assert read(build(TABLE.select(["n"])), [Column((), "int")]) == {"": [1, 2, 3]}
    with pytest.raises(InputError, match="^db: there is no column 'y' among 'x'"):
        open_table(build(TABLE[:0]), "db", declare(y="int"))


def test_a_stream_of_one_column():
    assert read(Exporter(TABLE["n"]), [Column((), "int")]) == {"": [1, 2, 3]}


def test_a_dataset_has_its_partitions_as_columns(tmp_path):
    save_parquet(tmp_path / "year=2023" / "a.parquet", x=[1])
    save_parquet(tmp_path / "year=2024" / "a.parquet", x=[2])
    dataset = pyarrow.dataset.dataset(tmp_path, partitioning="hive")
    assert read(dataset, declare(year="int", x="int")) == {"year": [2023, 2024], "x": [1, 2]}


def test_a_random_query_is_run_once():
    columns = declare(x="real")
    source = open_table(duckdb.sql("select random() as x from range(50)"), "db", columns)
    assert drain(source, columns) == drain(source, columns)


def test_a_reader_that_is_used_up_is_not_an_empty_table():
    reader = TABLE.to_reader()
    assert count(reader) == 3
    with pytest.raises(InputError, match="has been read already"):
        count(reader)


def test_a_stream_that_fails_gives_no_rows():
    def batches():
        yield from TABLE.to_batches()
        raise OSError("the line dropped")

    with pytest.raises(InputError, match="(?s)^db: the query or stream failed: .*the line dropped"):
        count(pa.RecordBatchReader.from_batches(TABLE.schema, batches()))


def test_a_bad_cell_counts_only_in_a_column_that_is_used():
    columns = declare(x="int", n="int")
    source = open_table(
        pa.concat_tables([TABLE.set_column(0, "x", [[1.0] * 3]), TABLE]).to_reader(), "db", columns
    )
    assert drain(source, columns[1:]) == {"n": [1, 2, 3] * 2}
    with pytest.raises(InputError, match="column 'x', row 3 .*1.5 is not a whole"):
        drain(source, columns)


def test_a_long_stream_goes_to_a_file_without_a_name(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(scratch, "_IN_MEMORY_BYTES", 1 << 20)
    step, steps, columns = 50_000, 100, declare(n="int")
    batches = (pa.record_batch({"n": np.arange(step) + at * step}) for at in range(steps))
    reader = pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64()}), batches)
    tracemalloc.start()
    try:
        source = open_table(reader, "db", columns)
        total = sum(int(load().values["n",].sum()) for load in source.batches(columns))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert total == step * steps * (step * steps - 1) // 2
    assert peak < 8 * step * steps / 3
    assert not os.listdir(tmp_path)
