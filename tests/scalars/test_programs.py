"""Dates, text and the small row functions, from a program's text to its results."""

import datetime
import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import fuzzc
from fuzzc_runtime import InputError
from tests import support
from tests.typing.checking import accepted, refused

D, T = datetime.date, datetime.datetime
PROGRAM = """
const first = date("2024-02-28")
const days = range(first, add_days(first, 3))
type Visit = {day: date, at: datetime?, clock: str, n: int}

export def by_day(db: bag Visit, since: public date) =
  group_by[days](filter(db, fun v => v.day >= since), fun v => v.day, fun g =>
    bind n <- geometric[99](count(g)); return {n = n})

export def by_hour(db: bag Visit) =
  let times = db |> map(fun v => parse_datetime["%I:%M%p"](v.clock)) |> present in
  geometric[99](group_by[[0, 9, 21]](times, hour, count))

export def found(db: users[day] Visit) =
  discover[99, 0.4, 1](db, fun v => v.at ?? datetime("0001-01-01"), fun g =>
    geometric[99](count_users(g)))

export def busiest(db: bag Visit) = select[99](group_by[days](db, fun v => v.day, count))

export def later(d: public date?, t: public datetime, shift: public vec[days] int) =
  loop[2]({d = d, t = t}, fun s => return {...s, t = add_days(s.t, get(shift, to_date(s.t)) ?? 7)})
"""
VISITS = pd.DataFrame(
    {
        "day": pd.to_datetime(["2024-02-28", "2024-02-29", "2024-02-29", "2025-01-01"]),
        "at": pd.to_datetime(["2024-02-28 09:27", "2024-02-28 09:27", "2024-02-28 09:27", None]),
        "clock": ["9:27AM", "9:05PM", "12:00AM", "noon"],
        "n": 1,
    }
)
DAYS = [D(2024, 2, 28), D(2024, 2, 29), D(2024, 3, 1)]


@pytest.fixture(scope="module")
def program():
    return support.module(PROGRAM)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("visits")
    (folder / "p.fz").write_text(PROGRAM)
    VISITS.to_csv(folder / "visits.csv", index=False)
    return folder / "p.fz", f"db={folder / 'visits.csv'}"


@pytest.mark.parametrize(
    "since", [D(2024, 2, 29), "2024-02-29", np.datetime64("2024-02-29"), pd.Timestamp(2024, 2, 29)]
)
def test_dates_are_keys_and_parameters(program, since):
    result = program.by_day(VISITS, since)
    assert result["key"].dtype == "datetime64[D]"
    assert (result["key"].tolist(), result["n"].tolist()) == (DAYS, [0, 2, 0])


def test_times_of_day_are_parsed(program):
    assert program.by_hour(VISITS).tolist() == [1, 1, 1]


def test_dates_are_ids_and_are_discovered(program):
    result = program.found(VISITS.iloc[:3], seed=1)
    assert (result["key"].tolist(), result["value"].tolist()) == ([T(2024, 2, 28, 9, 27)], [2])
    assert program.found(VISITS.iloc[:0])["key"].dtype == "datetime64[us]"


def test_dates_are_results(program):
    assert program.busiest(VISITS) == D(2024, 2, 29)
    shift = dict(zip(DAYS[::-1], [0, 2, 1], strict=True))
    assert program.later(None, T(2024, 2, 28, 5), shift) == {"d": None, "t": T(2024, 3, 2, 5)}
    batch = program.later(np.array(["2020-01-01", "NaT"], "M8[ns]"), T.max, [1, 1, 1])
    assert (batch["d"].dtype, batch["d"].tolist()) == ("datetime64[D]", [D(2020, 1, 1), None])
    assert batch["t"].tolist() == [T.max] * 2


@pytest.mark.parametrize("since", [19782, "01/02/2024", "2024-02-30", None, np.datetime64("NaT")])
def test_what_is_no_date_is_refused(program, since):
    with pytest.raises(InputError, match="since"):
        program.by_day(VISITS, since)


def test_run_writes_dates_in_every_format(files):
    path, db = files
    flags = "--input", db, "--input", "since=2024-01-01", "-D", "first=2024-02-29", "--format"
    out = {x: support.fuzzc("run", path, "by_day", *flags, x).out for x in ("json", "csv", "table")}
    days = ["2024-02-29", "2024-03-01", "2024-03-02"]
    assert json.loads(out["json"]) == {"key": days, "n": [2, 0, 0]}
    assert out["csv"].split()[:2] == ["key,n", "2024-02-29,2"]
    assert all(day in out["table"] for day in days)


@pytest.mark.parametrize(
    ("command", "name", "shown"),
    [
        (["accuracy"], "busiest", "2024-02-29"),
        (["accuracy"], "found", "[2024-02-28 09:27:00]"),
        (["audit", "--size", "2000"], "busiest", "day = 20"),
    ],
)
def test_reports_show_dates(files, command, name, shown):
    outcome = support.fuzzc(*command, files[0], name, "--input", files[1])
    assert outcome.status == 0 and shown in outcome.out


def test_explain_shows_dates(files):
    assert 'date("2024-02-29")' in support.fuzzc("explain", files[0], "by_day").out


@pytest.mark.parametrize(
    "given", [DAYS, list(map(str, DAYS)), np.array(DAYS, "M8[ns]"), pd.Series(pd.to_datetime(DAYS))]
)
def test_a_list_of_dates_can_be_defined(given):
    text = 'const k = [date("2000-01-01")] export def f() = [{d = d} for d in k]'
    assert support.module(text, k=given).f()["d"].tolist() == DAYS


def test_public_and_static_arithmetic_agree_with_python():
    forms = ["{a} // {b}", "-{a} ** 2", "2.0 ** {b} ** 3", "{a} ** -1", "{a} / 2 // {b} * 3"]
    forms += ["ceil({a} / 2)", "({a} * {a}) ** 0.5", "{a} ** 3"]
    wanted = [-4, -49, 256, -1 / 7, -6, -3, 7, -343]
    written = [", ".join(form.format(a=a, b=b) for form in forms) for a, b in ("ab", ("(-7)", 2))]
    module = support.module(f"""
        export def f(a: public int, b: public int) = ({written[0]})
        export def g() = ({written[1]})
        export def zero(a: public int, x: public real) = (a // 0, x // 0, 1 // 0, 1 // (a - a))
    """)
    for result in module.f(-7, 2), module.g():
        assert list(result) == wanted
        assert [type(x) is int for x in result] == [1, 1, 0, 0, 0, 1, 0, 1]
    assert module.zero(3, 2.5) == (0, 0, 0, 0)


def test_a_rows_power_does_not_depend_on_the_other_rows():
    f = support.module("export def f(x: public real, y: public real) = x ** y").f
    x = np.append(np.random.default_rng(1).uniform(0, 9, 200), [-np.inf, -0.0])
    for y in 0.5, 2, -1, 1.7:
        assert f(x, y).tobytes() == np.array([f(each, y) for each in x]).tobytes()


def test_membership_in_keys_vectors_and_bags():
    f = support.module("""
        export def f(s: public str, v: public vec[2] str, b: public bag str) =
          (is_in(s, ["a", "b", "a"]), is_in(s, v), is_in(s, b), is_in(length(s), range(2, 4)))
    """).f
    found = f(["a", "c", "dd"], ["c", "x"], ["dd", "dd", "a"])
    assert np.array(found).tolist() == [[1, 0, 0], [0, 1, 0], [1, 0, 1], [0, 0, 1]]


def test_the_new_names_can_be_hidden():
    accepted("""
        type date = {year: int}
        def ceil(date: public date) = date.year
        def f(x: ceil real, d: public date) : ceil real = x + ceil(d)
        def g(x: public ceil real) : int = floor(x)
    """)
    accepted("def f(x: public ceil real) = (ceil(x) : ceil real)")


@pytest.mark.parametrize(
    ("body", "code", "says"),
    [
        ('date("2023-02-29")', "bad-static", "is not a date"),
        ("date(r.s)", "not-static", "parse_datetime"),
        ('r.d < "2024-01-01"', "type-mismatch", 'date("2024-01-31")'),
        ('"2024-01-01" < r.d', "type-mismatch", 'date("2024-01-31")'),
        ("r.d - r.d", "type-mismatch", "days_between"),
        ("hour(r.d)", "type-mismatch", "no time of day"),
        ('range(date("2024-01-01"), 5)', "bad-static", "both its ends"),
        ('matches["(?=a)"](r.s)', "bad-static", "RE2"),
        ('parse_datetime["%q"](r.s)', "bad-static", "%q"),
        ("lower(parse_int(r.s))", "type-mismatch", "??"),
        ("is_missing(r.s)", "type-mismatch", "never missing"),
        ("is_in(r.s, [1, 2])", "type-mismatch", "key of type `int`"),
        ("{...r.s, x = 1}", "type-mismatch", "a record"),
        ("{...r, x = 1, x = 2}", "duplicate-name", "two fields"),
        ("(-8) ** 0.5", "bad-static", "no value"),
        ("9 ** 9 ** 9 ** 9", "too-large", "too large"),
    ],
)
def test_mistakes_are_named(body, code, says):
    error = refused(f"def f(r: public {{d: date, s: str}}) = {body}")
    assert error.diagnostic.code == code and says in str(error)


@pytest.mark.parametrize(
    "body",
    [
        *("n // 2", "n ** 1", "2 ** n", "ceil(n)", "get([n], 0) ?? 0", "get([1], n) ?? 0"),
        *("length(to_str(n))", 'day(add_days(date("2024-01-01"), n))'),
        *(f"if {x} then 1 else 0" for x in ("is_in(n, 3)", "is_in(1, [n])", "is_missing(inl(n))")),
    ],
)
def test_nothing_new_has_a_bound(body):
    error = refused(f"export def f(n: int) = laplace[1]({body})")
    assert error.diagnostic.code == "unbounded"


def test_an_extended_record_is_as_sensitive_as_its_fields():
    program = accepted("export def f(r: {a: real, b: real}) = {...r, b = 3 * r.a, c = 2 * r.b}")
    assert program.to_json()["definitions"]["f"]["sensitivity"] == {"r": 3}
    assert refused("export def f(d: date) = 1").diagnostic.code == "no-neighbours"


@pytest.mark.parametrize(
    ("entry", "warns"),
    [
        ("v[r.k]", True),
        ("at(v, (r.o ?? 0) + 1)", True),
        ("get(v, r.k) ?? 0", False),
        ("v[if r.k > 0 then 1 else 0]", False),
        ("v[argmin([abs(r.k - c) for c in 2])]", False),
        ("v[floor(v[0])]", False),
    ],
)
def test_a_key_from_a_column_is_warned_of(entry, warns, tmp_path):
    text = f"""def at(v: public vec[2] real, k: public int) = v[k]
        export def f(db: bag {{k: int, o: int?}}, v: public vec[2] real) =
          laplace[1](sum[0, 1](map(db, fun r => {entry})))"""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fuzzc.compile(text)
    assert ["get(" in str(each.message) for each in caught] == [True] * warns
    (tmp_path / "p.fz").write_text(text)
    assert support.fuzzc("check", tmp_path / "p.fz").err.count("key-from-column") == warns


def test_a_program_without_text_never_imports_arrow():
    script = """
import sys, numpy as np
from tests.support import module
f = module("export def f(db: bag date) = laplace[1](sum[0, 12](map(db, month)))").f
f(np.zeros(3, "M8[D]"))
sys.exit("pyarrow" in sys.modules)"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=support.ROOT)
