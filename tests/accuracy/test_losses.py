"""What `fuzzc accuracy` says was clipped or dropped, held against pandas on synthetic rows."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from fuzzc.accuracy.loaded_tables import TableCache
from fuzzc.accuracy.losses.counting import losses
from fuzzc.accuracy.losses.lowering import counting
from fuzzc.accuracy.subject import Subject
from fuzzc.cli.chosen_export import loaded
from fuzzc.pipeline import module_of
from fuzzc_runtime.core.calls.export import spec_of
from tests.support import compiled, fuzzc

RANDOM, N = np.random.default_rng(0), 200
DB = pd.DataFrame(
    {
        "id": RANDOM.integers(0, 40, N),
        "site": RANDOM.choice(["north", "south", "east"], N, p=[0.5, 0.3, 0.2]),
        "x": RANDOM.integers(-2, 14, N).astype(float),
        "tags": [",".join("abcd"[:n]) for n in RANDOM.integers(1, 5, N)],
        "tip": np.where(RANDOM.random(N) < 0.4, np.nan, RANDOM.integers(0, 5, N)),
        "day": np.datetime64("2024-01-01") + RANDOM.integers(0, 3, N),
    }
)
TOWNS = pd.DataFrame({"site": ["north", "south", "west"], "rank": [1, 2, 3]})
KIN = pd.DataFrame({"id": [*range(30), *range(10), *range(5)], "k": range(45)})
TYPES = {
    "db": "bag Row",
    "us": "users[id] Row",
    "towns": "public bag {site: str, rank: int}",
    "club": "people {rows: users[id] Row, kin: users[id] {id: int, k: int}}",
}
GIVEN = {"db": DB, "us": DB, "towns": TOWNS, "club": {"rows": DB, "kin": KIN}}
START = """type Row = {id: int, site: str, x: real, tags: str, tip: real?, day: date}
const two = ["north", "south"]
def xs(t: bag Row) = map(t, fun r => r.x)
"""

TWO, SIZES = DB[DB.site != "east"], DB.groupby("id").size()
MATCHES = DB.id.map(KIN.groupby("id").size()).fillna(0)
TAGS = DB.tags.str.count(",") + 1
EAST = ("dropped: key not listed", N - len(TWO), N)


def outside(values, low=0, high=10):
    return "clipped", int((~values.between(low, high)).sum()), len(values)


def past(sizes, k):
    return "dropped: past k rows", int((sizes - k).clip(lower=0).sum()), int(sizes.sum())


def subject_of(body):
    names = [name for name in TYPES if re.search(rf"\b{name}\b", body)]
    parameters = ", ".join(f"{name}: {TYPES[name]}" for name in names)
    program = compiled(f"{START}export def f({parameters}) = {body}")
    spec = spec_of(loaded(program, procedure := program.procedures[0]))
    return Subject(procedure, spec, TableCache().held(spec.parameters, GIVEN))


def released(value):
    return f"laplace[1, auto]({value})"


CASES = {
    "sum": (released("sum[0, 10](xs(db))"), [outside(DB.x)]),
    "norms": (
        "bind a <- laplace[1](sum_l1[7](map(db, fun r => [r.x, 4])));"
        "gaussian[1, 1e-6, 5](sum_l2[5](map(db, fun r => [r.x, 4])))",
        [outside(DB.x, -3, 3)] * 2,
    ),
    "clip of a vector": (
        released("sum_l1[99](map(db, fun r => clip[0, 10]([r.x, r.x + 1])))"),
        [("clipped", 0, N), outside(DB.x, 0, 9)],
    ),
    "clip in branches": (
        released(
            'count(filter(db, fun r => (if r.site == "east" then 0 else clip[0, 10](r.x))'
            " > (case r.tip of inl t => clip[1, 3](t) | inr _ => 0)))"
        ),
        [outside(TWO.x), outside(DB.tip.dropna(), 1, 3)],
    ),
    "clip of a release": ("bind n <- laplace[1](count(db)); return clip[0, 1](n)", []),
    "library in groups": (
        "group_by[two](db, fun r => r.site, fun g => stddev[1, 0, 10](xs(g)))",
        [EAST, outside(TWO.x)],
    ),
    "library of several columns": (
        "covariance[1, [(0, -1, 1), (1, 0, 10)]](map(db, fun r => [0, r.x]))",
        [outside(DB.x)],
    ),
    "library by name, twice": (
        "bind a <- group_by[1](xs(db), fun x => 0, mean[1, 0, 10]);"
        'mean[1, 0, 10](xs(filter(db, fun r => r.site != "east")))',
        [(EAST[0], 0, N), outside(DB.x), outside(TWO.x)],
    ),
    "bounds that are values": (
        "for top in [5, 10] do noisy_sum[1](xs(db), top, 0)",
        [("clipped", outside(DB.x)[1] + outside(DB.x, 0, 5)[1], 2 * N)],
    ),
    "bound": (
        released("count(bound[3](us)) + count(bound_by[5](us, fun r => r.x))"),
        [past(SIZES, 3), past(SIZES, 5)],
    ),
    "bound in groups": (
        released("group_by[two, 2](us, fun r => r.site, fun g => count(bound[2](g)))"),
        [EAST, past(TWO.groupby(["id", "site"]).size(), 2)],
    ),
    "l": (
        released(
            "group_by[two, 1](each_user(us, fun own => distinct(map(own, fun r => r.site))),"
            " fun site => site, count_users)"
        ),
        [
            (EAST[0], DB[DB.site == "east"].id.nunique(), DB.groupby("id").site.nunique().sum()),
            ("dropped: past l keys", *past(TWO.groupby("id").site.nunique(), 1)[1:]),
        ],
    ),
    "flat_map": (
        released(
            'count(flat_map[2](db, fun r => filter(split_text(r.tags, ","),'
            " fun t => clip[0, 0](length(t)) == 0)))"
        ),
        [past(TAGS, 2), ("clipped", TAGS.sum(), TAGS.sum())],
    ),
    "joins": (
        released('count(join["site", 1](db, towns)) + count(left_join["site", 1](db, towns))'),
        [
            ("dropped: no match", *EAST[1:]),
            ("dropped: past k rows", 0, len(TWO)),
            ("kept with no match", *EAST[1:]),
            ("dropped: past k rows", 0, len(TWO)),
        ],
    ),
    "inside each_user": (
        released('count_users(each_user(club, fun p => join["id", 1](p.rows, p.kin)))'),
        [("dropped: no match", (MATCHES == 0).sum(), N), past(MATCHES, 1)],
    ),
    "inside per_user, in groups": (
        released(
            "group_by[two, 2](us, fun r => r.site,"
            " fun g => sum[0, 20](per_user(g, fun own => sum[0, 10](xs(own)))))"
        ),
        [EAST, outside(TWO.x.clip(0, 10).groupby([TWO.id, TWO.site]).sum(), 0, 20), outside(TWO.x)],
    ),
    "groups inside per_user": (
        released("sum_l1[99](per_user(us, fun own => group_by[two](own, fun r => r.site, count)))"),
        [("clipped", 0, len(SIZES)), EAST],
    ),
    "loops": (
        "loop[2](0.0, fun a => loop[2](a, fun b =>"
        " bind n <- laplace[1](sum[0, 10](map(db, fun r => r.x + b)) + sum[0, 5](xs(db)));"
        " return b + 1))",
        [("clipped", sum(outside(DB.x + b)[1] for b in range(4)), 4 * N), outside(DB.x, 0, 5)],
    ),
    "a branch that is not taken": (
        "bind n <- laplace[1](count(db));"
        " if n > 100 then mean[1, 0, 10](xs(db)) else mean[1, 0, 5](xs(db))",
        [outside(DB.x), ("clipped", 0, 0)],
    ),
    "after discover": (
        "discover[100, 1e-6](db, fun r => r.site, fun g => laplace[1](sum[0, 10](xs(g))))",
        [outside(DB.x)],
    ),
    "group_on": (
        "group_on[3](us, map(towns, fun t => t.site), fun r => r.site,"
        " fun g => laplace[1](count_users(g)))",
        [EAST, ("dropped: past l keys", 0, len(TWO))],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_counts_are_those_of_pandas(case):
    body, wanted = CASES[case]
    found = losses(subject_of(body), seed=1)
    assert [
        (site.cause.value, loss.lost / found.runs, loss.rows / found.runs)
        for site, loss in found.sites.items()
    ] == wanted


def test_bounds_that_are_found_count_once():
    found = losses(subject_of("auto_sum[1](map(db, fun r => if r.id == 0 then 1e9 else r.x))"), 1)
    (loss,) = found.sites.values()
    assert loss.rows == N * found.runs > N
    assert SIZES[0] / 2 <= loss.lost / found.runs < N / 4


def test_a_sample_counts_its_own_rows():
    found = losses(subject_of("subsample[0.2](db, fun s => laplace[1](sum[0, 10](xs(s))))"), 1)
    (loss,) = found.sites.values()
    assert loss.rows / found.runs == pytest.approx(0.2 * N, rel=0.3)
    assert loss.lost / loss.rows == pytest.approx(outside(DB.x)[1] / N, abs=0.1)


@pytest.mark.parametrize(
    ("body", "empty", "strays"),
    [
        (
            "group_on(db, map(towns, fun t => t.site), fun r => r.site,"
            " fun g => laplace[1](count(g)))",
            ["west"],
            DB[DB.site == "east"].site,
        ),
        (
            released(
                'group_by[cross(["north", "nrth"], [date("2024-01-01")])]'
                "(db, fun r => (r.site, r.day), count)"
            ),
            [("nrth", date(2024, 1, 1))],
            [
                key
                for key in zip(DB.site, DB.day.dt.date, strict=True)
                if key != ("north", date(2024, 1, 1))
            ],
        ),
        (
            released('count(join[("tip", "n"), 1](db, map(towns, fun t => {n = t.rank})))'),
            [],
            [None if tip != tip else tip for tip in DB.tip if tip not in (1, 2, 3)],
        ),
    ],
    ids=["public keys", "tuples and dates", "missing"],
)
def test_keys_that_match_nothing_are_named(body, empty, strays):
    loss = next(iter(losses(subject_of(body), seed=1).sites.values()))
    assert [key for key, matched in loss.matched.items() if not matched] == empty
    assert loss.strays == {key: list(strays).count(key) for key in strays}


def test_a_mistyped_key_shows_at_its_line(tmp_path):
    DB.to_csv(tmp_path / "db.csv", index=False)
    (tmp_path / "p.fz").write_text(
        """export def f(db: users[id] {id: int, site: str}) =
          let counts = db
            |> bound[100]
            |> group_by[["nrth", "south", "east"]](fun r => r.site, count) in
          laplace[1, auto](counts)"""
    )
    outcome = fuzzc("accuracy", tmp_path / "p.fz", f"--input=db={tmp_path}/db.csv", "--size", 100)
    lines = outcome.out.split("\n\n")[1].splitlines()
    north = (DB.site == "north").sum()
    assert [re.split("  +", line)[::3] for line in lines[1:3]] == [
        ["3", f"0 of {N}"],
        ["4", f"{north} of {N}"],
    ]
    assert lines[3:] == [
        "line 4: no row has the key 'nrth'",
        f"line 4: the rows that matched no key have 'north' ({north})",
    ]


def test_the_second_lowering_cannot_run_as_a_release():
    export = subject_of(CASES["sum"][0]).procedure.export
    with pytest.raises(AttributeError, match="note_share"):
        module_of([counting(export)[0]], "losses").f(DB)
