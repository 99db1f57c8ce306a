"""One more record gives exactly one more row and changes no other, or the file is refused.

The records are synthetic, and their cells are of types that a guessing reader would trip over.
"""

import datetime
import json
import random

import pyarrow as pa
import pytest

from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.readers.csv import decoding
from fuzzc_runtime.readers.formats import workbooks
from tests.evidence.seeds import sized
from tests.readers.reading import declare, read
from tests.readers.saving import save_parquet, save_sheet, save_text

ROUNDS = sized(16, 2000)
COLUMNS = declare(n="int?", x="real?", s="str?", t="date?")
CELLS = {
    "n": [1, 3.0, True, "7", " 8 ", str(2**60 + 1), 2**53 - 1, "NA", None],
    "x": [1, 0.1, -1e300, 2**53 + 1, False, "2.5", "nan", "", None],
    "s": ["a", "007", 7, "2024-01-31", "NA", "", 'a"\n}', "\0", "\u2028", "s", "1.0", None],
    "t": ["2024-01-31", "2024-01-31T23:00:00-05:00", "1 Feb 2024", "", None],
    "other": [1, "a", 2.5, True, None],
}
INVALID_VALUES = ["1,5", "1.234", 2.5, "x", 1e300, True, "01/02/2024", 2**64]
STRAY_BYTES = [b"\0", b'"', b"\xff", b"{", b"}", b"[", b",", b"\\", b"\x1a", b"\xef\xbb\xbf"]


def record(rng, wild):
    cells = {name: rng.choice(choices) for name, choices in CELLS.items()}
    return {**cells, rng.choice(list(cells)): rng.choice(INVALID_VALUES)} if wild else cells


def json_line(rng, wild):
    cells = [*record(rng, wild and rng.random() < 0.5).items(), ("deep", rng.choice([[], {}, 1]))]
    cells[4] = rng.choice(["other", "_s", "_s", "S"]), "alike"
    line = json.dumps(dict(rng.sample(cells, rng.randint(4, 6))), ensure_ascii=False).encode()
    if wild and rng.random() < 0.3:
        at = rng.randrange(len(line) + 1)
        line = line[:at] + rng.choice(STRAY_BYTES) + line[at:]
    return line + rng.choice([b"\n", b"\r\n", b"\r", b"\n\n"])


def json_file(path, lines):
    path.write_bytes(b"".join(lines))
    return path


def sheet_row(rng, wild):
    cells = record(rng, wild and rng.random() < 0.5)
    cells["t"] = rng.choice([cells["t"], datetime.datetime(2024, 1, 31, rng.randrange(24))])
    margin = [rng.choice([None, None, "left"])]
    return [[]] * rng.choice([0, 0, 3]) + [margin + [*cells.values(), "row"]]


def sheet(path, rows):
    return save_sheet(path, [[None, *CELLS, "kind"], *(line for row in rows for line in row)])


def headerless_sheet(path, rows):
    save_sheet(path, [line for row in rows for line in row])
    return CsvFile(path, columns=["margin", *CELLS, "kind"])


def typed_row(rng, wild):
    """Cells that Arrow can hold, so that each file of a folder has a schema of its own."""
    cells = record(rng, wild and rng.random() < 0.5)
    cells["n"] = rng.choice([cells["n"] if wild else 1, 3.0, True, 2**60 + 1, None])
    cells["x"] = rng.choice([0.1, 2**53 + 1, False, None])
    cells["t"] = cells["t"] or None
    return {name: None if cell == 2**64 else cell for name, cell in cells.items()}


def parquet_folder(path, rows):
    for at, row in enumerate(rows):
        save_parquet(path / str(len(rows)) / f"{at}", **{k: pa.array([v]) for k, v in row.items()})
    return path / str(len(rows))


def json_folder(path, lines):
    for at, line in enumerate(lines):
        save_text(path / str(len(lines)) / f"{at}.jsonl", "").write_bytes(line)
    return path / str(len(lines))


def rows_of(table):
    try:
        return list(zip(*read(table, COLUMNS).values(), strict=True))
    except InputError:
        return None


@pytest.mark.parametrize(
    ("make", "save"),
    [
        (json_line, json_file),
        (json_line, json_folder),
        (sheet_row, sheet),
        (sheet_row, headerless_sheet),
        (typed_row, parquet_folder),
    ],
)
def test_one_more_record_is_one_more_row(make, save, tmp_path, monkeypatch):
    rng, outcomes = random.Random(1), []
    for at in range(ROUNDS):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", rng.choice([16, 61, 1 << 20]))
        monkeypatch.setattr(workbooks, "_PIECE_CELLS", rng.choice([1, 20, 1000]))
        records = [make(rng, wild=False) for _ in range(rng.randint(2, 4))]
        place, path = rng.randint(0, len(records)), tmp_path / f"{at}.jsonl"
        before = rows_of(save(path, records))
        records.insert(place, make(rng, wild=True))
        after = rows_of(save(path, records))
        outcomes.append(before is not None and after is not None)
        if outcomes[-1]:
            assert len(after) == len(records), records
            assert after[:place] + after[place + 1 :] == before, records
    assert sum(outcomes) > ROUNDS / 4
