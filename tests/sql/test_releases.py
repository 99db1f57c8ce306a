"""The budget, the unit, the noise and the margins of a release."""

import numpy as np
import pytest

import fuzzc
from fuzzc.diagnostics import Source
from fuzzc.pipeline import module_of
from fuzzc.sql.compiling import compile_query
from fuzzc_runtime import InputError
from tests.sql.clinic import SCHEMA

BY_TOWN = "FROM visits JOIN towns USING (site) GROUP BY region"
SUMS = "count(*), sum(score), count(day), count(note)"


def compiled(query, options="", schema=SCHEMA):
    clause = f"SELECT WITH DIFFERENTIAL_PRIVACY OPTIONS(epsilon = 0.7, delta = 1e-6{options})"
    return compile_query(Source("q.sql", schema + query.replace("SELECT", clause, 1)), {})


@pytest.mark.parametrize(
    ("query", "options", "delta", "mechanism"),
    [
        ("SELECT count(*), avg(score) FROM answers", "", 0, "laplace"),
        (f"SELECT {SUMS} {BY_TOWN}", ", kappa = 9", 1e-6, "gaussian_zcdp"),
        (f"SELECT {SUMS} FROM visits GROUP BY day", ", kappa = 9", 1e-6, "gaussian_zcdp"),
        ("SELECT count(*) FROM answers GROUP BY day", "", 1e-6, "discover_counts["),
        (
            "SELECT count(DISTINCT person) FROM visits GROUP BY day",
            ", kappa = 50",
            1e-6,
            "counts_gaussian",
        ),
        (f"SELECT {SUMS} FROM visits GROUP BY day", ", max_rows_contributed = 3", 1e-6, "bound[3]"),
        ("SELECT count(*), sum(score) FROM answers GROUP BY day", "", 1e-6, "discover_counts["),
    ],
)
def test_the_guarantee_is_the_budget_and_is_verified(query, options, delta, mechanism):
    program = compiled(query, options)
    report = program.to_json()["definitions"]["query"]
    assert list(report["guarantee"].values()) == [{"epsilon": 0.7, "delta": delta}]
    assert report["verified"] is True
    assert mechanism in program.translation.fuzz.text


def test_a_mean_gives_its_count_and_sum_in_one_draw():
    text = compiled(
        "SELECT count(score), sum(score), avg(score) FROM answers"
    ).translation.fuzz.text
    assert text.count("bind ") == 1


def test_an_id_that_may_be_null_still_gives_one_row_for_each_person():
    schema = "CREATE TABLE t (id INT) OPTIONS(privacy_unit_column = 'id');"
    program = compiled("SELECT count(*) FROM (SELECT id FROM t GROUP BY id)", schema=schema)
    assert program.translation.margins == [4.0]


def test_an_option_names_the_unit_or_one_of_two_routes():
    schema = """CREATE TABLE users (id INT PRIMARY KEY) OPTIONS(privacy_unit_column = 'id');
      CREATE TABLE mail (sender INT REFERENCES users, receiver INT REFERENCES users);"""
    program = compiled("SELECT count(*) FROM mail m", ", privacy_unit_column = m.receiver", schema)
    assert program.translation.units == {"mail": "one person, by receiver"}
    schema = "CREATE TABLE t (a INT, b INT);"
    program = compiled("SELECT count(*) FROM t", ", privacy_unit_column = b", schema)
    assert program.translation.units == {"t": "one person, by b"}


@pytest.mark.parametrize(
    "aggregates",
    [
        "count(*), sum(x, contribution_bounds_per_group => (0, 10)), sum(y)",
        "count(*), sum(x, contribution_bounds_per_row => (1, 9)), "
        "avg(x, contribution_bounds_per_row => (1, 9))",
    ],
)
def test_the_margins_cover_the_noise(aggregates):
    schema = "CREATE TABLE t (x DOUBLE NOT NULL, y DOUBLE NOT NULL) OPTIONS(row_privacy = true);"
    program = compiled(f"SELECT {aggregates} FROM t", schema=schema)
    x, translation = np.linspace(1, 9, 2000), program.translation
    export = module_of(program.verified, "q").query
    flat = list(export({"x": x, "y": x * 100}, size=1000, seed=1).values())
    exact = [2000, 10_000, 5 if "avg" in aggregates else 1_000_000]
    for (_, (at, _)), margin, truth in zip(
        translation.layout["columns"], translation.margins, exact, strict=True
    ):
        covered = abs(flat[at] - truth) <= (flat[margin] if isinstance(margin, int) else margin)
        assert 0.9 < covered.mean() < 0.998


def test_with_no_delta_the_keys_that_the_query_lists_are_public():
    query = """CREATE TABLE t (day DATE NOT NULL, n INT) OPTIONS(row_privacy = true);
      SELECT year(day) y, n > 0 AS up, count(*) c FROM t
      WHERE day >= '2023-01-01' AND day < '2025-01-01' GROUP BY 1, 2 ORDER BY 1, 2"""
    frame = fuzzc.query(query, {"t": {"day": ["2024-05-01"], "n": [None]}}, epsilon=1e6)
    assert frame.y.tolist() == [2023] * 3 + [2024] * 3
    assert frame.c.tolist() == [0, 0, 0, 0, 0, 1]


def test_names_and_strings_stay_text():
    odd = '"); import os # {é} \\ fun'
    query = f"""CREATE TABLE "count" ("in" TEXT CHECK ("in" IN ('{odd}', 'b')), "a "" b" INT)
      OPTIONS(row_privacy = true);
      SELECT "in", count("a "" b") AS "x`{{y}}", count(*) AS key, count(*) AS key FROM "count"
      WHERE "in" <> 'b' GROUP BY 1"""
    frame = fuzzc.query(query, {"COUNT": {"in": [odd, "b"], 'a " b': [1, 2]}}, epsilon=1e6)
    assert frame.to_dict("list") == {"in": [odd], "x`{y}": [1], "key": [1], "key2": [1]}


def test_a_protected_row_that_matches_twice_is_an_error_in_the_sqls_terms():
    query = """CREATE TABLE t (a TEXT) OPTIONS(row_privacy = true);
      CREATE TABLE p (b TEXT) OPTIONS(public = true); SELECT count(*) FROM t JOIN p ON a = b"""
    with pytest.raises(InputError, match="^a row with row_privacy .* 2 rows with b = 'x'"):
        fuzzc.query(query, {"t": {"a": ["x"]}, "p": {"b": ["x", "x"]}}, epsilon=1)


@pytest.mark.parametrize("name", ["people", "users"])
def test_a_table_that_is_named_like_a_type_keeps_its_name(name):
    table = "CREATE TABLE {} (id BIGINT, age BIGINT) OPTIONS({});"
    schema = table.format(name, "privacy_unit_column = 'id'") + table.format(
        "ages", "public = true"
    )
    program = compiled(f"SELECT count(*) FROM {name} JOIN ages USING (age)", schema=schema)
    assert list(program.to_json()["definitions"]["query"]["guarantee"]) == [name]
    both = schema + table.format("other", "privacy_unit_column = 'id'")
    assert compiled(f"SELECT count(*) FROM {name} JOIN other USING (id)", schema=both).verified
