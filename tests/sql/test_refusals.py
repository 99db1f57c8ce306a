"""What is not supported or not private is refused by name, at its place in the SQL."""

# ruff: noqa: E501 - each line is one query

import pytest

from fuzzc import CompileError
from fuzzc.diagnostics import OUR_FAULT, Source
from fuzzc.sql.compiling import compile_query
from tests.sql.clinic import SCHEMA

WITH = "SELECT WITH DIFFERENTIAL_PRIVACY OPTIONS"
QUERIES = f"""
privacy | SELECT | SELECT * FROM visits
privacy | SELECT | SELECT DISTINCT site FROM visits
privacy | SELECT | SELECT person, count(*) FROM visits GROUP BY person
privacy | SELECT | SELECT number + 0, n FROM (SELECT number, count(*) n FROM visits GROUP BY 1)
privacy | site | SELECT site, count(*) FROM visits
privacy | max(score) | SELECT max(score) FROM visits
privacy | min(day) | SELECT count(*) FROM visits HAVING min(day) > '2024-01-01'
privacy | visits b | SELECT count(*) FROM visits a JOIN visits b ON a.site = b.site
privacy | visits b | SELECT count(*) FROM visits a JOIN visits b ON a.person = b.number
privacy | visits b | SELECT count(*) FROM visits a JOIN visits b ON a.person = b.person + 0
privacy | visits b | SELECT count(*) FROM visits a, visits b WHERE a.person = b.person OR a.score = 1
privacy | LEFT JOIN | SELECT count(*) FROM visits LEFT JOIN bills ON visit = person
privacy | answers | SELECT count(*) FROM visits JOIN answers USING (person)
privacy | bands | SELECT count(*) FROM answers JOIN bands ON score > low
privacy | SELECT avg | SELECT count(*) FROM visits WHERE score > (SELECT avg(score) FROM visits)
privacy | site IN | SELECT count(*) FROM visits WHERE site IN (SELECT site FROM visits)
privacy | EXISTS | SELECT count(*) FROM towns t WHERE EXISTS (SELECT 1 FROM visits WHERE site = t.site)
privacy | SELECT site | SELECT count(*) FROM (SELECT site FROM visits GROUP BY site)
privacy | SELECT DISTINCT | SELECT count(*) FROM (SELECT DISTINCT site FROM visits)
privacy | SELECT visit | SELECT count(*) FROM (SELECT visit FROM visits LEFT JOIN bills ON visit = number GROUP BY 1)
privacy | number NOT | SELECT count(*) FROM visits WHERE number NOT IN (SELECT visit FROM visits LEFT JOIN bills ON visit = number)
privacy | count(*) | SELECT region, count(*) FROM towns LEFT JOIN visits USING (site) GROUP BY 1
privacy | GROUP BY | SELECT site, count(*) FROM answers GROUP BY site
privacy | NULL | {WITH}(max_groups_contributed = NULL) count(*) FROM visits
privacy | site | {WITH}(privacy_unit_column = site) count(*) FROM visits
privacy | person | {WITH}(privacy_unit_column = person) count(*) FROM answers
privacy | visit | {WITH}(privacy_unit_column = visit) count(*) FROM bills
privacy | person | {WITH}(privacy_unit_column = person) count(*) FROM (SELECT score person FROM visits)
unsupported | count(*) OVER | SELECT count(*) OVER () FROM visits
unsupported | FULL | SELECT count(*) FROM visits FULL JOIN members USING (person)
unsupported | ASOF | SELECT count(*) FROM visits ASOF JOIN members USING (person)
unsupported | ROLLUP | SELECT count(*) FROM members GROUP BY ROLLUP (plan)
unsupported | ROLLUP | SELECT count(*) FROM members GROUP BY plan WITH ROLLUP
unsupported | QUALIFY | SELECT count(*) FROM visits QUALIFY true
unsupported | TABLESAMPLE | SELECT count(*) FROM visits TABLESAMPLE (10 PERCENT)
unsupported | LIMIT 5 | SELECT count(*) FROM (SELECT * FROM visits LIMIT 5)
unsupported | LIMIT | SELECT count(*) FROM visits LIMIT 5 PERCENT
unsupported | sum(DISTINCT | SELECT sum(DISTINCT score) FROM visits
unsupported | sum(score, 1) | SELECT sum(score, 1) FROM visits
unsupported | ORDER | SELECT sum(score ORDER BY day) FROM visits
unsupported | clamp | SELECT sum(score, clamp => (0, 1)) FROM visits
unsupported | md5 | SELECT count(md5(note)) FROM visits
unsupported | WITH RECURSIVE | WITH RECURSIVE t AS (SELECT 1) SELECT count(*) FROM visits
unsupported | SELECT | SELECT count(*) FROM visits EXCEPT SELECT 1
unsupported | min_privacy | {WITH}(min_privacy_units_per_group = 5) count(*) FROM visits
unsupported | DELETE | DELETE FROM visits
option | 2 | {WITH}(epsilon = 2) count(*) FROM visits
option | max_rows | {WITH}(kappa = 2, max_rows_contributed = 2) count(*) FROM visits
option | (2, 1) | SELECT sum(score, contribution_bounds_per_row => (2, 1)) FROM visits
name | scor | SELECT sum(scor) FROM visits
name | visit | SELECT count(*) FROM visit
name | person | SELECT count(person) FROM visits v JOIN members m ON v.person = m.person
type | note + 1 | SELECT count(note + 1) FROM visits
type | count(*) | SELECT sum(count(*)) FROM visits
type | (SELECT | SELECT count((SELECT size FROM towns)) FROM visits
syntax | GROUP BY | SELECT count(*) FROM visits GROUP BY
syntax | JOIN | SELECT count(*) FROM visits JOIN towns ON
syntax | , | SELECT count(*),, sum(score) FROM visits
syntax | 'east | SELECT count(*) FROM visits WHERE site = 'east
syntax | SELECT 2 | SELECT count(*) FROM visits; SELECT 2
""".strip().split("\n")

PEOPLE = "CREATE TABLE p (id INT PRIMARY KEY) OPTIONS(privacy_unit_column = 'id');"
TABLES = f"""
privacy | t | CREATE TABLE t (a INT)
privacy | t | CREATE TABLE t (a INT) OPTIONS(public = false)
privacy | REFERENCES | {PEOPLE} CREATE TABLE t (a INT REFERENCES p, b INT REFERENCES p (id))
privacy | REFERENCES | {PEOPLE} CREATE TABLE t (a INT REFERENCES p) OPTIONS(public = true)
privacy | REFERENCES | {PEOPLE} CREATE TABLE t (a INT REFERENCES p) OPTIONS(row_privacy = true)
table | row_privacy | CREATE TABLE t (a INT) OPTIONS(public = true, row_privacy = true)
name | 'b' | CREATE TABLE t (a INT) OPTIONS(privacy_unit_column = 'b')
type | REFERENCES | {PEOPLE} CREATE TABLE t (a TEXT REFERENCES p)
unsupported | CHECK | CREATE TABLE t (a INT CHECK (a % 2 = 0)) OPTIONS(public = true)
unsupported | DEFAULT | CREATE TABLE t (a INT DEFAULT 3) OPTIONS(public = true)
""".strip().split("\n")


def refusal(text):
    with pytest.raises(CompileError) as caught:
        compile_query(Source("q.sql", text), {"epsilon": 1})
    found = caught.value.diagnostic
    assert found.span.source.name == "q.sql" and found.hint != OUR_FAULT
    return found


@pytest.mark.parametrize("case", QUERIES + TABLES)
def test_it_is_refused_at_its_place(case):
    code, place, text = case.split(" | ")
    found = refusal(SCHEMA + text if case in QUERIES else f"{text}; SELECT count(*) FROM t")
    assert found.code == f"sql-{code}", found.render()
    assert found.span.source.text[found.span.start :].startswith(place), found.render()


def test_a_bad_pattern_is_shown_in_the_sql():
    found = refusal(SCHEMA + "SELECT countif(regexp_matches(note, '(a')) FROM answers")
    assert found.span.text == "'(a'"


_DOUBLING = ", ".join(f"t{n + 1} AS (SELECT a + a AS a FROM t{n})" for n in range(40))
_BRANCHING = ", ".join(
    f"t{n + 1} AS (SELECT * FROM t{n} UNION ALL SELECT * FROM t{n})" for n in range(40)
)
LARGE = {
    "brackets": f"SELECT sum({'(' * 101}score{')' * 101}) FROM answers",
    "signs": f"SELECT sum({'- ' * 20_000}score) FROM answers",
    "sum": f"SELECT sum({' + '.join(['score'] * 2000)}) FROM answers",
    "tokens": f"SELECT countif(score IN ({'1, ' * 26_000}1)) FROM answers",
    "doubling": f"WITH t0 AS (SELECT score a FROM answers), {_DOUBLING} SELECT sum(a) FROM t40",
    "branching": f"WITH t0 AS (SELECT score FROM visits), {_BRANCHING} SELECT count(*) FROM t40",
}


@pytest.mark.parametrize("kind", LARGE)
def test_a_huge_query_meets_a_limit(kind):
    assert refusal(SCHEMA + LARGE[kind]).code == "too-large"
