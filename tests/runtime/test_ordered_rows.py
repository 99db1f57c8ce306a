"""`in_order`, `running_sum` and `total`: one order, and sums of one person's rows alone."""

import math
from itertools import accumulate, permutations
from random import Random

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from fuzzc import CompileError
from fuzzc.lowering.bags import windows
from fuzzc_runtime import generated as rt
from fuzzc_runtime.core.data.text import Text
from tests.evidence import cases
from tests.evidence.checks import passes
from tests.support import compiled, module

HOSTILE = [1e18, math.inf, -math.inf, math.nan]


def bits(x):
    return np.asarray(rt.canonical(x)).view(np.int64).tolist()


@pytest.mark.parametrize("seed", range(12))
def test_windows_agree_with_a_loop_over_each_partition(seed):
    """Keys span all 64 bits and differ in the lowest, so one sort cannot settle them."""
    rng = np.random.default_rng(seed)
    count, lanes = rng.choice([0, 1, 40, 300]), (2,) * (seed % 2)
    partition, keep = rng.integers(0, 9, count) ** 2 // 20, rng.random((*lanes, count)) < 0.8
    wide = rng.choice([-(2**63), 0, 2**63 - 3], count) + rng.integers(0, 3, count)
    text, real = rng.choice(["a", "B", ""], count), rng.choice([*HOSTILE, 0.1, -3], count)
    terms = np.where(partition == 1, real, rng.normal(size=count))
    number = rt.row_number(partition, keep, wide, Text.of(text.tolist()), real)
    before, after = (f(partition, number, np.arange(count) + 1) for f in (rt.lag, rt.lead))
    with np.errstate(invalid="ignore"):
        sums = rt.running_sum(partition, number, terms)
    for lane in np.ndindex(lanes):
        assert not any(x[lane][~keep[lane]].any() for x in (number, before, after, sums))
        for one in set(partition):
            own = np.flatnonzero(keep[lane] & (partition == one)).tolist()
            own.sort(
                key=lambda at: (
                    wide[at],
                    text[at],
                    np.nan_to_num(real[at], nan=math.inf, posinf=1e99),
                )
            )
            near = [0, *(at + 1 for at in own), 0]
            assert number[lane][own].tolist() == list(range(1, len(own) + 1))
            assert (before[lane][own].tolist(), after[lane][own].tolist()) == (near[:-2], near[2:])
            assert bits(sums[lane][own]) == bits(list(accumulate(terms[own].tolist())))


@pytest.mark.parametrize("in_order", [True, False])
def test_a_total_is_of_its_own_rows_alone(in_order):
    own = [0.1, 0.2, 1e-9]
    values = np.array([*HOSTILE, math.inf, -math.inf, *own, math.nan])
    by, keep = np.array([0, 1, 2, 3, 4, 4, 5, 5, 5, 5]), np.arange(10) < 9
    with np.errstate(invalid="ignore"):
        got = rt.FloatTotal([6], in_order).of(10, values, where=keep, by=[by])
    alone = rt.FloatTotal((), in_order).of(3, np.array(own))
    assert bits(got) == bits([*HOSTILE, math.nan, alone]) and alone == pytest.approx(sum(own))


def test_totals_of_blocks_merge():
    for kind, blocks, wanted in [
        (rt.FloatTotal, [[1e16, 1], [-1e16, 2]], 3),
        (rt.FloatTotal, [[1.0], [math.inf]], math.inf),
        (rt.IntTotal, [[2**62, 2**62], [1 - 2**62]], 2**62 + 1),
    ]:
        both = kind()
        for block in blocks:
            (part := both.fresh()).add(len(block), np.array(block))
            both = both.merged(part)
        assert both.result() == wanted


SUMS = """
export def f(db: users[id] {id: int, at: int, x: real, g: int}, wanted: public real) =
  group_by[2, 2](db, fun r => r.g, fun g => geometric[99](sum[0, 1](per_user(g, fun own =>
    count(filter(running_sum(own, fun r => r.at, fun r => r.x), fun r =>
      r.sum == wanted and total(map(own, fun r => r.x)) < 1))))))"""


@pytest.mark.parametrize("on_dask", [False, True])
def test_sums_are_the_same_bit_for_bit_beside_any_neighbour(on_dask):
    own = [(0, 0.1), (1, 0.2), (2, 0.3)]
    rows = [(who, at, x, who % 4 // 2) for who in range(0, 40, 2) for at, x in own]
    rows += [(who, at, HOSTILE[who // 2 % 4], at % 2) for who in range(1, 40, 2) for at in range(4)]
    Random(0).shuffle(rows)
    frame = pd.DataFrame(rows, columns=["id", "at", "x", "g"])
    # A table's own NaN would be read as a missing value.
    text = SUMS.replace("r.x", "(if r.x == -7 then 0.0 / 0.0 else r.x)")
    frame = frame.fillna(-7)
    with dask.config.set(scheduler="synchronous"):
        db = dd.from_pandas(frame, npartitions=3) if on_dask else frame
        counts = module(text).f(db, [0.1 + 0.2, 0.1 + 0.2 + 0.3, 0.6], seed=0)
    assert counts.tolist() == [[10, 10], [10, 10], [0, 0]]


def test_ties_go_by_contents_whatever_the_order_of_rows_and_fields():
    f = module("""
        def spelled(xs: public bag {b: str, a: real}) =
          let number = fun (r: public {b: str, a: real}) =>
            length(r.b) + (if 1 / r.a < 0 then 4 else 0) in
          (total(map(in_order(xs, fun r => r.a), fun r => number(r.row) * 10.0 ** (4 - r.rank))),
           total(map(running_sum(xs, fun r => r.a, fun r => 1), fun r =>
             number(r.row) * 10.0 ** (4 - r.sum))))
        export def f(t: public bag {b: str, a: real}, u: public bag {a: real, b: str}) =
          spelled(union(u, t))""").f
    for rows in permutations([("y", 0.0), ("xx", 0.0), ("y", -0.0), ("xxx", -1.0)]):
        tables = ({"b": [b for b, _ in x], "a": [a for _, a in x]} for x in (rows[:3], rows[3:]))
        assert f(*tables) == (7521, 7521)


def test_one_person_with_many_rows_makes_no_pairs():
    """Their 9·10¹⁰ pairs would not fit."""
    f = module("""
        export def f(db: users[id] {id: int, at: int}) = geometric[1e9](sum[0, 1000000](per_user(db,
          fun own => count(filter(in_order(own, fun r => r.at), fun r => r.rank == r.row.at + 1))
            + count(filter(running_sum(own, fun r => r.at, fun r => 1), fun r =>
                r.sum > r.row.at)))))""").f
    at = np.random.default_rng(0).permutation(300_000)
    assert f({"id": np.zeros_like(at), "at": at}, seed=0) == 600_000


def _summary(rows, key="r.f"):
    return f"""total(map(in_order({rows}, fun r => {key}), fun z =>
        z.rank * (z.row.c + 2 * (z.previous ?? row(5, "")).c + length((z.next ?? row(5, s)).t))))
      + total(map(running_sum({rows}, fun r => {key}, fun r => r.c), fun z => z.sum * z.row.c))"""


def _of_each(table, number):
    return f"geometric[1, auto](sum[-9999, 9999](per_user({table}, fun own => {number})))"


BAGS = {
    "a union": _of_each("people", _summary("union(own, filter(ref, fun r => r.f))")),
    "a join": _of_each("people", _summary('join["c"](map(own, fun r => {c = r.c}), own)')),
    "flat_map": _of_each(
        "people", _summary("flat_map(own, fun r => entries([r, row(r.c, s)]))", "(r.t, r.f)")
    ),
    "a key of the outer row": _of_each(
        "people", f"total(map(own, fun o => {_summary('own', 'abs(r.c - o.c)')}))"
    ),
    "groups of one's own": _of_each(
        "people", f"total(group_by[2](own, fun r => r.c % 2, fun g => {_summary('g')}))"
    ),
    "a key for each entry": _of_each(
        "people", f"total([{_summary('own', 'r.c * j % 3')} for j in 3])"
    ),
    "a public table, in a row": "geometric[1, auto](sum[-9999, 9999](map(db, fun o => "
    + f"{_summary('filter(ref, fun r => r.c != o.c)', 'r.c * o.c % 3')})))",
    "found keys": "bind found <- discover[9, 0.4](db, fun r => r.c, fun g => return ()); return "
    + _summary("map(keys_of(found), fun key => row(key, s))"),
    "a key that was drawn": "bind y <- geometric[1](count(db)); "
    + _of_each("people", _summary("own", "(r.c + y) % 3")),
}


@pytest.mark.parametrize("name", BAGS)
def test_any_bag_is_ordered_as_the_reference_orders_it(name):
    case = cases.written(Random(1), BAGS[name], "layouts checked")
    settled, _ = passes(case, ("verifier", "layouts", "agreement"))
    assert settled


@pytest.mark.parametrize("name", ["row_number", "lag", "lead", "running_sum"])
def test_a_window_across_everybodys_rows_is_refused(name, monkeypatch):
    honest = windows.window

    def across(graph, op, arguments, sort):
        if op.name == name:
            arguments = [graph.spread(graph.constant(0), arguments[0].axes), *arguments[1:]]
        return honest(graph, op, arguments, sort)

    monkeypatch.setattr(windows, "window", across)
    with pytest.raises(CompileError, match="mixes the rows of several people"):
        compiled(cases.written(Random(0), _of_each("people", _summary("own"))).text)
