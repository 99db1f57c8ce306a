"""DB-API cursors, and lists of `sqlite3.Row`."""

import collections
import dataclasses
import datetime
import re
import sqlite3
import tracemalloc
from decimal import Decimal

import duckdb
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.data import columns as batches
from fuzzc_runtime.core.data import scratch
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers import open_table
from fuzzc_runtime.readers.formats import cursors
from tests.readers.reading import count, declare, drain, read
from tests.support import module

QUERY = "select 1 as n, 'a' as s, '1970-01-03' as d union all select 2, null, '1970-01-04'"
EMPTY = f"select * from ({QUERY}) where n > 2"
COLUMNS = declare(s="str?", n="int", d="date")
READ = {"s": ["a", None], "n": [1, 2], "d": [2, 3]}


class Psycopg:
    """A mock of psycopg's cursor. One with a name describes its result only after a fetch."""

    def __init__(self, name=None):
        self.name, self.description, self.rownumber, self.rowcount = name, None, None, -1
        self._connection = sqlite3.connect(":memory:")

    def execute(self, query):
        result = self._connection.execute(query)
        self._rows, self._described = result.fetchall(), result.description
        self.description = None if self.name else self._described
        self.rownumber, self.rowcount = 0, -1 if self.name else len(self._rows)
        return self

    def fetchmany(self, size):
        if self.rownumber is None or self._described is None:
            raise RuntimeError("the last operation didn't produce a result")
        rows = self._rows[self.rownumber :][:size]
        self.description, self.rownumber = self._described, self.rownumber + len(rows)
        return rows

    def fetchall(self):
        return self.fetchmany(len(self._rows))


def sqlite(factory=None):
    connection = sqlite3.connect(":memory:")
    connection.row_factory = factory
    return connection.cursor()


CURSORS = [sqlite, duckdb.connect, lambda: duckdb.connect().cursor(), Psycopg]


@pytest.mark.parametrize("new", [*CURSORS, lambda: Psycopg("on the server")])
def test_a_cursor_serves_all_the_passes_of_one_call(new):
    cursor = new().execute(QUERY)
    source = open_table(cursor, "db", COLUMNS)
    assert drain(source, COLUMNS) == drain(source, COLUMNS) == READ
    with pytest.raises(InputError, match="^db: this cursor has been read already; execute"):
        read(cursor, COLUMNS)
    assert read(cursor.execute(QUERY), COLUMNS) == READ
    assert count(new().execute(EMPTY), COLUMNS) == 0
    assert count(cursor.execute(QUERY)) == 2
    assert read(cursor.execute("select 7"), [Column((), "int")]) == {"": [7]}


@pytest.mark.parametrize("new", CURSORS)
def test_a_cursor_without_the_rows_is_no_empty_table(new):
    with pytest.raises(InputError, match="no result set; execute a query"):
        read(new(), COLUMNS)
    with pytest.raises(InputError, match="no result set|no column 's'"):
        read(new().execute("create table t (x int)"), COLUMNS)
    with pytest.raises(InputError, match="no column 'y' among 'n'"):
        read(new().execute("select 1 as n where false"), declare(y="int"))
    with pytest.raises(InputError, match="2 columns are named 'n'; rename"):
        read(new().execute("select 1 as n, 2 as n"), declare(n="int"))


@pytest.mark.parametrize("new", CURSORS)
def test_a_wrong_name_loses_no_row(new):
    cursor = new().execute(QUERY)
    with pytest.raises(InputError, match="no column 'y'"):
        read(cursor, declare(y="int"))
    assert read(cursor, COLUMNS) == READ
    assert count(cursor.execute(EMPTY), COLUMNS) == 0


@pytest.mark.parametrize("new", [duckdb.connect, Psycopg])
def test_a_cursor_that_its_owner_used_up_is_refused_where_that_shows(new):
    cursor = new().execute(QUERY)
    cursor.fetchall()
    with pytest.raises(InputError, match="read already"):
        read(cursor, COLUMNS)


@pytest.mark.parametrize("new", [sqlite, duckdb.connect])
def test_a_closed_cursor(new):
    cursor = new().execute(QUERY)
    cursor.close()
    with pytest.raises(InputError, match="closed|no result set"):
        read(cursor, COLUMNS)


def test_a_driver_that_counts_no_rows():
    class Plain:
        description = [("x",), ("t",)]
        rows = [(Decimal("1.5"), datetime.datetime(1970, 1, 2, tzinfo=datetime.UTC))]

        def fetchmany(self, size):
            rows, self.rows = self.rows, []
            return rows

    assert read(cursor := Plain(), declare(x="real", t="date")) == {"x": [1.5], "t": [1]}
    with pytest.raises(InputError, match="read already"):
        count(cursor)


@pytest.mark.parametrize(
    "factory",
    [
        sqlite3.Row,
        lambda _, row: dict(zip("nsd", row, strict=True)),
        lambda _, row: collections.namedtuple("Row", "n s d")(*row),
        lambda _, row: dataclasses.make_dataclass("Row", "nsd")(*row),
    ],
)
def test_any_row_factory(factory):
    assert read(sqlite(factory).execute(QUERY), COLUMNS) == READ
    assert read(sqlite(factory).execute(QUERY).fetchall(), COLUMNS) == READ


def test_a_list_of_sqlite_rows():
    def rows(query):
        return sqlite(sqlite3.Row).execute(query).fetchall()

    assert read(rows("select 7"), [Column((), "int")]) == {"": [7]}
    pair = [Column((0,), "int"), Column((1,), "int")]
    assert read(tuple(rows("values (1, 2), (3, 4)")), pair) == {"0": [1, 3], "1": [2, 4]}
    mixed = rows("select 1 as a, 2 as b") + rows("select 4 as b, 3 as a")
    with pytest.raises(InputError, match=r"pass \[dict\(row\) for row in rows\]"):
        read(mixed, declare(a="int"))
    assert read([dict(row) for row in mixed], declare(a="int")) == {"a": [1, 3]}


@pytest.mark.parametrize("library", [sqlite3, duckdb])
def test_the_message_for_a_database_file_gives_code_that_reads_it(tmp_path, library):
    connection = library.connect(path := str(tmp_path / "data"))
    connection.execute(f"create table t as {QUERY}")
    connection.close()
    with pytest.raises(InputError, match="database; pass a query from Python") as refusal:
        read(path, COLUMNS)
    code = re.search(r"as (\w+\.connect.*\)),", str(refusal.value))[1]
    assert read(eval(code, {library.__name__: library, "path": path}), COLUMNS) == READ


def test_cursors_as_people_and_as_a_public_table():
    release = module(
        """
        type Shop = people {
          customers: users[id] {id: str},
          orders: owned[customer, customers.id] {customer: str, item: int},
        }
        export def f(db: Shop, stock: public bag {item: int}) =
          let items = map(stock, fun s => s.item) in
          bind people <- geometric[1000](count_users(db));
          bind orders <- geometric[1000](count(filter(bound[3](db.orders),
            fun o => is_in(o.item, items) and o.item <= people)));
          return (people, orders)
        """
    ).f
    run = sqlite3.connect(":memory:").execute
    db = {
        "customers": run("select 'ann' as id union select 'bo'"),
        "orders": run("select 'ann' as customer, column1 as item from (values (1), (2), (3))"),
    }
    assert release(db, run("select 2 as item union select 3"), seed=1) == (2, 1)


def test_a_long_result_is_not_held(monkeypatch):
    monkeypatch.setattr(scratch, "_IN_MEMORY_BYTES", 1 << 12)
    monkeypatch.setattr(batches, "BATCH_ROWS", 1 << 11)
    monkeypatch.setattr(cursors, "_FETCH_CELLS", 1 << 9)
    rows, columns = 100_000, declare(n="int")
    cursor = sqlite().execute(
        f"with t(n) as (select 1 union all select n + 1 from t limit {rows}) select n from t"
    )
    read(sqlite().execute(QUERY), columns)  # Imports would count.
    tracemalloc.start()
    try:
        source = open_table(cursor, "db", columns)
        total = sum(int(load().values["n",].sum()) for load in source.batches(columns))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert total == rows * (rows + 1) // 2
    assert peak < 8 * rows
