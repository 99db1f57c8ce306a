"""A cell far from the table, which would make a sheet too large to load, in each format."""

import struct
import zipfile

import pytest
import xlsxwriter
import xlwt

from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.readers.formats import workbook_limits
from tests.readers.reading import declare, read
from tests.readers.saving import save_zip

X = declare(x="int")
TABLE = {(0, 0): "x", (1, 0): 1, (2, 0): 2}
READ = {"x": [1, 2]}


def save_xlsx(path, sheets):
    """Each sheet maps a row and a column, counted from 0, to a value."""
    with xlsxwriter.Workbook(path) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for (row, column), value in cells.items():
                sheet.write(row, column, value)
    return path


def save_xls(path, sheets):
    book = xlwt.Workbook()
    for name, cells in sheets.items():
        sheet = book.add_sheet(name)
        for (row, column), value in cells.items():
            sheet.write(row, column, value)
    book.save(path)
    return path


def ods_row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def ods_cell(value=None, times=1):
    start = f'<table:table-cell table:number-columns-repeated="{times}"'
    if isinstance(value, str):
        return f'{start} office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
    return start + (f' office:value-type="float" office:value="{value}"/>' if value else "/>")


def save_ods_rows(path, sheets):
    tables = (f'<table:table table:name="{x}">{rows}</table:table>' for x, rows in sheets.items())
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f"<doc>{''.join(tables)}</doc>",
    }
    return save_zip(path, members)


def save_ods(path, sheets):
    def rows(cells):
        done = 0
        for (row, column), value in cells.items():
            yield ods_row(ods_cell(), row - done) if row > done else ""
            yield ods_row((ods_cell(times=column) if column else "") + ods_cell(value))
            done = row + 1
        yield ods_row(ods_cell(times=16_384), 1_048_576 - done)  # As LibreOffice fills a sheet.

    return save_ods_rows(path, {name: "".join(rows(cells)) for name, cells in sheets.items()})


def save_xlsb(path, sheets):
    def record(code, data=b""):
        return (
            bytes([code] if code < 128 else [code & 127 | 128, code >> 7])
            + bytes([len(data)])
            + data
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(row, column, value):
        code, data = (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        return record(0, struct.pack("<I13x", row)) + record(
            code, struct.pack("<I4x", column) + data
        )

    members, book, links = {}, b"", ""
    for at, (name, cells) in enumerate(sheets.items()):
        book += record(156, struct.pack("<II", 0, at + 1) + text(f"r{at}") + text(name))
        links += f'<Relationship Id="r{at}" Target="worksheets/{at}.bin"/>'
        rows = b"".join(cell(*place, value) for place, value in cells.items())
        members[f"xl/worksheets/{at}.bin"] = (
            record(148, bytes(16)) + record(145) + rows + record(146)
        )
    members["xl/workbook.bin"] = book + record(144) + record(132)
    members["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    return save_zip(path, members)


@pytest.fixture(params=[save_xlsx, save_ods, save_xlsb, save_xls])
def stray(request, monkeypatch):
    """A way to save, and the place of a stray cell. One xls sheet cannot reach the limit."""
    if request.param is not save_xls:
        return request.param, (1_000_000, 16_000)
    monkeypatch.setattr(workbook_limits, "MAX_CELLS", 1_000_000)
    return save_xls, (60_000, 250)


def test_a_stray_cell_is_refused_until_it_is_cleared(tmp_path, stray):
    save, (row, column) = stray
    path = save(tmp_path / "t", {"Data": {**TABLE, (row, column): 1}})
    for table in (path, save_zip(tmp_path / "t.zip", {"t": path.read_bytes()})):
        with pytest.raises(
            InputError,
            match=f"sheet 'Data': it spans {row + 1:,} rows and {column + 1:,} col.*clear",
        ):
            read(table, X)
    assert read(save(path, {"Data": TABLE}), X) == READ


def test_a_stray_cell_on_another_sheet_is_not_in_the_way(tmp_path, stray):
    save, place = stray
    notes = {(0, 0): "about", place: 1}
    path = save(tmp_path / "t", {"Notes": notes, "Data": TABLE, "More": notes})
    with pytest.raises(InputError, match="sheet 'Notes': it spans .* as in --sheet 'Data'"):
        read(path, X)
    for table in (path, save_zip(tmp_path / "t.zip", {"t": path.read_bytes()})):
        assert read(CsvFile(table, sheet="Data"), X) == read(CsvFile(table, sheet=2), X) == READ
    with pytest.raises(InputError, match="sheet 'More': it spans"):
        read(CsvFile(path, sheet="More"), X)


@pytest.mark.parametrize("save", [save_ods, save_xls])
def test_sheets_that_are_too_large_together_are_loaded_apart(tmp_path, monkeypatch, save):
    monkeypatch.setattr(workbook_limits, "MAX_CELLS", 1000)
    notes = {(0, 0): "about", (29, 29): 1}
    assert read(save(tmp_path / "t", {"A": notes, "B": notes, "Data": TABLE}), X) == READ


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ods_row(ods_cell(1, 90), 1_000_000), "1,000,001 rows and 90 columns"),
        (ods_row(ods_cell("a" * 30_000), 1_000_000), "over 1,000,000,000 bytes"),
        (ods_row(ods_cell('<text:s text:c="2000000000"/>')), "over 1,000,000,000 bytes"),
        (ods_row(ods_cell(1), "many"), "not a workbook that can be read"),
    ],
    ids=["cells", "text", "spaces", "damage"],
)
def test_repeats_in_an_open_document_are_counted(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(save_ods_rows(tmp_path / "t", {"Data": ods_row(ods_cell("x")) + rows}), X)


@pytest.mark.parametrize(
    "row",
    [
        '<row r="1000000">' + "<c/>" * 16_000 + "<c><v>1</v></c></row>",
        '<row r="1000000"><c r="wqk1000000"><v>1</v></c></row>',
    ],
    ids=["counted", "lower case"],
)
def test_cells_without_the_usual_references_are_measured(tmp_path, row):
    with zipfile.ZipFile(save_xlsx(tmp_path / "t", {"Data": TABLE})) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace(b"</sheetData>", f"{row}</sheetData>".encode())
    with pytest.raises(InputError, match="1,000,000 rows and 16,001 columns"):
        read(save_zip(tmp_path / "t", members), X)
