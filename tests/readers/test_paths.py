"""Folders and patterns, the options that each format takes, and the formats that are not read."""

import gzip
import io
import json
import pickle
import tarfile
from datetime import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.csv.options import OPTIONS
from tests.readers.reading import declare, read
from tests.readers.saving import save_parquet, save_sheet, save_text

X = declare(x="int")


def test_a_folder_of_csv_files_each_with_its_own_header(tmp_path):
    save_text(tmp_path / "part10.csv", "y;x\n0;3")
    save_text(tmp_path / "part2.csv", "x\n1\n2")
    (tmp_path / "part11.csv.gz").write_bytes(gzip.compress(b"x\n4\n"))
    for name in ("_SUCCESS", ".DS_Store", "README.txt", "~$part2.xlsx", ".git/config"):
        save_text(tmp_path / name, "x\n9")
    assert read(tmp_path, X) == {"x": [1, 2, 3, 4]}


def test_a_pattern(tmp_path):
    for name, x in ("a/1.csv", 1), ("a/_tmp/2.csv", 9), ("b=7/2.csv", 2), ("a/3.tsv", 3):
        save_text(tmp_path / name, f"x\n{x}")
    assert read(tmp_path / "a" / "*.csv", X) == {"x": [1]}
    assert read(tmp_path / "**" / "*.csv", X) == {"x": [1, 2]}
    assert read(tmp_path / "**", X) == {"x": [1, 3, 2]}
    assert read(tmp_path / "*" / "[2].csv", declare(b="int", x="int")) == {"b": [7], "x": [2]}
    assert read(save_text(tmp_path / "[2].csv", "x\n5"), X) == {"x": [5]}
    assert read(save_text(tmp_path / "[old]" / "a.csv", "x\n6").with_stem("*"), X) == {"x": [6]}
    with pytest.raises(InputError, match="no file matches"):
        read(tmp_path / "*.parquet", X)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta Lake"):
        read(tmp_path / "**" / "*.csv", X)


@pytest.mark.parametrize(
    ("log", "table"),
    [
        ("_delta_log/00000000000000000000.json", "a Delta Lake"),
        (".hoodie/hoodie.properties", "a Hudi"),
        ("metadata/v1.metadata.json", "an Iceberg"),
        ("metadata/v1.metadata.json.gz", "an Iceberg"),
    ],
)
def test_a_part_of_a_table_with_a_log_is_refused_as_the_whole_is(tmp_path, monkeypatch, log, table):
    root = tmp_path / "lake"
    save_text(root / log, "{}")
    file = save_parquet(root / "y=2024" / "m=1" / "a.parquet", x=[1])
    plain = save_parquet(tmp_path / "plain" / "a.parquet", x=[1])
    (tmp_path / "link").symlink_to(root / "y=2024")
    (tmp_path / "links").mkdir()
    (tmp_path / "links" / "a.parquet").symlink_to(file)
    (root / "y=2025").symlink_to(plain.parent)
    monkeypatch.chdir(file.parent)
    for path in (
        *(root, root / "y=2024", file.parent, file, root / "y=2025"),
        *(root / "y=2024" / "*" / "*.parquet", root / "y=2024" / "**", tmp_path / "link" / "*"),
        *(tmp_path / "link", tmp_path / "links", ".", "..", "a.parquet", "*.parquet"),
        save_parquet(root / "data" / "b.parquet", x=[1]),
        save_text(root / "z=1" / "c.csv", "x\n1"),
    ):
        with pytest.raises(InputError, match=f"this is {table} table; export .* outside .*lake$"):
            read(path, X)
    for path in (plain, root / ".." / "plain", save_text(root / "notes.csv", "x\n1")):
        assert read(path, X) == {"x": [1]}


@pytest.mark.parametrize("order", [1, -1])
def test_a_file_of_a_folder_does_not_take_another_column_for_one_that_it_lacks(tmp_path, order):
    names = ["a.csv", "b.csv"][::order]
    save_text(tmp_path / names[0], "_id,id\nx1,ann")
    save_text(tmp_path / names[1], "_id\nx2")
    with pytest.raises(InputError, match="both 'id' and '_id', and others only '_id'.* all 'id'"):
        read(tmp_path, declare(id="str?"))
    save_text(tmp_path / names[1], "_id,id\nx2,")
    assert read(tmp_path, declare(id="str?")) == {"id": ["ann", None][::order]}
    save_text(tmp_path / names[1], "ID\nbo")
    assert read(tmp_path, declare(id="str?")) == {"id": ["ann", "bo"][::order]}


@pytest.mark.parametrize(
    "save",
    [
        lambda path, **row: save_parquet(path, **{name: [cell] for name, cell in row.items()}),
        lambda path, **row: save_text(path, f"{','.join(row)}\n{','.join(map(str, row.values()))}"),
        lambda path, **row: save_text(path, json.dumps(row)),
        lambda path, **row: save_sheet(save_text(path, ""), [list(row), list(row.values())]),
    ],
)
def test_no_partition_is_skipped_for_its_value(tmp_path, save):
    sites = ["README", "a.crc", "b$folder$", "gov.md", "gov.uk"]
    for site in sites:
        save(tmp_path / f"site={site}" / "part", x=1)
    save(tmp_path / "site=z" / "part", x=1, site="own")
    assert read(tmp_path, declare(site="str", x="int")) == {"site": [*sites, "own"], "x": [1] * 6}
    assert read(tmp_path, declare(site="str")) == {"site": [*sites, "own"]}


def test_a_file_is_not_read_twice(tmp_path):
    (tmp_path / "latest.csv").symlink_to(save_text(tmp_path / "a.csv", "x\n1"))
    with pytest.raises(InputError, match="again, by a link"):
        read(tmp_path, X)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"x\n1"))
    with pytest.raises(InputError, match="a.csv.gz is .*a.csv again"):
        read(tmp_path / "a*", X)


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        ("int?", pa.array([-99, 5], pa.int8()), 5),
        ("real?", pa.array([-99.0, 5]), 5),
        ("int?", pa.array(np.float32([-9.9, 5])), 5),
        ("bool?", pa.array([-99, 1]), True),
        ("real?", pa.array([Decimal("-99.00"), Decimal(5)]), 5),
        ("str?", pa.array([-99, 5]), "5"),
        ("str?", pa.array(["?", "NA"]), "NA"),
        ("str?", pa.array(["?", "a"]).dictionary_encode(), "a"),
        ("date?", pa.array(np.array(["1900-01-01", "1970-01-06"], "M8[D]")), 5),
    ],
)
def test_missing_applies_to_typed_columns(tmp_path, kind, cells, expected):
    lists = pa.ListArray.from_arrays([0, 1, 2], cells)
    path = save_parquet(tmp_path / "t", x=cells, s=pa.StructArray.from_arrays([lists], ["v"]))
    table = CsvFile(path, missing=["-99", "-9.9", "?", "1900-01-01", "1e999"])
    assert read(table, declare(x=kind)) == {"x": [None, expected]}
    nested = Column(("s", "v"), kind[:-1], True, (1,))
    assert read(table, [nested]) == {"s.v": [[None], [expected]]}
    with pytest.raises(InputError, match="row 0 .* the value is missing"):
        read(table, declare(x=kind[:-1]))


def test_missing_applies_to_every_format(tmp_path):
    frame = pd.DataFrame({"x": [-99, 5]})
    frame.to_feather(tmp_path / "t.feather")
    frame.to_orc(tmp_path / "t.orc")
    frame.to_json(tmp_path / "t.jsonl", orient="records", lines=True)
    save_sheet(tmp_path / "t.xlsx", [["x"], [-99], [5]])
    for x in (-99, 5):
        save_parquet(tmp_path / "folder" / f"x={x}" / "a.parquet", y=[1])
    for path in tmp_path.iterdir():
        assert read(CsvFile(path, missing="-99"), declare(x="int?")) == {"x": [None, 5]}


MOMENTS = [datetime(1971, 1, 1), datetime(1970, 1, 6, 12)]


@pytest.mark.parametrize(
    ("kind", "cells", "options", "expected"),
    [
        ("bool?", [False, True], {"missing": "0"}, [False, True]),
        ("str?", ["ignore\u0301", "a"], {"missing": "ignor\u00e9"}, [None, "a"]),
        ("str?", ["ignor\u00e9", "a"], {"missing": "ignore\u0301"}, [None, "a"]),
        ("real?", [9.999, 1.5], {"missing": "9,999"}, [9.999, 1.5]),
        ("real?", [9.999, 9999.0], {"missing": "9,999", "thousands": ","}, [9.999, None]),
        ("date?", MOMENTS, {"missing": "1971-01-01"}, [None, 5]),
        ("date?", MOMENTS, {"missing": "1/1/1971", "date_format": "%d/%m/%Y"}, [None, 5]),
    ],
)
def test_a_marker_means_the_same_in_every_format(tmp_path, kind, cells, options, expected):
    save_text(tmp_path / "t.csv", "\n".join(["x", *map(str, cells)]))
    save_text(tmp_path / "t.jsonl", "\n".join(json.dumps({"x": x}, default=str) for x in cells))
    save_sheet(tmp_path / "t.xlsx", [["x"], *([x] for x in cells)])
    if len(options) == 1:
        save_parquet(tmp_path / "t.parquet", x=cells)
    for path in tmp_path.iterdir():
        assert read(CsvFile(path, **options), declare(x=kind)) == {"x": expected}, path.name


def test_the_pickle_of_an_earlier_release_is_read(tmp_path):
    old = b"cfuzzc_runtime.sources.csv_file\nCsvFile\n)\x81(Vpath\nV%s\nVdecimal\nV,\ndb."
    table = pickle.loads(old % ascii(str(save_text(tmp_path / "t", "x\n1,5")))[1:-1].encode())
    assert read(table, declare(x="real")) == {"x": [1.5]}


SETTINGS = {
    **{"delimiter": ";", "decimal": ",", "thousands": ".", "encoding": "cp1252", "missing": "?"},
    **{"columns": "x", "skip_lines": 1, "skip_footer": 1, "sheet": "Data", "date_format": "%F"},
}


@pytest.mark.parametrize(
    ("save", "refused"),
    [
        (lambda path: save_parquet(path, x=[1]), set(OPTIONS) - {"missing", "date_format"}),
        (lambda path: save_text(path, "x\n1"), {"sheet"}),
        (lambda path: save_sheet(path, [["x"], [1]]), {"delimiter", "encoding"}),
        (
            lambda path: save_text(path, '{"x": 1}'),
            {"delimiter", "columns", "skip_lines", "skip_footer", "sheet"},
        ),
    ],
)
def test_an_option_that_does_not_apply_is_refused(tmp_path, save, refused):
    for name in refused:
        with pytest.raises(InputError, match=f"--{name.replace('_', '-')} .* does not apply to a"):
            read(CsvFile(save(tmp_path / "t"), **{name: SETTINGS[name]}), X)


def test_a_damaged_arrow_file(tmp_path):
    table, sink = pa.table({"s": ["abc"] * 50}), io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    whole = sink.getvalue()
    wild = whole.replace(np.int32([3, 6]).tobytes(), np.int32([3, 2**30]).tobytes())
    for content in (whole[:-40], whole * 2, wild):
        (tmp_path / "t").write_bytes(content)
        with pytest.raises(InputError, match="not a whole Arrow stream"):
            read(tmp_path / "t", declare(s="str"))


def save_tar(path):
    with tarfile.open(path, "w:gz") as archive:
        archive.add(__file__, "t.csv")


FRAME = pd.DataFrame({"x": [1]})


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda path: path.write_bytes(bytes(12) + b"\xc2\xea\x81\x63"), "a SAS catalog"),
        (lambda path: path.write_bytes(b"**COMPRESSED** " * 5), "a SAS CPORT file"),
        (pl.DataFrame({"x": [1]}).write_avro, "an Avro file; pass polars.read_avro"),
        (FRAME.to_pickle, "a Python pickle"),
        (lambda path: FRAME.to_json(path, orient="records"), "one JSON array; save it as JSON L"),
        (FRAME.to_html, "XML or HTML"),
        (save_tar, "a tar archive; unpack it"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_way_in(tmp_path, save, message):
    save(tmp_path / "t")
    with pytest.raises(InputError, match=f"the file is {message}"):
        read(tmp_path / "t", X)


@pytest.mark.parametrize("first", ["ORCID", "PARENT", "PAR1", "PK", "Obj", "abcdefghDUCKS", "{a}"])
def test_a_header_is_not_taken_for_the_mark_of_a_format(tmp_path, first):
    for encoding in ("utf-8", "utf-16-le"):
        (tmp_path / "t").write_bytes(f"{first},x\n0,1\n".encode(encoding))
        assert read(tmp_path / "t", X) == {"x": [1]}
