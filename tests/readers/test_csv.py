"""CSV files as people save them: read rightly, or refused with the cause."""

import bz2
import csv
import gzip
import io
import lzma
import os
import random
import re
import subprocess
import sys
import threading
from functools import partial

import pyarrow as pa
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers import CsvFile, open_table
from fuzzc_runtime.readers.csv import decoding
from fuzzc_runtime.readers.csv.records import Parser
from tests.evidence.seeds import sized
from tests.readers.reading import count, declare, drain, read
from tests.support import ROOT

gzipped = partial(gzip.compress, mtime=0)
"""The same bytes in every process, since they name test cases."""

COLUMNS = declare(user_id="int", town="str", spend="real?")
CLEAN = "user_id,town,spend\n1,Zürich,1.5\n100000,Bern,\n"
ROWS = {"user_id": [1, 100000], "town": ["Zürich", "Bern"], "spend": [1.5, None]}


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(library.compress(CLEAN.encode("utf-16")) for library in (gzip, bz2, lzma)),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ", ",\xa0")),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN + ",,\n , ,\n \n",
        "sep=:\n" + CLEAN.replace(",", ":"),
        'Visits, "final\n\nExported:,2024-01-02,\n,,\n' + CLEAN,
        "Bericht für März\n".encode("cp1252") + CLEAN.encode(),
        CLEAN.replace("user_id,town", " User ID , TOWN"),
        "user_id;town;spend\n1,0;Zürich;1,5\n1e+05;Bern;NA\n",
        "user_id,town,spend\n1,Zürich,1.5,\n100 000,Bern,null,\n",
        "user_id,town,spend,\n1,Zürich,1.5\n100000.0,Bern,#N/A\n",
        '"user_id","town","spend"\n"1","Zürich","1.5"\n"","",""\n"100000","Bern",""\n',
        'user_id, town, spend\n1, "Zürich" , 1.5\n100000, "Bern",\n',
        'spend,"a\nnote",town,user_id\n1.5,"x\n\ny",Zürich,1\n,5" disk,Bern,100000\n',
        b"Town,user_id,town,spend\n" + b"\xe9,1,Z\xc3\xbcrich,1.5\n\xff,100000,Bern,\n",
    ],
)
def test_forms_of_one_table(save, content):
    assert read(save(content), COLUMNS) == ROWS
    assert count(save(content), COLUMNS) == 2


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CLEAN.encode("cp1252"), {"encoding": "cp1252"}),
        (CLEAN.encode("utf-8-sig"), {"encoding": "cp1252"}),
        (CLEAN.replace(",", " "), {"delimiter": " "}),
        (CLEAN.replace(",", "\t"), {"delimiter": "tab"}),
        ("user_id;town;spend\n1;Zürich;1,500\n100.000;Bern;\n", {"decimal": ","}),
        ('user_id,town,spend\n1,Zürich,1.500\n"100,000",Bern,\n', {"thousands": ","}),
        (CLEAN.replace("Bern,", "Bern,-99.0"), {"missing": ["?", "-99"]}),
        (CLEAN.replace("Bern,", "Bern,?"), {"missing": ["?", "-99"]}),
    ],
)
def test_options_settle_what_the_header_cannot(save, content, options):
    assert read(save(content, **options), COLUMNS) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "does not start like CSV"),
        (gzipped(CLEAN.encode())[:-9], "compressed data is damaged"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16-le"),
        (CLEAN.encode("cp1252"), r"'town', line 2 .*--encoding 'cp1252' .*encoding='cp1252'"),
        (CLEAN.replace(",", ":"), "--delimiter ':'"),
        ("Title\n" + CLEAN.replace("town", "city"), "line 2: there is no column 'town' among"),
        (CLEAN.replace("spend", "spend,town"), "2 columns are named 'town'"),
        (CLEAN + "3,Chur,1,5\n", "line 4 has 4 cell.* where 3 belong; put quotes"),
        (CLEAN + "3,Chur\n", "line 4 has 2 cell"),
        ("user_id,town,spend\n1,a,1,\n1,a,1,5\n", "line 3 has 4 cell.* where 3 belong"),
        (CLEAN + '3,"Chur,1\n4,Biel,2\n5,"Thun",3\n', "line 4: a quoted cell is not closed"),
        (CLEAN + '3,Chur,"1\n', "line 4: a quoted cell is not closed"),
        (CLEAN + "\ufeff" + CLEAN, "line 4 repeats the header"),
        (CLEAN + "Total,,1.5\n\n", "line 4 .* a line of totals"),
        ("7,Chur,2\n" + CLEAN, "line 1 looks like a row, but lies above the header"),
        (CLEAN + '\n3,"a\nb",1\n4.5,Chur,1\n', "'user_id', line 7 .*'4.5' is not a whole number"),
        (CLEAN + "3,,1\n", r"'town', line 4 .* missing; .*`str\?`"),
        (CLEAN + "3,Chur,$5\n", r"'\$5' is not a number; remove any unit"),
        (CLEAN + "3,Chur,(5)\n", "write a negative number with - before it"),
        (CLEAN + '3,Chur,"1,234"\n', "could be 1234 or 1.234; .*--decimal ',' .*decimal=','"),
    ],
)
def test_refusals_name_the_cause(save, content, message):
    with pytest.raises(InputError, match=f"^db: .*{message}"):
        read(save(content), COLUMNS)


REFUSED = object()
CELLS = {
    (";", "real?"): {
        **{"1,5": 1.5, "1.5": 1.5, "0,123": 0.123, "1234,567": 1234.567, "1.234,5": 1234.5},
        **{"1,234.5": 1234.5, "1.234.567": 1234567, "1'234.5": 1234.5, "1\u202f234,5": 1234.5},
        **{"\u22122,5e3": -2500, "1,234": REFUSED, "-1.234": REFUSED, "1,23,4": REFUSED},
    },
    (",", "real?"): {
        **{"1.234": 1.234, "+.5": 0.5, "1.": 1, "-Inf": -float("inf"), "1e999": float("inf")},
        **{"9007199254740993": 2.0**53, "2.2250738585072011e-308": 2.2250738585072011e-308},
        **{"NaN": None, "None": None, "TRUE": 1, "1_0": REFUSED, "0x10": REFUSED, "5%": REFUSED},
    },
    (",", "int?"): {
        **{"9007199254740993": 2**53 + 1, "9007199254740993.0": 2**53 + 1, "1e+05": 100000},
        **{"-9223372036854775808": -(2**63), "9223372036854775808": REFUSED, "007": 7, "+3": 3},
        **{"3.000": 3, "0x10": REFUSED, "2.5": REFUSED, "1.0000000000000000001": REFUSED},
        **{"1e999999999": REFUSED, "1e-999999999": REFUSED, "1e" + "9" * 30: REFUSED},
        **{"1e-" + "9" * 30: REFUSED, "9" * 5000: REFUSED, "inf": REFUSED},
    },
    (";", "int?"): {"3,0": 3, "1.000": REFUSED, "1,000": REFUSED, "1.000,00": 1000},
    (",", "bool?"): {"yes": True, "F": False, "1.0": True, "NA": None, "2": REFUSED},
    (",", "str"): {"NA": "NA", " a ": "a", '""': "", "007": "007", " ": REFUSED},
    (",", "str?"): {"NA": None, '""': None, " ": None, "None": "None"},
}


@pytest.mark.parametrize(("delimiter", "kind"), CELLS)
@pytest.mark.parametrize("neighbour", ["1", "true", '1\n0{}5" disk{}1'])
def test_a_cell_is_read_alike_whatever_its_neighbours(save, delimiter, kind, neighbour):
    for cell, expected in CELLS[delimiter, kind].items():
        lines = ["a{}b{}x", "0{}0{}" + cell, "0{}0{}" + neighbour]
        table = save("\n".join(lines).replace("{}", delimiter))
        if expected is REFUSED:
            with pytest.raises(InputError, match="line 2 "):
                read(table, declare(x=kind))
        else:
            assert read(table, declare(x=kind))["x"][0] == expected, cell


def test_missing_words_can_be_replaced(save):
    table = save("a,x\n1,NA\n2,\n3,?\n", missing=["?"])
    assert read(table, declare(x="str?")) == {"x": ["NA", None, None]}


def test_an_empty_line_is_a_row_only_if_it_can_be_one(save):
    assert read(save("x\n1\n\n2\n"), declare(x="int")) == {"x": [1, 2]}
    assert read(save('x\n1\n""\n'), declare(x="int?")) == {"x": [1, None]}
    assert read(save("x,y\n,\n\n"), declare(x="int?", y="int?")) == {"x": [None], "y": [None]}
    for content in ("x\n1\n\n2\n", "x,y\n1,1\n,\n2,2\n"):
        with pytest.raises(InputError, match="line 3 is empty.*--missing ''"):
            read(save(content), declare(x="int?"))
        assert read(save(content, missing=[""]), declare(x="int?")) == {"x": [1, None, 2]}


def test_one_column(save):
    reals = [Column((), "real")]
    assert read(save("amount\n1.5\n2\n"), reals) == {"": [1.5, 2]}
    assert read(save("amount\n1,5\n", decimal=","), reals) == {"": [1.5]}
    titled, town = "Town\nid;town\n1;Bern\n", declare(town="str")
    with pytest.raises(InputError, match="line 1.*line 2.*--skip-lines 1"):
        read(save(titled), town)
    assert read(save(titled, skip_lines=1), town) == {"town": ["Bern"]}
    assert read(save(titled, skip_lines=0), town) == {"town": ["id;town", "1;Bern"]}
    for content, message in [
        ("amount\n1,5\n", "--decimal ','"),
        ("1.5\n2\n", "line 1 looks like a row"),
        ("a;b\n1;2\n", "exactly 1 column"),
    ]:
        with pytest.raises(InputError, match=message):
            read(save(content), reals)


def test_a_header_alone_is_an_empty_table(save):
    assert read(save("user_id,town,spend"), COLUMNS) == dict.fromkeys(ROWS, [])


@pytest.mark.parametrize("seed", range(30))
def test_any_text_survives_any_block_boundary(save, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(decoding, "CHUNK_BYTES", rng.randint(8, 60))
    words = ["<" + "".join(rng.choices('aé,"\n\r ;', k=rng.randint(0, 6))) + ">" for _ in range(40)]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, quoting=quoting).writerows([("n", "s"), *enumerate(words)])
    content = text.getvalue() + rng.choice(["", ",\r\n"])
    encoding = rng.choice(["utf-8", "utf-16"])
    columns = declare(n="int", s="str")
    assert read(save(content.encode(encoding)), columns) == {"n": list(range(40)), "s": words}
    with pytest.raises(InputError, match=f"line {len(content.splitlines()) + 1} of"):
        read(save((content + "x,y").encode(encoding)), columns)


def outcome(table, columns):
    try:
        return read(table, columns)
    except InputError as error:
        return str(error)


def test_both_parsers_agree_on_damaged_files(save, monkeypatch):
    rng = random.Random(0)
    debris = [*(bytes([octet]) for octet in b',;"\n\r\t 1.e\0\xff'), b'""', b"\xef\xbb\xbf", b""]
    schemas = [
        declare(a="str", b="real?"),
        declare(a="str?"),
        declare(b="int"),
        [Column((), "str")],
    ]
    kinds = set()
    for _ in range(sized(250, 5000)):
        content = bytearray(rng.choice([b'a,b\nx,1\n"y",2\n,3\n', b'a\nx\n""\ny\n']))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 1)] = rng.choice(debris)
        table, columns = save(bytes(content)), rng.choice(schemas)
        fast = outcome(table, columns)
        with monkeypatch.context() as patch:
            patch.setattr(Parser, "_parse_fast", lambda *_: None)
            assert outcome(table, columns) == fast, content
        kinds.add(type(fast))
    assert kinds == {dict, str}


def test_clean_blocks_take_the_fast_route(save, monkeypatch):
    monkeypatch.delattr(Parser, "_parse")
    content = 'user_id,town,spend\r\n1,"Zürich",1.5,\r\n\r\n100000,Bern,,\r\n'
    assert read(save(content), COLUMNS) == ROWS


def test_a_pipe_can_be_read_many_times(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[gzipped(CLEAN.encode())]).start()
    table = CsvFile(pipe)
    assert [read(table, COLUMNS), read(table, COLUMNS)] == [ROWS, ROWS]


def test_standard_input_needs_no_device(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    monkeypatch.delattr(os, "pread")
    table = CsvFile("-")
    assert [read(table, COLUMNS), read(table, COLUMNS)] == [ROWS, ROWS]
    monkeypatch.setattr("sys.stdin", None)
    with pytest.raises(InputError, match="no standard input"):
        read("-", COLUMNS)


@pytest.mark.parametrize("codec", ["zstd", "lz4", "gzip", "bz2"])
def test_a_python_without_compression_modules(save, monkeypatch, codec):
    content = pa.BufferOutputStream()
    with pa.CompressedOutputStream(content, codec) as stream:
        stream.write(CLEAN.encode())
    packed, xz = content.getvalue().to_pybytes(), lzma.compress(CLEAN.encode())
    for name in ("gzip", "bz2", "lzma"):
        monkeypatch.setitem(sys.modules, name, None)
    assert read(save(packed), COLUMNS) == ROWS
    with pytest.raises(InputError, match="compressed data is damaged"):
        read(save(packed[:-9]), COLUMNS)
    with pytest.raises(InputError, match="lzma, which this Python was built without"):
        read(save(xz), COLUMNS)


def test_reading_imports_no_optional_part_of_python(save):
    script = (
        "import sys; sys.modules.update(_lzma=None, _bz2=None, lzma=None, bz2=None)\n"
        "from tests.readers.reading import count, declare\n"
        "assert count(sys.argv[1], declare(town='str')) == 2"
    )
    subprocess.run([sys.executable, "-c", script, save(CLEAN).path], check=True, cwd=ROOT)


def test_no_pattern_is_possessive():
    """Before 3.11.5, Python matches possessive and atomic groups wrongly."""
    for path in [*ROOT.glob("fuzzc/**/*.py"), *ROOT.glob("runtime/**/*.py")]:
        assert not re.search(r"[)\]][*+?]\+|\d\}\+|\(\?>", path.read_text("utf-8")), path


def test_a_file_may_not_change_between_passes(save):
    source = open_table(save(CLEAN), "db", COLUMNS)
    save(CLEAN + "3,Chur,1\n")
    with pytest.raises(InputError, match="changed while it was being read"):
        drain(source, COLUMNS)


@pytest.mark.parametrize("path", ["no/such.csv", "", "a\0b", "a,b\n1,2\n" * 100])
def test_a_bad_path(path):
    with pytest.raises(InputError, match="^db: .*path"):
        open_table(path, "db", COLUMNS)


@pytest.mark.parametrize(
    "options",
    [
        {"delimiter": ";;"},
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"encoding": "base64"},
        {"columns": []},
        {"columns": {"a", "b"}},
        {"skip_lines": -1},
        {"skip_footer": 1.5},
    ],
)
def test_a_bad_option(options):
    with pytest.raises(InputError, match=f"{list(options)[-1]}=.* must be"):
        CsvFile("t.csv", **options)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_is_for_terminals(save, monkeypatch, terminal):
    stderr = io.StringIO()
    stderr.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", stderr)
    read(save(CLEAN), COLUMNS)
    assert not stderr.getvalue()
    monkeypatch.setattr("fuzzc_runtime.messages.progress._QUIET_SECONDS", 0)
    read(save(CLEAN), COLUMNS)
    assert ("reading db: 100%" in stderr.getvalue()) == terminal
