"""At a huge ε, a query's table is DuckDB's."""

# ruff: noqa: E501 - each line is one query

import pytest

from tests.sql.clinic import assert_same, plain, private

QUERIES = """
SELECT count(*), count(score), count(DISTINCT site), sum(score), avg(score) FROM answers
SELECT count_if(active = true IS NULL), count_if(active = false IS NOT TRUE), count_if(age > 10 IS NULL) FROM members
SELECT count_if(age = 10 IS DISTINCT FROM active), count_if(active IS DISTINCT FROM age > 30), count_if(age > 10 ISNULL), count_if(active IS NULL = false), count_if(NOT active <> true IS NOT NULL) FROM members
SELECT count(), count_if(trunc(score) // 2 = 1), count_if(trunc(score / 2) = -1) FROM answers
SELECT var_pop(score), stddev(score), count_if(score > 0), sum(score) FILTER (WHERE site = 'east') FROM answers
SELECT count(*), sum(score), avg(score), count(DISTINCT person), count(DISTINCT number) FROM visits
SELECT! count(DISTINCT site), count(DISTINCT note, contribution_bounds_per_group => (0, 20)) FROM visits
SELECT! site, var_samp(score) FROM visits GROUP BY site
SELECT median(score), percentile_cont(0.25) WITHIN GROUP (ORDER BY score DESC) FROM answers
SELECT plan, count(*) AS n, round(avg(age), 2) FROM members GROUP BY 1 ORDER BY n DESC, plan NULLS FIRST
SELECT plan, active, count(*) FROM members GROUP BY ALL HAVING count(*) > 1
SELECT! region, count(*), sum(cost) / count(cost) FROM bills JOIN visits ON visit = number JOIN towns USING (site) GROUP BY region
SELECT! region, kind, count(*) n FROM bills, visits v LEFT JOIN towns t ON v.site = t.site WHERE visit = number GROUP BY 1, 2 HAVING n > 0
SELECT! band, count(*) FROM visits JOIN bands ON score BETWEEN low AND high GROUP BY band
SELECT! count(*), count(low) FROM visits LEFT JOIN bands ON score > low AND score < high
SELECT count(*), count(region) FROM answers a LEFT JOIN towns t ON a.site = t.site AND score > size
SELECT! t.site, count(v.number) FROM towns t LEFT JOIN visits v ON v.site = t.site AND score > 4 GROUP BY t.site
SELECT! plan, count(*), count(cost) FROM members LEFT JOIN visits USING (person) LEFT JOIN bills ON visit = number AND cost > score GROUP BY plan
SELECT count(*) FROM visits a RIGHT JOIN visits b ON a.person = b.person AND a.day < b.day
SELECT count(*) FROM members m WHERE NOT EXISTS (SELECT * FROM visits v WHERE v.person = m.person AND score > 0)
SELECT count(*) FROM members WHERE person NOT IN (SELECT person FROM visits GROUP BY person HAVING count(*) > 3)
SELECT count_if(site IN (SELECT site FROM towns)), count_if(score NOT IN (SELECT size FROM towns)) FROM answers
SELECT count(*) FROM visits v WHERE score > (SELECT avg(score) FROM visits w WHERE w.person = v.person)
SELECT sum((SELECT count(*) FROM bills WHERE visit = number)), sum((SELECT size FROM towns t WHERE t.site = v.site)) FROM visits v
WITH each AS (SELECT person, count(*) n, max(day) last FROM visits GROUP BY person) SELECT n, count(*), count(last) FROM each GROUP BY n HAVING count(*) > 1
SELECT! site, sum(total) FROM (SELECT person, site, sum(score) total, count(DISTINCT day) FROM visits GROUP BY 1, 2) GROUP BY site
SELECT count(*) FROM (SELECT DISTINCT person, site FROM visits)
SELECT count(*), count(x) FROM (SELECT person, age x FROM members UNION SELECT person, score FROM visits)
SELECT count(*) FROM answers JOIN (SELECT region, min(site) site FROM towns GROUP BY region) USING (site)
SELECT! date_trunc('month', day) m, count(*) FROM visits GROUP BY m ORDER BY m NULLS LAST LIMIT 3 OFFSET 1
SELECT DISTINCT count(*) > 9 FROM members GROUP BY plan
SELECT upper(plan), count(*) FROM members GROUP BY plan HAVING plan <> 'free' OR count(*) < 0 ORDER BY length(plan)
SELECT! region, count(*) / size FROM visits JOIN towns USING (site) GROUP BY region, size
SELECT site, n * 2 FROM (SELECT site, count(*) n FROM answers GROUP BY site) WHERE n > 12
SELECT max(n), count(*) FROM (SELECT! site, count(*) n FROM visits GROUP BY site)
SELECT! person IN (SELECT person FROM members WHERE active), sum(0), count(TRY_CAST('a' AS INT)) FROM visits GROUP BY 1
SELECT site FROM answers GROUP BY site
SELECT count(*), avg(score) FROM visits v, members m WHERE v.person = m.person AND 1 = 0
""".strip().split("\n")


@pytest.mark.parametrize("query", QUERIES, ids=range(len(QUERIES)))
def test_the_table_is_duckdbs(query):
    assert_same(private(query), plain(query), ordered="ORDER BY" in query)


def test_with_the_clause_avg_is_the_mean_of_peoples_means():
    means = "SELECT avg(x) FROM (SELECT avg(score) x FROM visits GROUP BY person)"
    assert_same(private("SELECT! avg(score) FROM visits"), plain(means))
    by_rows = private("SELECT! avg(score) FROM visits", options="max_rows_contributed = 99")
    assert_same(by_rows, plain("SELECT avg(score) FROM visits"))


def test_bounds_clip_each_row_or_each_persons_total():
    ours = """SELECT! sum(score, contribution_bounds_per_group => (1, 3)),
      count(*, contribution_bounds_per_group => (0, 2)),
      sum(score, contribution_bounds_per_row => (0, 1)) FROM visits"""
    theirs = """SELECT sum(greatest(least(s, 3), 1)) FILTER (s IS NOT NULL), sum(least(n, 2)), sum(p)
      FROM (SELECT sum(score) s, count(*) n, count_if(score > 0) p FROM visits GROUP BY person)"""
    assert_same(private(ours), plain(theirs))


def test_a_person_counts_in_one_group_unless_told_otherwise():
    query = (
        "SELECT kind, count(DISTINCT person) FROM bills JOIN visits ON visit = number GROUP BY 1"
    )
    with pytest.warns(UserWarning, match="only one of these groups"):
        counts = private(query)
    everyone = "SELECT count(DISTINCT person) FROM bills JOIN visits ON visit = number"
    assert [(sum(n for _, n in counts),)] == plain(everyone)
