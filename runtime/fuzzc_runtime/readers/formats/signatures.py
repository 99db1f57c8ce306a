"""Telling a file's format by its contents, through any compression and any zip archive."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from typing import NamedTuple

from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.decoding import unpacked
from fuzzc_runtime.readers.csv.options import OPTIONS
from fuzzc_runtime.readers.files import DataFile
from fuzzc_runtime.readers.formats.archives import Unpacked, ZipMember, table_in
from fuzzc_runtime.readers.formats.folders import unpacked_name


class Format(NamedTuple):
    """`options` are those of a `CsvFile` that apply to it."""

    name: str
    options: Collection[str]


TEXT_OPTIONS = ("decimal", "thousands", "missing", "date_format")
"""The options that say what the text of a cell means."""

CSV = Format("a CSV file", {*OPTIONS} - {"sheet"})
JSON_LINES = Format("a JSON Lines file", (*TEXT_OPTIONS, "encoding"))
WORKBOOK = Format("a workbook", {*OPTIONS} - {"delimiter", "encoding"})
PARQUET = Format("a Parquet file", ("missing", "date_format"))
FEATHER = Format("a Feather file", ("missing", "date_format"))
ARROW_STREAM = Format("an Arrow stream", ("missing", "date_format"))
ORC = Format("an ORC file", ("missing", "date_format"))
STATA = Format("a Stata file", JSON_LINES.options)
SPSS = Format("an SPSS file", JSON_LINES.options)
SPSS_PORTABLE = Format("an SPSS portable file", TEXT_OPTIONS)
SAS = Format("a SAS file", JSON_LINES.options)
SAS_TRANSPORT = Format("a SAS transport file", JSON_LINES.options)
_ZIP = Format("a zip archive", ())

STATISTICAL = (STATA, SPSS, SPSS_PORTABLE, SAS, SAS_TRANSPORT)
WITH_HEADERS = (CSV, WORKBOOK, *STATISTICAL)
"""The formats in which a file names its columns once, and a name that is spelled alike will do."""

_HEAD_BYTES = 1024
_MOST_LAYERS = 4

# Each magic number goes on until it holds a byte, or a phrase, that no CSV file starts with.
_READ = (
    (rb"PAR1\x15", PARQUET),
    (rb"ARROW1\0", FEATHER),
    (rb"\xff\xff\xff\xff", ARROW_STREAM),
    (rb"ORC.{0,15}[\0-\x08\x0e-\x1f]", ORC),
    (rb"PK\x03\x04|PK\x05\x06", _ZIP),
    (rb"\xd0\xcf\x11\xe0", WORKBOOK),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", STATA),
    (rb"\$FL[23]@\(#\)", SPSS),
    (rb".{0,200}SPSS PORT FILE", SPSS_PORTABLE),
    (rb"\0{12}\xc2\xea\x81\x60", SAS),
    (rb"HEADER RECORD\*{7}LIB", SAS_TRANSPORT),
)
_BY_PANDAS = "pass pandas.{}(path) from Python, or save it as Parquet or CSV"
_BY_QUERY = 'pass a query from Python, as {}.execute("select * from t"), or export it as CSV'
_NOT_READ = (
    (rb"\0{12}\xc2\xea\x81\x63", "a SAS catalog of formats", "pass the .sas7bdat file"),
    (rb"(\*\*COMPRESSED\*\* ){2}", "a SAS CPORT file", "save it from SAS as .sas7bdat or CSV"),
    (rb"Obj\x01", "an Avro file", "pass polars.read_avro(path) from Python, or save it as Parquet"),
    (rb"FEA1.{0,15}[\0-\x08]", "a Feather file of version 1", _BY_PANDAS.format("read_feather")),
    (rb"\x89HDF\r\n", "an HDF5 file", _BY_PANDAS.format("read_hdf")),
    (rb"\x80[\x02-\x05]", "a Python pickle", _BY_PANDAS.format("read_pickle")),
    (rb"\x93NUMPY", "a NumPy file", "pass numpy.load(path) from Python"),
    (rb"(RD[AX][23]\n)?X\n\0\0\0", "an R data file", "save the table from R as Parquet or CSV"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "save the table as Parquet or CSV"),
    (rb"PARE.{0,3}\0", "an encrypted Parquet file", "pass it from Python, opened with its keys"),
    (rb"SQLite format 3\0", "a SQLite database", _BY_QUERY.format("sqlite3.connect(path)")),
    (rb".{8}DUCK.{2}\0\0", "a DuckDB database", _BY_QUERY.format("duckdb.connect(path)")),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", _BY_QUERY.format("cursor")),
    (rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0", "a dBASE database", "export it as CSV"),
    (rb"PGDMP\x01", "a PostgreSQL database dump", "restore it, and export the table as CSV"),
    (rb".{257}ustar(\0|  \0)", "a tar archive", "unpack it, and pass the file or the folder"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "unpack it, and pass the file or the folder"),
    (rb"Rar!\x1a\x07", "a RAR archive", "unpack it, and pass the file or the folder"),
    (rb"\xff\x06\0\0sNaPpY", "compressed with Snappy", "unpack it"),
    (rb"%PDF-\d", "a PDF document", "ask for the table as CSV or as a workbook"),
)
_JSON_ARRAY = rb'\[\s*\{\s*"[^"\n]*"\s*:'
_JSON_OBJECT = rb'\{\s*("[^"\n]*"\s*:|\}\s*\{)'
_MARKUP = rb"(?i)<(\?xml\s|!doctype html|html[\s>]|table[\s>])"


def identified(file: DataFile) -> tuple[DataFile, Format]:
    """The table that `file` is or holds, and its format. Refuses a format that is not read.

    CSV and JSON Lines may still be compressed, as their readers unpack as they go.
    """
    for _ in range(_MOST_LAYERS):
        with file.open() as raw:
            outer = raw.read(_HEAD_BYTES)
            raw.seek(0)
            plain = any(re.match(magic, outer, re.DOTALL) for magic, _ in _READ)
            head = outer if plain else next(unpacked(raw), b"")[:_HEAD_BYTES]
        found = _format(head, file.path)
        if found in (CSV, JSON_LINES):
            return file, found
        if head != outer or isinstance(file, ZipMember):
            file = Unpacked(file)
        if found is not _ZIP:
            return file, found
        if (member := table_in(file)) is None:
            return file, WORKBOOK
        file = member
    raise ValidationError("the file holds archives inside archives; unpack it, and pass the table")


def _format(head: bytes, path: str) -> Format:
    for magic, what, way_in in _NOT_READ:
        if re.match(magic, head, re.DOTALL):
            raise ValidationError(f"the file is {what}; {way_in}")
    for magic, found in _READ:
        if re.match(magic, head, re.DOTALL):
            return found
    name = unpacked_name(os.path.basename(path).lower())
    # Without its NULs and its byte-order mark, ASCII is the same in UTF-8, UTF-16 and UTF-32.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff\x1e \t\r\n")
    if name.endswith(".parquet"):
        return PARQUET
    if re.match(_JSON_ARRAY, text) and not re.search(rb"\]\s*[\r\n]\[", text):
        raise ValidationError(
            "the file is one JSON array; save it as JSON Lines, with a record on each line, "
            "as jq -c '.[]' does, or pass the rows from Python"
        )
    if re.match(_MARKUP, text):
        raise ValidationError(
            "the file is XML or HTML; open it in a spreadsheet, and save it as CSV"
        )
    if re.match(_JSON_OBJECT, text) or name.endswith((".jsonl", ".ndjson")):
        return JSON_LINES
    return JSON_LINES if name.endswith(".json") and not text else CSV
