"""A record's reading depends on no other record, which can only cause the file to be refused."""

import random

import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.csv import decoding, table
from fuzzc_runtime.readers.csv.records import Parser
from tests.evidence.seeds import sized
from tests.readers.reading import count, declare, read

TRIALS = sized(80, 3000)
DEBRIS = [
    *(bytes([octet]) for octet in b'\0\0"",;\t|\r\n \x1a\\#'),
    *(b'""', b"\r\n", b"\xef\xbb\xbf", b"\xc3\xa9", b"a", b"abcdefghij", b"NA", b"1", b"sep=;"),
]
NUMBERS = [b"1", b" 2 ", b"", b"NA", b"1.234", b"2.5", b"12,25", b"1e3", b"7\0", b"1 000"]
SCHEMAS = [
    declare(a="str?"),
    declare(a="str"),
    declare(a="str?", b="str?"),
    declare(a="str?", b="real?"),
    declare(a="str", b="real?"),
]


def cell(rng, column, mark):
    """Any bytes, quoted only if they must be or by chance, so that stray quotes stay bare."""
    text = b"".join(rng.choices(DEBRIS, k=rng.randint(0, 4)))
    text = rng.choice(NUMBERS) if column.kind == "real" else text
    text = text if column.optional or rng.random() < 0.1 else b"x" + text
    special = text.lstrip(b" \t").startswith(b'"') or any(each in text for each in b"\r\n" + mark)
    if special or rng.random() < 0.2:
        pad = rng.choice([b"", b"", b"", b" "])
        return pad + b'"' + text.replace(b'"', b'""') + b'"' + pad
    return text


def record(rng, columns, mark, trailing):
    cells = [cell(rng, column, mark) for column in columns]
    cells += [b""] * (trailing != (rng.random() < 0.03))
    return (mark.join(cells) or b'""') + rng.choice([b"\n", b"\r\n", b"\r"])


def rows_of(source, columns):
    try:
        return list(zip(*read(source, columns).values(), strict=True))
    except InputError:
        return None


@pytest.mark.parametrize("route", ["fast", "slow"])
def test_one_more_record_is_one_more_row(save, monkeypatch, route):
    rng = random.Random(route)
    parse_fast, at_once = Parser._parse_fast, []

    def watched(*arguments):
        at_once.append(parse_fast(*arguments) if route == "fast" else None)
        return at_once[-1]

    monkeypatch.setattr(Parser, "_parse_fast", watched)
    compared = 0
    for _ in range(TRIALS):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", rng.choice([12, 20, 50, 1 << 20]))
        monkeypatch.setattr(table, "_TOP_BYTES", rng.choice([40, 1 << 19]))
        columns, mark = rng.choice(SCHEMAS), rng.choice([b",", b";", b"\t"])
        mark = mark if len(columns) > 1 else b","
        names, trailing = [column.path[0] for column in columns], rng.random() < 0.2
        header, options = mark.join(map(str.encode, names)) + b"\n", {}
        if rng.random() < 0.3:
            header, options = b"", {"columns": names}
        records = [record(rng, columns, mark, trailing) for _ in range(rng.randint(1, 7))]
        at = rng.choice([0, rng.randrange(len(records))])
        more, fewer = (
            rows_of(save(header + b"".join(some), **options), columns)
            for some in (records, records[:at] + records[at + 1 :])
        )
        if more is None or fewer is None:
            continue
        compared += 1
        alone = rows_of(save(header + records[at], **options), columns)
        if not records[at].strip(b' \t\x1a\r\n"' + mark) and more == fewer:
            assert not alone, records  # It is spacing, and so wherever it stands.
        else:
            places = [n for n in range(len(more)) if more[:n] + more[n + 1 :] == fewer]
            assert places, (header, records, at)
            assert alone is None or alone in [[more[n]] for n in places], (header, records, at)
    assert compared > TRIALS / 2
    assert any(at_once) == (route == "fast")


@pytest.mark.parametrize("extra", [b"", b"abcdefghijklmnopqrstuvwxyz\n"])
def test_a_zero_byte_hides_no_line_end(save, extra):
    """A parser that is vectorized, as Arrow's is after 32,768 rows, may stop at a zero byte."""
    content = b"s\n" + extra + b"abcdefghi\n" * 32768 + b"abcdefghij\0\n" * 20000
    columns = declare(s="str")
    assert count(save(content), columns) == 52768 + bool(extra)


def test_a_stray_quote_and_a_long_note_across_a_block_edge(save, monkeypatch):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 4096)
    start = 'n,s\n1,5" disk\n' + "2,a\n" * 500 + '3,"' + "4,b\n" * 1000
    assert read(save(start + '4,b"\n5,c\n'), declare(n="int"))["n"] == [1, *[2] * 500, 3, 5]
    with pytest.raises(InputError, match="line 503: a quoted cell is not closed"):
        read(save(start + "5,c\n"), declare(n="int"))


def test_the_first_row_does_not_decide_whether_empty_lines_are_rows(save):
    columns = declare(x="int?", y="int?")
    assert count(save("x,y\n,\n,\n"), columns) == 2
    with pytest.raises(InputError, match="line 3 has 2 cell"):
        count(save("x,y\n1,2,\n,\n,\n"), columns)
    assert read(save("x\n1,\n,\n\n"), columns[:1]) == {"x": [1, None]}


@pytest.mark.parametrize("delimiter", "\t|,")
@pytest.mark.parametrize("comma", ["12,25", "1.234,5", "1.234.567", "0,125"])
@pytest.mark.parametrize("between", [0, 300])
def test_a_decimal_comma_anywhere_puts_points_in_doubt(
    save, monkeypatch, delimiter, comma, between
):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 500)
    for cells in (
        ["1.234", *"7" * between, comma],
        [*"7" * between, comma, *"7" * between, "2.000"],
    ):
        content = f"n{delimiter}x\n" + "".join(f'a{delimiter}"{cell}"\n' for cell in cells)
        with pytest.raises(InputError, match=f"has '{comma}'; .*--decimal ','"):
            read(save(content), declare(x="real"))


def test_decimal_marks_in_a_tab_file(save):
    content, x = "n\tx\na\t12,25\nb\t1.234\nc\t2.000\n", declare(x="real")
    with pytest.raises(InputError, match="line 3 has '1.234'.* line 2 has '12,25'.*--decimal"):
        read(save(content), x)
    assert read(save(content, decimal=","), x) == {"x": [12.25, 1234, 2000]}
    with pytest.raises(InputError, match="--decimal"):
        read(save("rate\tx\n12,25\t1.234\n"), x)
    assert read(save("list\tx\n1,2\t1.234\n3\t0.5\n"), x) == {"x": [1.234, 0.5]}
    assert read(save("ip\tx\n192.168.100.200\t1.234\n10.0.0.1\t2\n"), x) == {"x": [1.234, 2]}
    assert read(save("n\tx\na\t12,25\nb\t1.5\n"), x) == {"x": [12.25, 1.5]}
    assert read(save("x\n1.234\n2.000\n"), [Column((), "real")]) == {"": [1.234, 2]}
