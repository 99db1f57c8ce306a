"""Names from other languages and libraries, and the Fuzz that is offered for them."""

import re

import pytest

from fuzzc.accounting.amounts import INFINITY
from fuzzc.typing.metrics.types import Distribution
from fuzzc.typing.wording import foreign_names
from tests.hints.hinting import advises, checked, hint_for
from tests.typing.checking import accepted, refused


def pieces(table):
    return sorted({code for hint in table.values() for code in re.findall("`(.*?)`", hint)})


@pytest.mark.parametrize("code", pieces(foreign_names.VALUES))
def test_what_is_offered_is_fuzz_and_a_release_has_a_bound(code):
    found = checked(code)
    if isinstance(found.result, Distribution):
        assert all(x.public or x.sensitivity < INFINITY for x in found.parameters)


@pytest.mark.parametrize("code", pieces(foreign_names.TYPES))
def test_what_is_offered_is_a_type(code):
    assert accepted(f"def f(x: {code}) = 1").definitions


def test_each_name_has_one_entry_that_advises():
    sections = foreign_names._TABLES, foreign_names._STATISTICS, foreign_names._SCALARS
    rows = [row for section in sections for row in section.items()]
    assert [hint for _, hint in rows if not advises(hint)] == []
    for names, hint in rows:
        assert {name for name in names.split() if foreign_names.spelling_of(name) != hint} == set()


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ("count_distinct(db)", "count(distinct("),
        ("COUNT(db)", "`count(db)`"),
        ("avg(xs)", "`mean["),
        ("AVG(xs)", "`mean["),
        ("std(xs)", "`stddev["),
        ("nanmean(xs)", "`mean["),
        ("merge(db, towns)", "`join["),
        ('like(s, "a%")', "`contains("),
        ("groupby(db)", "`group_by["),
        ("BoundedSum(xs)", "sum[0, 100]"),
        ("make_clamp(x)", "`clip["),
        ("dp.m.make_laplace(x)", "`laplace["),
        ("MaxRowsPerID(3)", "`bound["),
        ('startswith(s, "a")', "`starts_with(s, part)`"),
        ("math.sqrt(x)", "`sqrt(a)`"),
        ("pd.whatever(x)", "no modules"),
        ("True", "`true`"),
        ("m == None", "`is_missing(m)`"),
        ("r.site.lower()", "`lower(s)`"),
        ('r.site.isin(["a"])', "`is_in("),
        ("r.day.year", "`year(d)`"),
        ("r.Age", "did you mean `age`?"),
        ("r.weight", "id, age, site"),
        ("db.count()", "`count(db)`"),
        ("db.shape[0]", "`count(db)`"),
        ("db.agee", "did you mean `age`?"),
        ("db.frobnicate(1)", "`frobnicate(x, ...)`"),
        ("v.sum()", "`total(v)`"),
        ('db[["age", "site"]]', "pick columns"),
        ('r["unit price"]', "r.`unit price`"),
        ('shop["orders"]', "`shop.orders`"),
        ("(x, y)[0]", "`fst(p)`"),
        ("s[0]", "`slice("),
        ("(r, age)", "`r.age`"),
        ("join[region](db, towns)", '`"region"`'),
        ("laplace[epsilon](x)", "`const epsilon = 1`"),
        ("later\ndef later = 1", "move the definition"),
        ("x -- twice", "comment"),
        ("north", "in quotes"),
        ("let sizes = 1 in size", "did you mean `sizes`?"),
        ("length(db)", "`count(db)`"),
        ("concat(db, db)", "`union(db, db)`"),
        ('split(s, ",")', "`split_text("),
        ('contains(["a"], s)', "`is_in("),
        ("count(db, true)", "`count(filter("),
        ("select(db)", "to pick columns"),
        ("clip(x, 0, 1)", "`clip[0, 100](x)`"),
        ("sum[x, y](xs)", "`noisy_sum[e](xs, lo, hi)`"),
        ("group_by[towns](db, fun r => r.site, count)", "`group_on("),
        ('group_by[cross(["a"], 2)](db, ["site", "age"], count)', "`fun r => (r.site, r.age)`"),
    ],
)
def test_a_name_or_a_idiom_is_told_how_it_is_written(wrong, words):
    assert words in hint_for(wrong)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [("string", "`str`"), ("DataFrame", "`bag {"), ("list real", "`bag real`"), ("Rw", "`Row`")],
)
def test_so_is_a_type(wrong, words):
    assert words in refused(f"def f(x: {wrong}) = 1").diagnostic.hint


def test_no_word_is_reserved():
    names = "avg", "len", "like", "is", "null", "None", "True", "lambda", "np", "between", "AND"
    text = "\n".join(f"def {name}(x: real) = x" for name in names)
    assert (
        len(accepted(f"{text}\ndef f = {' + '.join(f'{x}(1)' for x in names)}").definitions) == 12
    )
