"""With so large an ε that the noise vanishes, releases on the RAND data equal pandas' answers."""

import numpy as np
import pytest

import fuzzc
from tests.examples.catalog import FOLDER
from tests.support import module, rand_frame

HUGE = 10**12
PROGRAM = f"""
const e = {HUGE}
type Visit = {{zper: int, site: int, plan: int, meddol: real}}
def spent(rows: bag Visit) = rows |> map(fun v => v.meddol) |> sum[0, 50000]

export def by_site(db: bag Visit) = group_by[range(1, 7)](db, fun v => v.site, fun site =>
  bind rows <- geometric[e](count(site));
  bind total <- laplace[e, auto](spent(site));
  return {{rows = rows, total = total}})

export def by_person(db: users[zper] Visit) =
  bind people <- geometric[e](count_users(db));
  bind rows <- geometric[e](count(bound[2](db)));
  bind average <- mean[e, 0, 5000](per_user(db, spent));
  return {{people = people, rows = rows, average = average}}

export def by_plan(db: users[zper] Visit) =
  discover[100, 1e-6, 5](db, fun v => v.plan, fun plan => geometric[100](count_users(plan)))
"""


@pytest.fixture(scope="module")
def program():
    return module(PROGRAM)


def test_mean_spending():
    costs = rand_frame().query("xage >= 18").meddol.clip(0, 2000)
    released = fuzzc.load(FOLDER / "mean_spending.fz", {"eps": HUGE}).mean_spending(
        rand_frame(), seed=1
    )
    assert released == pytest.approx({"adults": len(costs), "mean": costs.mean()}, rel=1e-8)


def test_the_site_report():
    db = rand_frame()
    visits = db.mdvis.clip(0, 15).groupby([db.site, db.year])
    released = fuzzc.load(FOLDER / "site_report.fz", {"eps": HUGE}).site_report(db, seed=1)
    means = visits.mean().unstack().to_numpy()
    np.testing.assert_array_equal(released["people"], visits.size().unstack(fill_value=0))
    np.testing.assert_allclose(released["visits"][means >= 0], means[means >= 0], rtol=1e-8)


def test_groups(program):
    sites = rand_frame().groupby("site").meddol
    released = program.by_site(rand_frame(), seed=1)
    np.testing.assert_array_equal(released["rows"], sites.size())
    np.testing.assert_allclose(released["total"], sites.sum(), rtol=1e-7)


def test_people(program):
    people = rand_frame().groupby("zper").meddol
    expected = {
        "people": people.ngroups,
        "rows": people.size().clip(upper=2).sum(),
        "average": people.sum().clip(0, 5000).mean(),
    }
    assert program.by_person(rand_frame(), seed=1) == pytest.approx(expected, rel=1e-7)


def test_discovered_keys(program):
    expected = rand_frame().groupby("plan").zper.nunique()
    released = program.by_plan(rand_frame(), seed=1)
    assert dict(zip(released["key"], released["value"], strict=True)) == expected.to_dict()
