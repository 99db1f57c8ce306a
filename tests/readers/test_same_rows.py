"""The same synthetic rows give the same batches from every kind of table."""

import gzip
import json
import os

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from fuzzc_runtime.core.data.columns import Column, batch_rows
from fuzzc_runtime.readers import open_table
from tests.readers.reading import count, declare, read
from tests.readers.saving import save_sheet, save_zip

COLUMNS = declare(
    x="real", n="int", ok="bool", s="str", mx="real?", mn="int?", mok="bool?", ms="str?"
)


def synthetic(rows):
    rng = np.random.default_rng(0)
    data = {
        "x": (rng.normal(size=rows) * 10.0 ** rng.integers(-300, 300, rows)).tolist(),
        "n": rng.integers(-(2**63), 2**63 - 1, rows).tolist(),
        "ok": (rng.random(rows) < 0.5).tolist(),
        "s": rng.choice(["north", "Zürich", 'a "b", c', "two\nlines", "007"], rows).tolist(),
    }
    data["x"][:2] = [np.inf, -np.inf][:rows]
    for name in list(data):
        gaps = rng.random(rows) < 0.3
        data[f"m{name}"] = [None if gap else v for gap, v in zip(gaps, data[name], strict=True)]
    return data


def masked(values):
    filler = next((value for value in values if value is not None), 0)
    filled = [filler if value is None else value for value in values]
    return np.ma.array(filled, mask=[value is None for value in values])


def structured(data):
    arrays = {name: masked(values) for name, values in data.items()}
    table = np.ma.empty(len(data["x"]), [(name, array.dtype) for name, array in arrays.items()])
    for name, array in arrays.items():
        table[name] = array
    return table


def nullable(data):
    return pd.DataFrame({name: pd.array(values) for name, values in data.items()})


def typed(data):
    return pa.table(data, pa.table(synthetic(20)).schema)


def chunked(data):
    table = pa.table(data)
    return pa.Table.from_batches(table.to_batches(7), table.schema)


def recoded(data, recode):
    return pa.table({name: recode(pa.array(values)) for name, values in data.items()})


def to_view(array):
    return array.cast(pa.string_view()) if array.type == pa.string() else array


def saved(write, name):
    def build(data, folder):
        write(data, folder / name)
        return folder / name

    return build


def write_gzip(data, path):
    path.write_bytes(gzip.compress(nullable(data).to_csv(sep="\t", na_rep="NA").encode()))


def write_folder(data, path):
    path.mkdir()
    for at, batch in enumerate(pa.table(data).to_batches(20) or [pa.table(data)]):
        pq.write_table(pa.table(batch), path / f"part.{at}.parquet")


def write_stream(data, path):
    with pa.ipc.new_stream(path, pa.table(data).schema) as writer:
        writer.write_table(pa.table(data), 40)


def write_feather(data, path):
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_file(path, pa.table(data).schema, options=options) as writer:
        writer.write_table(pa.table(data), 40)


def json_lines(data):
    return "".join(json.dumps(row) + "\n" for row in pa.table(data).to_pylist()).encode()


def write_workbook(data, path):
    """A workbook keeps 16 digits of a number and has no infinity, so numbers go as text."""
    rows = [
        [c if c is None or type(c) is bool else str(c) for c in row]
        for row in zip(*data.values(), strict=True)
    ]
    save_sheet(path, [list(data), *rows])


def zipped(write, name):
    def write_zip(data, path):
        write(data, path)
        save_zip(path, {f"data/{name}": path.read_bytes(), "README.txt": "About the data"})

    return saved(write_zip, "t.zip")


IN_MEMORY = {
    "lists": lambda data: data,
    "rows": lambda data: pa.table(data).to_pylist(),
    "masked arrays": lambda data: {name: masked(values) for name, values in data.items()},
    "object arrays": lambda data: {name: np.array(values, object) for name, values in data.items()},
    "structured": structured,
    "pandas objects": lambda data: pd.DataFrame(data, dtype=object),
    "pandas nullable": nullable,
    "pandas categorical": lambda data: nullable(data).astype("category"),
    "pandas python strings": lambda data: nullable(data).astype({"ms": "string[python]"}),
    "pandas arrow": lambda data: pa.table(data).to_pandas(types_mapper=pd.ArrowDtype),
    "pandas index": lambda data: nullable(data).set_index(["n", "s"]),
    "series": lambda data: dict(nullable(data).items()),
    "polars": pl.DataFrame,
    "polars lazy": lambda data: pl.LazyFrame(data).cast(
        {"s": pl.Categorical, "ms": pl.Categorical}
    ),
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "arrow chunks": chunked,
    "arrow slice": lambda data: pa.record_batch({k: v[:3] + v for k, v in data.items()})[3:],
    "arrow dictionaries": lambda data: recoded(data, lambda array: array.dictionary_encode()),
    "arrow views": lambda data: recoded(data, to_view),
}
ON_DISK = {
    "pandas csv": saved(lambda data, path: nullable(data).to_csv(path), "t.csv"),
    "polars csv": saved(lambda data, path: pl.DataFrame(data).write_csv(path), "t.csv"),
    "arrow csv": saved(lambda data, path: pyarrow.csv.write_csv(pa.table(data), path), "t.csv"),
    "gzipped tsv": saved(write_gzip, "t.tsv.gz"),
    "parquet": saved(lambda data, path: pq.write_table(pa.table(data), path, 9), "t"),
    "feather": saved(write_feather, "t"),
    "arrow stream": saved(write_stream, "t"),
    "orc": saved(lambda data, path: pyarrow.orc.write_table(typed(data), path), "t"),
    "json lines": saved(lambda data, path: path.write_bytes(json_lines(data)), "t.jsonl"),
    "json lines in zstd": saved(
        lambda data, path: path.write_bytes(pa.compress(json_lines(data), "zstd")), "t.jsonl.zst"
    ),
    "workbook": saved(write_workbook, "t"),
    "zipped csv": zipped(write_gzip, "t.tsv.gz"),
    "zipped feather": zipped(write_feather, "t.feather"),
    "zipped workbook": zipped(write_workbook, "t.xlsx"),
    "parquet folder": saved(write_folder, "folder"),
}


@pytest.mark.parametrize("rows", [0, 300])
@pytest.mark.parametrize("source", [*IN_MEMORY, *ON_DISK])
def test_every_source_gives_the_rows_back(source, rows, tmp_path):
    data = synthetic(rows)
    table = IN_MEMORY[source](data) if source in IN_MEMORY else ON_DISK[source](data, tmp_path)
    assert read(table, COLUMNS) == data
    assert count(table, COLUMNS) == rows
    assert count(table) == rows


@pytest.mark.parametrize("source", ["arrays", "chunks", "csv", "parquet"])
def test_batches_are_long_whatever_the_chunks(source, tmp_path):
    columns = declare(n="int", s="str")
    full = batch_rows(columns) // (4 if source == "csv" else 1)
    rows = 2 * full + 5
    data = {"n": np.arange(rows), "s": np.array([f"word {at % 1000}" for at in range(rows)])}
    table = data
    if source == "chunks":
        table = pa.Table.from_batches(pa.table(data).to_batches(1000))
    elif source == "csv":
        pyarrow.csv.write_csv(pa.table(data), table := tmp_path / "t.csv")
    elif source == "parquet":
        pq.write_table(pa.table(data), table := tmp_path / "t.parquet", 20_000)
    batches = [load() for load in open_table(table, "db", columns).batches(columns)]
    # Parquet is cut where its row groups end, so that threads can share it.
    counts = [160_000, 140_000, 140_000, rows - 440_000] if source == "parquet" else [full, full, 5]
    assert [batch.count for batch in batches] == counts
    assert (batches[0].copied > 8 * counts[0]) == (source != "arrays")
    assert read(table, columns) == {name: values.tolist() for name, values in data.items()}


NESTED = [
    Column(("at", "x"), "real"),
    Column(("pair", 0), "int"),
    Column(("pair", 1), "str"),
    Column(("v",), "real", shape=(3,)),
    Column(("grid",), "int", shape=(2, 3)),
    Column(("pets", "name"), "str", shape=(2,)),
]
FLAT = {
    "at.x": [0.5, 1.5],
    "pair.0": [1, 2],
    "pair.1": ["a", "b"],
    "v": [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]],
    "grid": np.arange(12).reshape(2, 2, 3).tolist(),
    "pets.name": [["p", "q"], ["r", "s"]],
}
STRUCTS = {
    "at": [{"x": 0.5}, {"x": 1.5}],
    "pair": [{"0": 1, "1": "a"}, {"0": 2, "1": "b"}],
    "v": FLAT["v"],
    "grid": FLAT["grid"],
    "pets": [[{"name": name} for name in row] for row in FLAT["pets.name"]],
}
SPREAD = {
    ".".join([name, *map(str, entry)]): np.array(values)[:, *entry]
    for name, values in FLAT.items()
    for entry in np.ndindex(np.shape(values)[1:])
}


@pytest.mark.parametrize(
    "table",
    [
        FLAT,
        {name: np.asfortranarray(values) for name, values in FLAT.items()},
        {**STRUCTS, "at": {"x": [0.5, 1.5]}, "pair": ([1, 2], ["a", "b"])},
        pd.DataFrame({**STRUCTS, "pair": [(1, "a"), (2, "b")]}),
        pa.table(FLAT).to_pylist(),
        pa.table(STRUCTS),
        pl.DataFrame(STRUCTS).cast({"v": pl.Array(pl.Float32, 3)}),
        pd.DataFrame(SPREAD),
    ],
)
def test_nested_rows(table):
    assert read(table, NESTED) == FLAT


def test_nested_rows_in_files(tmp_path):
    pq.write_table(pa.table(STRUCTS), tmp_path / "structs.parquet")
    pq.write_table(pa.table(SPREAD), tmp_path / "spread.parquet")
    pd.DataFrame(SPREAD).to_csv(tmp_path / "spread.csv")
    save_sheet(
        tmp_path / "spread.xlsx",
        [list(SPREAD), *zip(*(v.tolist() for v in SPREAD.values()), strict=True)],
    )
    for name, table in ("structs", STRUCTS), ("spread", SPREAD), ("flat", FLAT):
        (tmp_path / f"{name}.jsonl").write_bytes(json_lines(table))
    for name in os.listdir(tmp_path):
        assert read(tmp_path / name, NESTED) == FLAT


@pytest.mark.parametrize("build", [list, pa.array, pl.Series, pd.Series])
def test_missing_vectors_and_entries(build):
    column = Column((), "int", optional=True, shape=(2,))
    assert read(build([[1, 2], None, [None, 4]]), [column]) == {
        "": [[1, 2], [None, None], [None, 4]]
    }


@pytest.mark.parametrize(
    "table",
    [
        [1, 2, 3],
        (1, 2, 3),
        range(1, 4),
        np.array([1, 2, 3], ">i2"),
        pd.Series([1, 2, 3], index=[9, 8, 7]),
        pd.DataFrame({"any": [1, 2, 3]}, index=pd.Index([4, 5, 6], name="label")),
        pl.Series([1, 2, 3], dtype=pl.Int128),
        pa.chunked_array([[1], [], [2, 3]]),
    ],
)
def test_a_table_of_scalars(table):
    assert read(table, [Column((), "int")]) == {"": [1, 2, 3]}


@pytest.mark.parametrize(
    "table",
    [
        [(1, 2), (3, 4)],
        ((1, 2), (3, 4)),
        ([1, 3], np.array([2, 4])),
        np.array([[1, 2], [3, 4]]),
        pd.DataFrame({"a": [1, 3], "b": [2, 4]}),
        pa.array([[1, 2], [3, 4]]),
    ],
)
def test_a_table_of_tuples(table):
    assert read(table, [Column((0,), "int"), Column((1,), "real")]) == {"0": [1, 3], "1": [2, 4]}
