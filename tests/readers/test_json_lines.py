"""JSON Lines."""

import json

import pytest

from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.core.data.columns import Column
from tests.readers.reading import declare, read
from tests.readers.saving import save_text
from tests.support import module


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "t.jsonl").write_bytes(text.encode(encoding))
        return tmp_path / "t.jsonl"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", " \n\n"])
def test_any_encoding_and_line_ending(saved, encoding, ending):
    path = saved(ending.join(['{"s": " é\u2028"}', '{"s": "NA"}']), encoding)
    path = path.rename(path.with_name("no extension"))
    assert read(path, declare(s="str?")) == {"s": [" é\u2028", "NA"]}


def test_each_field_is_read_by_its_declared_type(saved):
    path = saved(
        f'{{"n": {2**53 + 1}, "x": 1, "s": "2024-01-31", "other": 1}}\n'
        f'{{"other": "a", "s": 7, "x": "2.5", "n": {2**53 + 3}.0}}\n'
        '{"N": "3", "x": NaN, "other": [{}]}\n'
        '{"n": 4e0, "x": -Infinity, "s": null}'
    )
    assert read(path, declare(n="int", x="real?", s="str?")) == {
        "n": [2**53 + 1, 2**53 + 3, 3, 4],
        "x": [1, 2.5, None, float("-inf")],
        "s": ["2024-01-31", "7", None, None],
    }


def test_rows_without_field_names(saved):
    assert read(saved('1\nnull\n{"a": 3}'), [Column((), "int", True)]) == {"": [1, None, 3]}
    pair = [Column((0,), "int"), Column((1,), "str")]
    assert read(saved('[1, "a"]\n[2, "b"]'), pair) == {"0": [1, 2], "1": ["a", "b"]}
    assert read(saved("[1, 2]"), [Column((), "int", shape=(2,))]) == {"": [[1, 2]]}


def test_a_field_does_not_stand_in_for_another_that_is_spelled_alike(saved):
    path = saved('{"ab": 1}\n{"ab": 2, "a_b": 3}')
    assert read(path, declare(ab="int", a_b="int?")) == {"ab": [1, 2], "a_b": [None, 3]}


def test_the_id_that_a_database_adds_is_not_the_id_that_a_record_lacks(saved, tmp_path):
    count = module("export def f(db: users[id] {id: str?}) = geometric[1000](count_users(db))").f
    records = [{"_id": "x1", "id": "ann"}, {"_id": "x2"}, {"_id": "x3"}]
    assert count(save_text(tmp_path / "t.csv", "_id,id\nx1,ann\nx2,\nx3,\n"), seed=1) == 1
    for ordered in (records, records[::-1]):
        assert count(saved("\n".join(map(json.dumps, ordered))), seed=1) == 1
    with pytest.raises(InputError, match="has no field 'id'"):
        count(records)
    nested = saved("\n".join(json.dumps({"u": record}) for record in records))
    assert read(nested, [Column(("u", "id"), "str", True)]) == {"u.id": ["ann", None, None]}
    without_ann = saved("\n".join(map(json.dumps, records[1:])))
    with pytest.raises(InputError, match="no record has the field 'id', and the first has '_id'"):
        count(without_ann)
    assert read(without_ann, declare(_id="str?")) == {"_id": ["x2", "x3"]}
    assert read(without_ann, declare(id="str")) == {"id": ["x2", "x3"]}


@pytest.mark.parametrize(
    ("other", "optional"), [("_user_id", False), ("userId", False), ("User ID", True)]
)
@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("order", [1, -1])
def test_a_name_that_stands_beside_a_field_does_not_stand_for_it(
    tmp_path, other, optional, nested, order
):
    column = Column(("u", "user_id")[not nested :], "str", optional)

    def rows(*records):
        for at, record in enumerate(records[::order]):
            save_text(tmp_path / f"{at}.jsonl", json.dumps({"u": record} if nested else record))
        return [*read(tmp_path, [column]).values()][0][::order]

    assert rows({other: "x1"}, {other: "x2"}) == ["x1", "x2"]
    with pytest.raises(InputError, match=f"both 'user_id' and '{other}'.* give them all 'user_id'"):
        rows({other: "x1", "user_id": "ann"}, {other: "x2"})
    assert rows({other: "x1", "user_id": "ann"}, {other: "x2", "user_id": "bo"}) == ["ann", "bo"]


def test_a_string_has_a_decimal_point_unless_an_option_says_otherwise(saved):
    path = saved('{"x": "2.100"}\n{"x": "1.234,5"}')
    with pytest.raises(InputError, match="line 2 .*--decimal"):
        read(path, declare(x="real"))
    assert read(CsvFile(path, decimal=","), declare(x="real")) == {"x": [2100, 1234.5]}


def test_an_array_is_named_as_one(saved):
    with pytest.raises(InputError, match="one JSON array"):
        read(saved('[\n  {"x": 1}\n]\n'), declare(x="int"))


def test_an_encoding_may_be_named(saved):
    path = saved('{"s": "é"}', "cp1252")
    with pytest.raises(InputError, match="line 1 is not UTF-8.*--encoding"):
        read(path, declare(s="str"))
    assert read(CsvFile(path, encoding="cp1252"), declare(s="str")) == {"s": ["é"]}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"x": 1} {"x": 2}', "line 3 is not one JSON value"),
        ('{"x":\n1}', "line 3 is not one JSON value"),
        ('{"x": 1', "line 3 is not one JSON value"),
        ("[1]", r"line 3 is \[1\], not a record"),
        ('{"y": 1}', "line 3: there is no column 'x' among 'y'"),
        ('{"x": null}', "column 'x', line 3 of .*t.jsonl: the value is missing"),
        ('{"x": 1.5}', "line 3 of .* is not a whole number"),
        ('{"x": [1]}', "line 3 of .* cannot be read as `int`"),
        ('{"x": "one"}', "line 3 of .* is not a number"),
        pytest.param('{"x": ' + "[" * 100_000, "line 3 .* nested too deeply", id="deep"),
        pytest.param('{"x": ' + "1" * 5000 + "}", "line 3 has a number that is too", id="long"),
    ],
)
def test_a_bad_line_is_named(saved, line, message):
    with pytest.raises(InputError, match=f"^db: .*{message}"):
        read(saved('{"x": 1}\n\n' + line), declare(x="int"))


def test_a_field_that_no_record_has_may_be_misspelled(saved):
    with pytest.raises(InputError, match="no record has the field 'agee', and the first has 'age'"):
        read(saved('{"age": 1}\n{"age": 2}'), declare(agee="int?"))
