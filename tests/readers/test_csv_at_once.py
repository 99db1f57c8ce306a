"""Blocks of CSV that are cut at once, and on several threads, read as they do record by record."""

import threading

import numpy as np
import pyarrow as pa
import pytest

from fuzzc_runtime import InputError, threads
from fuzzc_runtime.core.data import columns as batches
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers import open_table
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv import bitmaps, decoding, syntax
from fuzzc_runtime.readers.csv.csv_cells import text_reader
from fuzzc_runtime.readers.csv.records import Parser
from fuzzc_runtime.readers.csv.syntax import Syntax
from fuzzc_runtime.readers.csv.values import Dialect
from tests.evidence.seeds import seeded, sized
from tests.readers.reading import declare, read
from tests.readers.test_csv import outcome
from tests.readers.test_csv_independence import DEBRIS

CELLS = [
    b"x",
    b"1",
    b"",
    b" ",
    b'""',
    b'"a,;\tb"',
    b'"\r\n"',
    b'"""a"""',
    b"\0",
    b"a" * 70,
    b"a",
    b"b",
]


@pytest.mark.parametrize("size", [0, 1, 63, 64, 65, 128, 1000])
def test_bitmaps_agree_with_arrays_of_bools(size):
    flags = np.random.default_rng(size).random(size) < 0.3
    words, places = bitmaps.packed(flags), np.flatnonzero(flags).tolist()
    assert bitmaps.positions(words, size).tolist() == places
    assert bitmaps.positions(bitmaps.before(words), size).tolist() == [x - 1 for x in places if x]
    assert bitmaps.bit_length(words) == max(places, default=-1) + 1
    assert [bitmaps.bit_count(words, n) for n in range(size + 1)] == [0, *np.cumsum(flags)]
    odd = np.flatnonzero(np.cumsum(flags) % 2)
    assert bitmaps.positions(bitmaps.in_quotes(words), size).tolist() == odd.tolist()


def any_file(rng):
    width, mark = rng.randint(1, 3), rng.choice([b",", b";", b"\t"])
    header = mark.join([b"a", b"b", b"c"][:width])
    after = rng.choice([b"", b"", b"", mark])
    lines = [header + rng.choice([b"", after])]
    for _ in range(rng.randint(1, 12)):
        line = mark.join(rng.choices(CELLS, k=width)) + after
        lines.append(rng.choices([line, b"", mark * rng.randint(1, 3), lines[0]], [60, 3, 3, 1])[0])
    content = b"".join(line + rng.choice([b"\n", b"\n", b"\r\n", b"\r"]) for line in lines)
    for _ in range(rng.choice([0, 0, 1, 2])):
        at = rng.randint(len(header), len(content))
        content = content[:at] + rng.choice(DEBRIS) + content[at + rng.randint(0, 1) :]
    names = rng.sample("abc"[:width], rng.randint(1, width))
    return content, declare(**{name: rng.choice(["str?"] * 4 + ["str", "int?"]) for name in names})


def test_both_routes_give_the_same_rows_or_the_same_error(save, monkeypatch):
    rng, refused = seeded("routes"), []
    for _ in range(sized(200, 4000)):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", rng.choice([3, 20, 1 << 20, 1 << 20]))
        content, columns = any_file(rng)
        table = save(content, **rng.choice([{}, {"missing": ""}]))
        with monkeypatch.context() as patch:
            patch.setattr(syntax, "_IRREGULAR_BYTES", rng.choice([1, 9, 1000]))
            fast = outcome(table, columns)
        with monkeypatch.context() as patch:
            patch.setattr(Syntax, "_regular", lambda *_: None)
            assert outcome(table, columns) == fast, (content, columns)
        refused.append(isinstance(fast, str))
    assert 0.2 < sum(refused) / len(refused) < 0.8


@pytest.mark.parametrize("kind", ["int", "real", "date"])
def test_markers_and_zero_fractions_are_cast_as_the_definition_reads_them(kind):
    rng, column = seeded(kind), Column((), kind, True)
    usual = (
        ["2024-01-31", "1999-12-01"] if kind == "date" else ["7", "-0", "15.0", "-99.0", "1.000"]
    )
    rare = ["NA", "\\N", "", "?", "-99", ".0", "-.0", "1.0.0", "1e1.0", "0x1.0", "inf.0", "1,000.0"]
    missing = [None, frozenset({"?", "-99"}), frozenset({"1999-12-01"})]
    for _ in range(sized(20 if kind == "date" else 100, 500)):
        dialect = Dialect(
            *rng.choice([(".,", ",."), (",", "."), (".", "")]), True, rng.choice(missing)
        )
        cells = [x.encode() for x in rng.choices(usual, k=3) + rng.choices(rare, k=1)] + [None]
        reader = text_reader(pa.array(cells), column, dialect)
        try:
            values = [dialect.value(cell, column) for cell in cells]
        except ValidationError:
            with pytest.raises(ValidationError):
                reader(0, 5)
        else:
            found = reader(0, 5)
            values = [None if x in dialect.missing_numbers else x for x in values]
            assert np.where(found.mask(), found.numbers, None).tolist() == values, cells


def test_a_stray_quote_slows_only_the_records_near_it(save, monkeypatch):
    parse, slow = Parser._parse, []
    monkeypatch.setattr(syntax, "_IRREGULAR_BYTES", 100)
    monkeypatch.setattr(Parser, "_parse", lambda *given: slow.append(given[1]) or parse(*given))
    table = save("n,s\n" + '1,"a"\n' * 500 + '2,5" disk\n' + '3,"b"\n' * 500)
    assert read(table, declare(s="str"))["s"] == ["a"] * 500 + ['5" disk'] + ["b"] * 500
    assert 0 < sum(block.lines for block in slow) < 20


@pytest.fixture
def many_blocks(monkeypatch):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 100)
    monkeypatch.setattr(batches, "_BATCH_CELLS", 200)
    monkeypatch.setattr(threads, "_available_cpus", lambda: 8)
    monkeypatch.delenv("FUZZC_THREADS", raising=False)


def numbered(**changed):
    """Row `n` starts on line `2n + 2`."""
    return "n,s\n" + "".join(f'{changed.get(f"row{n}", n)},"a\nb"\n' for n in range(1500))


def on_threads(table):
    columns = declare(n="int")
    return threads.run_in_parallel(open_table(table, "db", columns).batches(columns))


@pytest.mark.parametrize("count", [1, 2, 8])
def test_rows_keep_their_numbers_on_any_threads(save, monkeypatch, many_blocks, count):
    monkeypatch.setenv("FUZZC_THREADS", str(count))
    parse, running, others = Parser.parse, [], threading.active_count() - 1

    def watched(*arguments):
        running.append(threading.active_count() - others)
        return parse(*arguments)

    monkeypatch.setattr(Parser, "parse", watched)
    loaded = on_threads(save(numbered()))
    assert [batch.start for batch in loaded] == list(range(0, 1500, 50))
    assert all(x.values["n",].tolist() == list(range(x.start, x.start + 50)) for x in loaded)
    assert min(count, 2) <= max(running) <= count


@pytest.mark.parametrize("later", ["y", "1,2", '"'])
def test_the_first_fault_is_the_one_reported(save, many_blocks, later):
    table, columns = save(numbered(row110="x", row260=later)), declare(n="int")
    with pytest.raises(InputError, match="line 222 .*'x' is not a number"):
        on_threads(table)
    with pytest.raises(InputError, match="line 222 .*'x' is not a number"):
        for load in list(open_table(table, "db", columns).batches(columns))[::-1]:
            load()


def test_a_fault_that_is_read_ahead_waits_for_its_turn(save, many_blocks):
    columns = declare(n="int")
    loaders = open_table(save(numbered(row260="1,2")), "db", columns).batches(columns)
    assert [next(loaders)().start for _ in range(4)] == [0, 50, 100, 150]
    with pytest.raises(InputError, match="line 522 has 3 cell"):
        list(loaders)


def test_an_interrupt_while_reading_ahead_is_not_lost(save, monkeypatch, many_blocks):
    parse, lines, before = Parser.parse, [], threading.active_count()

    def interrupted(parser, block, wanted):
        lines.append(block.line)
        if len(lines) == 20:
            raise KeyboardInterrupt
        return parse(parser, block, wanted)

    monkeypatch.setattr(Parser, "parse", interrupted)
    with pytest.raises(KeyboardInterrupt):
        read(save(numbered()), declare(n="int"))
    assert max(lines) < 2000
    assert threading.active_count() == before
