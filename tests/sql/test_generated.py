"""Seeded random queries on seeded random tables, against DuckDB. FUZZC_LONG=1 runs many more."""

import random

import pytest

from tests.evidence.seeds import LONG
from tests.sql.clinic import assert_same, plain, private

SEEDS = range(600 if LONG else 6)

_EVENT = {"int": ["v.score"], "str": ["v.site", "v.note"], "date": ["v.day", "v.at_time::DATE"]}
_TOWN = {"int": ["t.size"], "str": ["t.region"]}
_MEMBER = {"int": ["m.age"], "str": ["m.plan"], "bool": ["m.active"]}
_BILL = {"real": ["b.cost"], "str": ["b.kind"]}
_LITERALS = {
    "int": ["0", "1", "2", "(-3)", "NULL::BIGINT"],
    "real": ["0.25::DOUBLE", "(-1.5)::DOUBLE", "v.score::DOUBLE"],
    "str": ["'east'", "'an'", "''", "'it''s'", "'gold'"],
    "date": ["DATE '2024-01-31'", "DATE '2024-02-29'"],
    "bool": ["true", "NULL::BOOLEAN", "v.score > 0", "v.day IS NULL"],
}
_ANY = [
    "CASE WHEN {bool} THEN {same} END",
    "CASE WHEN {bool} THEN {same} WHEN {bool} THEN {same} ELSE {same} END",
    "CASE {str} WHEN 'east' THEN {same} ELSE {same} END",
    "coalesce({same}, {same})",
    "nullif({same}, {same})",
    "least({same}, {same})",
    "greatest({same}, {same}, {same})",
]
_FORMS = {
    "int": """{int} + {int}; {int} - {int}; {int} * {int}; -{int}; {int} % 3; {int} // 2;
        abs({int});
        length({str}); month({date}); extract(dow FROM {date}); extract(doy FROM {date});
        {date} - {date}; date_diff('month', {date}, {date}); CAST({bool} AS INT); sign({real});
        CAST({real} AS BIGINT); TRY_CAST({str} AS BIGINT); hour(v.at_time); week({date});
        (SELECT max(size) FROM towns u WHERE u.region <> {str})""",
    "real": """{real} + {int}; {real} * {real}; {int} / 4; round({real}); round({real}, 1);
        floor({real}); ceil({real}); trunc({real}); {real} % 2; power({int}, 2)""",
    "str": """upper({str}); lower({str}); {str} || {str}; concat({str}, {int}); trim({str});
        substr({str}, 2); substring({str}, {int} % 4, 2); left({str}, {int}); right({str}, {int});
        replace({str}, 'a', {str}); CAST({int} AS TEXT); CAST({date} AS TEXT);
        strftime({date}, '%Y-%m')""",
    "date": """{date} + {int}::INT; CAST({date} + INTERVAL '1' MONTH AS DATE); last_day({date});
        CAST({date} - INTERVAL 1 YEAR AS DATE); CAST(date_trunc('quarter', {date}) AS DATE);
        CAST(date_trunc('week', {date}) AS DATE)""",
    "bool": """{bool} AND {bool}; {bool} OR {bool}; NOT {bool}; {int} < {real}; {int} = {int};
        {str} <> {str}; {str} >= {str}; {date} <= {date}; {bool} = {bool}; {int} IS NULL;
        {bool} IS NOT NULL; {bool} IS NOT TRUE; {bool} IS FALSE; {int} NOT BETWEEN {int} AND {int};
        {int} IN (1, 2, {int}); {str} NOT IN ('east', 'Ann', {str}); {str} LIKE '%a_t';
        {str} NOT LIKE 'a%'; {str} ILIKE '%AN%'; {str} NOT LIKE '%!%' ESCAPE '!';
        {str} IS DISTINCT FROM {str}; v.at_time > {date}; starts_with({str}, {str});
        {str} IN (SELECT region FROM towns);
        {int} NOT IN (SELECT low FROM bands WHERE high > {int})""",
}
_OF_ONE_PERSON = """EXISTS (SELECT 1 FROM bills c WHERE c.visit = v.number AND c.cost > {int});
    v.person IN (SELECT person FROM members WHERE active);
    {int} < (SELECT sum(w.score) FROM visits w WHERE w.person = v.person AND w.day <= v.day)"""


class Generator:
    def __init__(self, seed):
        self.chance, self.columns = random.Random(seed), [_EVENT]
        self.by_person = self.chance.random() < 0.7
        self.in_join = True

    def expression(self, sort, depth):
        pick = self.chance.choice
        if depth == 0 or self.chance.random() < 0.15:
            columns = [name for table in self.columns for name in table.get(sort, ())]
            return f"({pick(columns * 3 + _LITERALS[sort])})"
        forms = _FORMS[sort].split(";") * 2 + _ANY
        if sort == "bool" and self.by_person:
            forms += _OF_ONE_PERSON.split(";") * 3
        form = pick([each for each in forms if not (self.in_join and "SELECT" in each)])
        first, *pieces = form.strip().replace("{same}", f"{{{sort}}}").split("{")
        for piece in pieces:
            inner, rest = piece.split("}")
            first += self.expression(inner, depth - 1) + rest
        return f"({first})"

    def source(self):
        joins = [("towns t ON t.site = v.site", _TOWN)]
        if self.by_person:
            joins += [("members m ON m.person = v.person", _MEMBER)]
            joins += [("bills b ON b.visit = v.number", _BILL)]
        text = "visits v" if self.by_person else "answers v"
        for join, columns in self.chance.sample(joins, self.chance.randint(0, len(joins))):
            self.columns.append(columns)
            text += f" {self.chance.choice(['JOIN', 'LEFT JOIN'])} {join}"
            if self.chance.random() < 0.3:
                text += f" AND {self.expression('bool', 1)}"
        self.in_join = False
        return text

    def aggregate(self, averages):
        sort = self.chance.choice(["int", "real"])
        forms = [
            f"count({self.expression(self.chance.choice(list(_FORMS)), 2)})",
            f"coalesce(count_if({self.expression('bool', 3)}), 0)",
            f"coalesce(sum({self.expression(sort, 2)}), 0)",
            f"count(DISTINCT {self.expression('str', 1)})",
            *[f"avg({self.expression(sort, 1)})"] * averages,
        ]
        return self.chance.choice(forms)

    def query(self):
        """A discovered group of one person is withheld, so HAVING asks for two."""
        source, by_rows = self.source(), self.chance.random() < 0.4
        sorts = self.chance.sample(list(_FORMS), self.chance.choice([0, 1, 1, 2]))
        keys = [self.expression(sort, self.chance.randint(0, 2)) for sort in sorts]
        values = [self.aggregate(by_rows or not self.by_person) for _ in range(2)]
        text = f"SELECT! {', '.join([*keys, *values])} FROM {source}"
        if self.chance.random() < 0.6:
            text += f" WHERE {self.expression('bool', 2)}"
        if keys:
            text += f" GROUP BY {', '.join('12'[: len(keys)])} HAVING count(DISTINCT v.person) > 1"
        return text, f"max_{'rows' if by_rows else 'groups'}_contributed = 100"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_query_agrees_with_duckdb(seed):
    query, options = Generator(seed).query()
    assert_same(private(query, seed % 4, options), plain(query, seed % 4), why=query)
