"""A block of JSON Lines that is read at once gives what Python's decoder gives, line by line.

The records are synthetic.
"""

import json

import pytest

from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.csv import decoding
from fuzzc_runtime.readers.formats.json_lines import JsonLines
from fuzzc_runtime.readers.formats.json_members import members_of
from tests.evidence.seeds import seeded, sized
from tests.readers.reading import declare, read

WHOLE = ["0", "-0", "1", "-7", "3.0", "1e2", "1.50E+1", str(2**53 + 1), str(-(2**63)), "true"]
NUMBERS = [
    *WHOLE,
    *("-0.0", "0.1", "1.234", "1e999", "-1e-999", "5e-324", "0.10000000000000000001", "NaN"),
    *("-Infinity", "false", str(2**63), "9" * 40, "9" * 41, "1" * 5000, "1e" + "9" * 30),
]
STRINGS = [
    *('"a"', '""', '" a "', '"NA"', '"null"', '"é"', '"e\u0301"', r'"e\u0301"', r'"\/a\\/"'),
    *(r'"\""', r'"\\"', r'"\\\"}"', r'"\ud83d\ude00"', r'"\ud83d"', r'"\u0000\n"', '"\x7f\u2028"'),
    *('"{[,:"', r'"\",\"a\":1"', r'"\/"'),
]
NUMERALS = ['"1"', '" 2 "', '"-0"', '"1,5"', '"3.0"', '"NA"', '""', r'"\u0031"', '"１"']
DATES = ['"2024-01-31"', '"2024-01-31T23:00:00"', '"2024-01-31 01:02:03.5Z"', r'"2024\/01\/31"']
OTHERS = [
    "null",
    "[]",
    "{ }",
    "[1,2]",
    '[{"a":1},[3]]',
    '{"a":[],"b":{"a":2}}',
    "[" * 40 + "]" * 40,
]
VALUES = {
    "int": [WHOLE, WHOLE[:4], NUMERALS],
    "real": [NUMBERS, NUMBERS[:19], NUMERALS],
    "bool": [["true", "false", "0", "-0", "1.0"], ['"yes"', '"F"']],
    "str": [STRINGS, STRINGS, WHOLE[:4]],
    "date": [DATES, DATES[:1]],
    "datetime": [DATES, DATES[1:2]],
}
NAMES = ['"A"', '"_a"', r'"\u0061"', '"a.b"', '"a.0"', '"a.1"', '"B"', '"a"', '"b"', '"c"', '""']
DEBRIS = [
    *(bytes([octet]) for octet in b'{}[]{}[]::,,""\\ \t\n\r\0\x0c\x1a\x1e\xff0-.eun'),
    *(b"", b"\xef\xbb\xbf", b"\xed\xa0\x80", b"\xc0\xaf", b"},{", b"}{", b'"a":', b",1", b"Inf"),
]


def damaged(rng, data):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        data = data[:at] + rng.choice(DEBRIS) + data[at + rng.randint(0, 1) :]
    return data


def object_of(rng, members):
    def pad():
        return rng.choice(["", "", "", " ", " \t"])

    inside = ",".join(f"{pad()}{name}{pad()}:{pad()}{value}{pad()}" for name, value in members)
    return f"{pad()}{{{inside}}}{pad()}"


def any_value(rng, depth):
    parts = [any_value(rng, depth - 1) for _ in range(rng.randint(0, 3))] if depth else []
    nested = f"[{', '.join(parts)}]", object_of(rng, [(rng.choice(NAMES), x) for x in parts])
    return rng.choice([*nested, rng.choice(STRINGS), rng.choice(WHOLE)])


def test_a_block_is_taken_only_if_each_line_is_an_object_with_those_members():
    rng, taken = seeded("members"), []
    for _ in range(sized(1200, 10_000)):
        records = (
            object_of(
                rng, [(rng.choice(NAMES), any_value(rng, rng.randint(0, 2))) for _ in range(n)]
            )
            for n in rng.choices(range(4), k=rng.randint(1, 3))
        )
        clean = "".join(x + rng.choice(["\n", "\r\n", "\r", "\n \n"]) for x in records).encode()
        data = rng.choice([clean, *[damaged(rng, clean) + b"\n"] * 5])
        members = members_of(data)
        taken.append(members is not None)
        assert taken[-1] or data != clean, data
        if members is None:
            continue
        lines = data.splitlines()
        assert list(map(members.line, range(len(members.line_ends)))) == lines
        decoded = {at: json.loads(x.decode()) for at, x in enumerate(lines) if x.strip(b" \t")}
        found = {at: {} for at in members.lines.tolist()}
        for name in members.names:
            for at, text in enumerate(members.values(name).to_pylist()):
                if text:
                    found[at][name] = json.loads(text)
        assert found == decoded, data
    assert 0.2 < sum(taken) / len(taken) < 0.8


def any_columns(rng):
    paths = rng.choice([[("a",)], [("a",), ("b",)], [("a", "b")], [("a", "b"), ("a", "a"), ("b",)]])
    kinds = rng.choices([*VALUES, "real", "str"], k=len(paths))
    shape = rng.choice([()] * 7 + [(2,)])
    return [
        Column(path, kind, rng.random() < 0.7, shape, identifies=rng.random() < 0.2)
        for path, kind in zip(paths, kinds, strict=True)
    ]


def writer(rng, columns):
    """Makes lines, in a file with habits of its own and some chance of each departure from them."""
    usual = {column.path: rng.choice(VALUES[column.kind]) for column in columns}
    spelled = {name: f'"{rng.choice([name] * 5 + [name.upper(), "_" + name])}"' for name in "ab"}
    odd, damage = rng.choice([0, 0.03, 0.15]), rng.choice([0, 0, 0, 0.2])

    def value(path):
        if rng.random() < odd:
            return rng.choice([*["null"] * 30, *OTHERS, *NUMBERS, *STRINGS])
        if path not in usual:
            return record(path)
        first, second = rng.choices(usual[path], k=2)
        return f"[{first},{second}]" if columns[0].shape else first

    def record(path):
        names = sorted({x[len(path)] for x in usual if x[: len(path)] == path})
        members = [(spelled[name], value((*path, name))) for name in names if rng.random() >= odd]
        members += [('"c"', any_value(rng, 1))] * (rng.random() < 0.3)
        members += [(rng.choice(NAMES), rng.choice(WHOLE))] * (rng.random() < 2 * odd)
        return object_of(rng, rng.sample(members, len(members)))

    def line():
        data = record(()).encode()
        data = damaged(rng, data) if rng.random() < damage else data
        return data + rng.choice([b"\n", b"\n", b"\r\n", b"\r", b"\n\n"])

    return line


def outcome(table, columns):
    try:
        return read(table, columns)
    except InputError as error:
        return str(error)


@pytest.fixture
def at_once(monkeypatch):
    """Whether each block was read at once."""
    original, taken = JsonLines._at_once, []

    def watched(*arguments):
        block = original(*arguments)
        taken.append(block is not None)
        return block

    monkeypatch.setattr(JsonLines, "_at_once", watched)
    return taken


def test_both_routes_give_the_same_rows_or_the_same_error(tmp_path, monkeypatch, at_once):
    rng, refused = seeded("routes"), []
    for trial in range(sized(250, 3000)):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", rng.choice([40, 1 << 20, 1 << 20]))
        columns, top = any_columns(rng), tmp_path / str(trial)
        folder = top / rng.choice(["."] * 8 + ["a=1", "b=1", "b=__HIVE_DEFAULT_PARTITION__", "B=0"])
        own = [x for x in columns if x.path[0] != folder.name[0].lower() or rng.random() < 0.2]
        line = writer(rng, own or declare(b="int"))
        content = b"".join(line() for _ in range(rng.randint(1, 8)))
        folder.mkdir(parents=True)
        (folder / "t.jsonl").write_bytes(content)
        options = rng.choice([{}] * 6 + [{"missing": ["1", "a"]}, {"decimal": ","}])
        fast = outcome(CsvFile(top, **options), columns)
        with monkeypatch.context() as patch:
            patch.setattr(JsonLines, "_at_once", lambda *_: None)
            slow = outcome(CsvFile(top, **options), columns)
        assert repr(fast) == repr(slow), (content, columns)  # -0.0 is not 0.0.
        refused.append(isinstance(fast, str))
    assert 0.2 < sum(refused) / len(refused) < 0.8
    assert 0.3 < sum(at_once) / len(at_once) < 1


def test_one_record_fewer_changes_no_other_row(tmp_path, at_once):
    rng, path, compared = seeded("fewer"), tmp_path / "t.jsonl", 0
    for _ in range(trials := sized(150, 2000)):
        columns = any_columns(rng)
        line = writer(rng, columns)
        lines, at, both = [line() for _ in range(5)], rng.randrange(5), []
        for some in (lines, lines[:at] + lines[at + 1 :]):
            path.write_bytes(b"".join(some))
            both.append(outcome(path, columns))
        if not any(isinstance(each, str) for each in both):
            compared += 1
            others = {name: rows[:at] + rows[at + 1 :] for name, rows in both[0].items()}
            assert repr(others) == repr(both[1]), (lines, at)
    assert compared > trials / 4
    assert sum(at_once) > trials


def test_files_as_programs_write_them_are_read_at_once(tmp_path, at_once):
    path = tmp_path / "t.jsonl"
    path.write_text(
        '{"_id":"x","id":1,"userName":"a\\/b","geo":{"x":1.5},"tags":[{"id":7}]}\r\n\n'
        '{"geo": null, "userName": "\\u00e9\\"", "id": 2.0, "_id": "y"}\n'
        '{"id":3,"other":NaN}'
    )
    columns = [*declare(id="int", user_name="str?"), Column(("geo", "x"), "real", True)]
    rows = {"id": [1, 2, 3], "user_name": ["a/b", 'é"', None], "geo.x": [1.5, None, None]}
    assert read(path, columns) == rows
    assert at_once == [True, True]
