"""Workbooks, and zip archives."""

import datetime
import gzip
import zipfile

import pytest

from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.formats import archives, workbook_limits
from tests.readers.reading import declare, read
from tests.readers.saving import save_parquet, save_sheet, save_workbook, save_zip

PAY = declare(name="str", pay="real")
ROWS = [["Name", "Pay"], ["a", 10], ["b", 20]]
READ = {"name": ["a", "b"], "pay": [10, 20]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "t.xlsx"


def test_titles_margins_gaps_and_side_notes_are_passed_over(path):
    rows = [["Payroll"], [], [None, "Name", "Pay"], [None, " a ", 10], [" "], [None] * 4 + ["note"]]
    assert read(save_sheet(path, [*rows, [None, "b", "20"]]), PAY) == READ
    save_sheet(path, [[], [None, "pay"], [None, 1], [], [None, 2]])
    assert read(path, [Column((), "int", True)]) == {"": [1, 2]}


def test_each_cell_is_read_by_its_declared_type(path):
    cells = [7, 2.5, True, "007", datetime.date(2024, 1, 31), "NA", None]
    save_sheet(
        path,
        [["s", "n"], *zip(cells, [1, "2", True, str(2**60 + 1), "n/a", None, 3.0], strict=True)],
    )
    assert read(path, declare(s="str?", n="int?")) == {
        "s": ["7", "2.5", "TRUE", "007", "2024-01-31", None, None],
        "n": [1, 2, 1, 2**60 + 1, None, None, 3],
    }


def test_a_decimal_mark_applies_to_text_alone(path):
    save_sheet(path, [["x"], [1.234], ["1.234,5"], ["2.100"]])
    with pytest.raises(InputError, match="row 4 .* could be 2.100 or 2100.*--decimal"):
        read(path, declare(x="real"))
    assert read(CsvFile(path, decimal=",", thousands="."), declare(x="real")) == {
        "x": [1.234, 1234.5, 2100]
    }


@pytest.mark.parametrize(
    ("rows", "message", "options"),
    [
        (
            [*ROWS, ["Total", 30], ["Source: payroll"]],
            "row 4 .*--skip-footer 2",
            {"skip_footer": 2},
        ),
        (ROWS[1:], "header is missing.*--columns", {"columns": "name,pay"}),
        ([["c", 5], *ROWS], "row 1 looks like a row.*--skip-lines 1", {"skip_lines": 1}),
    ],
)
def test_a_refusal_names_the_option_that_mends_it(path, rows, message, options):
    with pytest.raises(InputError, match=message):
        read(save_sheet(path, rows), PAY)
    assert read(CsvFile(path, **options), PAY) == READ


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [*ROWS, [], ["c", "ten"], ["d", 1]],
            "column 'pay', row 5 of sheet 'Data' of .*t.xlsx: 'ten'",
        ),
        ([*ROWS, ["c", datetime.date(2024, 1, 1)]], "row 4 .* cannot be read as `real`"),
        ([*ROWS, *ROWS], "row 4 repeats the header"),
        ([*ROWS, [2**60, 1]], "row 4: .* more digits than a workbook keeps"),
        ([], "the sheet is empty"),
    ],
)
def test_a_bad_row_is_named(path, rows, message):
    with pytest.raises(InputError, match=f"^db: .*{message}"):
        read(save_sheet(path, rows), PAY)


def test_the_sheet_is_the_one_that_has_the_columns(path):
    old = [ROWS[0], ["z", 1]]
    save_workbook(path, {"Notes": [["About"]], "Blank": [], "2024": ROWS, "Old": old}, ["Old"])
    assert read(path, PAY) == READ
    save_workbook(path, {"Old": old, "2024": ROWS})
    with pytest.raises(InputError, match="on sheet 'Old' or on sheet '2024'.*--sheet"):
        read(path, PAY)
    for sheet in ("2024", "2", 2):
        assert read(CsvFile(path, sheet=sheet), PAY) == READ
    for sheet in ("New", 0, 3):
        with pytest.raises(InputError, match="there is no sheet .* among 'Old', '2024'"):
            read(CsvFile(path, sheet=sheet), PAY)


def test_repeated_text_is_counted(path, monkeypatch):
    monkeypatch.setattr(workbook_limits, "MAX_BYTES", 1_000_000)
    with pytest.raises(InputError, match="over 1,000,000 bytes"):
        read(save_sheet(path, [ROWS[0], *[["a" * 30_000, 1]] * 40]), PAY)


def test_a_damaged_workbook(path):
    whole = save_sheet(path, ROWS).read_bytes()
    path.write_bytes(whole[:-100])
    with pytest.raises(InputError, match="damaged"):
        read(path, PAY)
    for broken in (
        save_zip(path, {"xl/workbook.xml": "<"}).read_bytes(),
        b"\xd0\xcf\x11\xe0" * 200,
    ):
        path.write_bytes(broken)
        with pytest.raises(InputError, match="not a workbook that can be read"):
            read(path, PAY)


def test_an_archive_holds_one_table(tmp_path):
    text, path = "name;pay\na;10\nb;20\n", tmp_path / "t.zip"
    beside = {"__MACOSX/._t.csv": "x", "d/": "", "d/.DS_Store": "x", "codebook.pdf": "x"}
    assert read(save_zip(path, {"d/t.csv": text, **beside}), PAY) == READ
    assert read(save_zip(path, {"t.txt": text, "README.txt": "x"}), PAY) == READ
    with pytest.raises(InputError, match="must hold one table, and has 'a.csv', 'b.csv'"):
        read(save_zip(path, {"a.csv": text, "b.csv": text}), PAY)
    with pytest.raises(InputError, match="must hold one table, and has none"):
        read(save_zip(path, {}), PAY)
    with pytest.raises(InputError, match="line 2 of .*t.zip/t.csv"):
        read(save_zip(path, {"t.csv": "name,pay\na,ten\n"}), PAY)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA])
def test_a_damaged_archive(tmp_path, method):
    with zipfile.ZipFile(path := tmp_path / "t.zip", "w", method) as archive:
        archive.writestr("t.csv", "name,pay\na,10\n")
    whole = path.read_bytes()
    path.write_bytes(whole[:44] + b"\xff" * 3 + whole[47:])
    with pytest.raises(InputError, match="damaged"):
        read(path, PAY)


def test_an_archive_past_a_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "FREE_BYTES", 1000)
    monkeypatch.setattr(archives, "MAX_ENTRIES", 2)
    path = tmp_path / "t"
    with pytest.raises(InputError, match="over 200 times its size"):
        read(save_zip(path, {"t.csv": "name,pay\n" + "a,1\n" * 100_000}), PAY)
    with pytest.raises(InputError, match="over 2 entries"):
        read(save_zip(path, dict.fromkeys("abc", "")), PAY)
    path.write_bytes(gzip.compress(b"PAR1\x15" + bytes(1_000_000)))
    with pytest.raises(InputError, match="over 200 times its size"):
        read(path, PAY)
    save_parquet(path, **READ)
    for _ in range(5):
        save_zip(path, {"t": path.read_bytes()})
    with pytest.raises(InputError, match="archives inside archives"):
        read(path, PAY)
