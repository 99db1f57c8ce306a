"""Writing small tables as files."""

import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter


def save_parquet(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)
    return path


def save_text(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
    return path


def save_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def save_sheet(path, rows):
    return save_workbook(path, {"Data": rows})


def save_workbook(path, sheets, hidden=()):
    """Each sheet is a list of rows, in which None is an empty cell."""
    settings = {"default_date_format": "yyyy-mm-dd", "in_memory": True, "strings_to_urls": False}
    with xlsxwriter.Workbook(path, settings) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
            if name in hidden:
                sheet.hide()
    return path
