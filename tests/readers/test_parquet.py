"""Parquet files and folders."""

import os
import threading
import uuid

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers import open_table
from tests.readers.reading import declare, drain, read
from tests.readers.saving import save_parquet


def test_folder_names_are_columns_read_by_declared_type(tmp_path):
    save_parquet(tmp_path / "year=2023/zip=007/a.parquet", x=[1, 2])
    save_parquet(tmp_path / "year=2024/zip=N%2FA/a.parquet", x=[3])
    save_parquet(tmp_path / "year=2025/zip=__HIVE_DEFAULT_PARTITION__/a.parquet", x=[4])
    save_parquet(tmp_path / "_temporary/a.parquet", x=[5])
    for name in ("_SUCCESS", "_metadata", ".a.parquet.crc", "README.md"):
        (tmp_path / name).write_text("not data")
    columns = declare(year="int", zip="str?", x="int")
    assert read(tmp_path, columns) == {
        "year": [2023, 2023, 2024, 2025],
        "zip": ["007", "007", "N/A", None],
        "x": [1, 2, 3, 4],
    }
    assert drain(open_table(tmp_path, "db", columns), columns[:1])["year"][-1] == 2025


def test_each_file_is_read_by_its_own_schema(tmp_path):
    save_parquet(tmp_path / "1.parquet", n=[2**53 + 1], s=["a"])
    save_parquet(tmp_path / "2.parquet", s=[None], n=[3.0])
    save_parquet(tmp_path / "10.parquet", n=pa.array([4], pa.int8()), s=[7])
    assert read(tmp_path, declare(n="int", s="str?")) == {
        "n": [2**53 + 1, 3, 4],
        "s": ["a", None, "7"],
    }


def test_repetitive_strings(tmp_path):
    words = ["a", None, "b"] * 1000 + ["c"] * 3000
    pq.write_table(pa.table({"s": words}), tmp_path / "t.parquet", 2500)
    assert read(tmp_path / "t.parquet", declare(s="str?")) == {"s": words}


def test_a_stored_index_is_not_a_column_of_scalars(tmp_path):
    pd.DataFrame({"x": [1, 2, 3]}, index=[9, 1, 4]).to_parquet(tmp_path / "t.parquet")
    assert read(tmp_path / "t.parquet", [Column((), "int")]) == {"": [1, 2, 3]}


def test_unused_columns_are_not_read(tmp_path):
    path = save_parquet(tmp_path / "t.parquet", x=[1, 2], y=[3, 4])
    start = pq.read_metadata(path).row_group(0).column(1).dictionary_page_offset
    with path.open("r+b") as file:
        file.seek(start)
        file.write(b"\xff" * 20)
    columns = declare(x="int", y="int")
    assert drain(open_table(path, "db", columns), columns[:1]) == {"x": [1, 2]}
    with pytest.raises(InputError, match="t.parquet"):
        read(path, columns)


def test_parquet_through_a_pipe(tmp_path):
    content = save_parquet(tmp_path / "t.parquet", x=[1, 2]).read_bytes()
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[content]).start()
    assert read(pipe, declare(x="int")) == {"x": [1, 2]}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: save_parquet(path, x=[1.0, 2.5]), "'x', row 1 .* of .*b.parquet: 2.5"),
        (lambda path: save_parquet(path, y=[1]), "b.parquet: there is no column 'x'"),
        (lambda path: save_parquet(path, x=["1"]), "b.parquet: column 'x': type string"),
        (lambda path: path.write_bytes(b""), "b.parquet: this is not a whole Parquet file"),
        (lambda path: path.with_name("b.csv").write_text("x\n1"), "b.csv: this is a CSV file, but"),
        (lambda path: path.with_name("_delta_log").mkdir(), "a Delta Lake table"),
        (lambda path: path.with_name("a.parquet").unlink(), "holds no table"),
    ],
)
def test_no_file_of_a_folder_is_passed_over(tmp_path, spoil, message):
    save_parquet(tmp_path / "a.parquet", x=[1])
    spoil(tmp_path / "b.parquet")
    with pytest.raises(InputError, match=f"^db: .*{message}"):
        read(tmp_path, declare(x="int"))


@pytest.mark.parametrize("span", [slice(0, 2000), slice(3, 9), slice(1, 2), slice(0, 0)])
def test_uuids_are_spelled_as_python_spells_them(span):
    ids = [None if n % 7 == 1 else uuid.UUID(int=n**17 % 2**128) for n in range(2000)]
    stored = pa.array([each and each.bytes for each in ids], pa.binary(16))
    table = pa.table({"id": pa.ExtensionArray.from_storage(pa.uuid(), stored)[span]})
    assert read(table, declare(id="str?"))["id"] == [each and str(each) for each in ids[span]]
