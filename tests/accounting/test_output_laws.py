"""The whole curve that `account` proves lies above that of small programs' exact output laws.

Then rules are broken on purpose, to show that these programs would notice.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from fuzzc.accounting import chords, composing, costs, curves, grids
from fuzzc.accounting.costs import Gauss, Laplace, Pure
from fuzzc.typing.accounting import reading, table_parts, walk
from tests.accounting.accounts import accounts_in, in_turn, program
from tests.evidence import laws
from tests.evidence.preservation import Violation, checked

EPSILONS = [Fraction(i, 8) for i in range(32)]
PEOPLE = "users[id] {id: int, k: int}"


@dataclass(frozen=True, eq=False)
class Pair:
    """If `tight`, the laws come within 5% of the curve at some ε where the curve is not 0."""

    body: str
    parameter: str = "bag int"
    before: object = ()
    after: object = (0,)
    tight: bool = True

    def checked(self):
        return checked(program(self.body, f"x: {self.parameter}"))

    @cache  # noqa: B019
    def laws(self):
        (export,) = self.checked().exports
        given = (list(x) if isinstance(x, tuple) else x for x in (self.before, self.after))
        return [laws.law(export, {"x": x}) for x in given]

    def true_delta(self, epsilon):
        return laws.divergences(*self.laws(), {"delta": 0, "epsilon": float(epsilon)})["delta"]

    def verify(self):
        """Raises `Violation`, or says whether the curve was nearly reached."""
        (account,) = accounts_in(self.checked().definitions[-1])
        if self.true_delta(account.epsilon) > account.delta:
            raise Violation(f"ε = {account.epsilon} is too small")
        if account.cost is None:
            return False
        truths = [(e, Fraction(d)) for e in EPSILONS if (d := self.true_delta(e)) > 1e-9]
        for epsilon, delta in truths:
            if account.composed(epsilon, delta * Fraction(999_999, 10**6)):
                raise Violation(f"at ε = {epsilon}, the true δ is {float(delta)}")
        rho = float(costs.rho_up(account.cost))
        if rho < math.inf and laws.divergences(*self.laws(), {"rho": 0})["rho"] > rho * 1.0001:
            raise Violation(f"ρ = {rho} is too small")
        return any(account.composed(e, delta * Fraction(21, 20)) for e, delta in truths)


def number(body, tight=True):
    return Pair(body, "int", 0, 1, tight)


def person(body, keys):
    return Pair(body, PEOPLE, (), tuple({"id": 0, "k": key} for key in keys))


def tell(e, of):
    return f"randomized_response[{e}]({of})"


def sampled(q, table, body):
    return f"subsample[{q}]({table}, fun s => {body})"


def choose(e, x, lead):
    return f"select[{e}]([if k == 0 then {x} else {lead} - {x} for k in 2])"


TWICE, APART = "union(x, x)", "union(x, map(x, fun r => r + 1))"
LISTED = "entries([0, 1, 2])"
TOLD = tell(2, "count(s)")
HALF = sampled(0.5, "x", TOLD)

PAIRS = {
    "laplace": number("laplace[1.5](x)"),
    "laplace on a vector": number("laplace[1]([x, x / 4])", tight=False),
    "laplace twice": number(in_turn("laplace[1](x)", "laplace[0.5](x)"), tight=False),
    "geometric": number("geometric[1](x)"),
    "gaussian, widened": number("gaussian_zcdp[0.5, 3](2 * x)"),
    "gaussian, half a step": number("gaussian[3, 0.01](x / 2)"),
    "gaussian on a vecmax": number("gaussian_zcdp[0.25]([x for k in 2])"),
    "select, even": number(choose(2, "x", 1)),
    "select, lopsided": number(choose(2, "x", 2)),
    "select of three": number("select[2]([if k == 0 then x else k - x for k in 3])"),
    "select, steered": number(
        f"bind a <- {choose(2, 'x', 1)}; bind b <- {choose(2, 'x', '2 * a')}; return (a, b)", False
    ),
    "select on counts": Pair("select[2](group_by[2](x, fun r => r, count))"),
    "select on a difference": Pair(choose(2, "count(x)", 1)),
    "select on signed sums": Pair(
        "select[2]([sum[-1, 1](map(x, fun r => 1 - 2 * k)) for k in 2])", before=(), after=(0,)
    ),
    "select on two tables": Pair(
        "select[2]([count(x.a), count(x.b)])",
        "{a: bag int, b: bag int}",
        {"a": [0], "b": []},
        {"a": [], "b": [0]},
        tight=False,
    ),
    "select on a person's keys": person(
        "select[2](group_by[3, 2](x, fun r => r.k, count_users))", (0, 1)
    ),
    "a gaussian on a person's keys": person(
        "gaussian_zcdp[0.25](group_by[2, 2](x, fun r => r.k, count_users))", (0, 1)
    ),
    "the top two": Pair("top_k[2, 2](group_by[3](x, fun r => r, count))", tight=False),
    "a branch on the key": number(
        f"for k in 3 do if k % 2 == 1 then {tell(0.5, 'x')} else {tell(1, 'x')}"
    ),
    "a sample of seventy rows": Pair(
        sampled(0.01, "x", tell(0.5, "count(s)")), "bag[70] int", (), (0,) * 3, tight=False
    ),
    "loop": number(
        f"loop[5](0, fun n => bind b <- {tell(0.7, 'x')}; return if b then n + 1 else n)"
    ),
    "a draw picks the branch": number(
        f"bind a <- {tell(1, 'x')}; bind b <- if a then laplace[1.2](x)"
        f" else (bind c <- {tell(1, 'x')}; return if c then 1 else 0); return (a, b)"
    ),
    "an opaque ZCDP": number(f"fst((({tell(2, 'x')} : ZCDP[2] bool), 0))", tight=False),
    "a with-pair": number(f"let (a, b) = (| x, x |) in {in_turn(tell(1, 'a'), tell(1, 'b'))}"),
    "a split": Pair(
        "let (a, b) = split(x, fun r => r > 0) in "
        + in_turn(tell(0.5, "count(a)"), tell(1, "count(b)"))
    ),
    "a split of two rows": Pair(
        f"let (a, b) = split({APART}, fun r => r > 0) in "
        + in_turn(tell(1, "count(a)"), tell(1, "count(b)")),
        tight=False,
    ),
    "a person in two groups": person(
        f"group_by[3, 2](x, fun r => r.k, fun g => {tell(1, 'count_users(g)')})", (0, 1, 2)
    ),
    "two rows in one group": Pair(
        f"group_by[2]({TWICE}, fun r => r, fun g => geometric[1](count(g)))", tight=False
    ),
    "two rows in two groups": Pair(
        f"group_by[2]({APART}, fun r => r, fun g => {tell(1, 'count(g)')})", tight=False
    ),
    "two rows, sampled in two groups": Pair(
        f"group_by[2]({APART}, fun r => r, fun g => {sampled(0.5, 'g', TOLD)})", tight=False
    ),
    "two rows, selected in two groups": Pair(
        f"group_by[2]({APART}, fun r => r, fun g => {choose(1, 'count(g)', 1)})", tight=False
    ),
    "a person under two listed keys": person(
        f"group_on[2](x, {LISTED}, fun r => r.k, fun g => {tell(1, 'count_users(g)')})", (0, 1, 2)
    ),
    "a person sampled under two listed pairs": person(
        "group_on[2](x, entries([(0, 0), (0, 1)]), fun r => (r.id, r.k),"
        f" fun g => {sampled(0.5, 'g', tell(2, 'count_users(s)'))})",
        (0, 1),
    ),
    "a key that is listed twice": Pair(
        f"group_on(x, entries([0, 0]), fun r => r, fun g => {tell(1, 'count(g)')})"
    ),
    "two rows, selected under two listed keys": Pair(
        f"group_on({APART}, {LISTED}, fun r => r, fun g => {choose(1, 'count(g)', 1)})", tight=False
    ),
    "a draw lists the key": Pair(
        f"bind a <- {tell(1, 'count(x)')}; bind v <- group_on(x, entries([if a then 0 else 1]),"
        f" fun r => r, fun g => {tell(1, 'count(g)')}); return (a, v)"
    ),
    "a new key": Pair(
        f"discover[0.5, 0.0009](x, fun r => r, fun g => {tell(1, 'count(g)')})", tight=False
    ),
    "a known key": Pair(
        "discover[1, 0.0009](x, fun r => r, fun g => return ())", before=(0,) * 6, after=(0,) * 7
    ),
    "two new keys": Pair(
        f"discover[0.5, 0.0003]({APART}, fun r => r, fun g => return ())", tight=False
    ),
    "a sample": Pair(HALF),
    "a sampled gaussian": Pair(sampled(0.25, "x", "gaussian_zcdp[1](count(s))")),
    "three samples": Pair(in_turn(HALF, HALF, HALF)),
    "two draws on one sample": Pair(sampled(0.25, "x", in_turn(TOLD, TOLD))),
    "a sample of a sample": Pair(sampled(0.5, "x", sampled(0.5, "s", TOLD))),
    "a sample of two rows": Pair(sampled(0.25, TWICE, "geometric[1](count(s))")),
    "a sample of three rows": Pair(
        sampled(0.25, f"union(x, {TWICE})", "gaussian_zcdp[0.5](sum[-1, 1](s))"),
        before=(),
        after=(1,),
    ),
    "a sample of a person's rows": person(
        sampled(0.25, "bound[2](x)", "geometric[1](count(s))"), (0, 1, 2)
    ),
    "a sample of people": person(sampled(0.25, "x", "geometric[1](count(bound[1](s)))"), (0, 1, 2)),
    "a sample of copies": Pair(
        sampled(0.25, "flat_map[2](x, fun r => entries([r, r]))", "geometric[1](count(s))")
    ),
    "a step of two rows": Pair(
        sampled(0.25, "x", "geometric[1](count(s))"), "bag[2] int", (), (0, 0)
    ),
    "one table gains and one loses": Pair(
        in_turn(sampled(0.5, "x.a", TOLD), sampled(0.5, "x.b", TOLD)),
        "{a: bag int, b: bag int}",
        {"a": [0], "b": []},
        {"a": [], "b": [0]},
        tight=False,
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_the_curve_is_above_the_laws(name):
    assert PAIRS[name].verify() or not PAIRS[name].tight


def rule(name, wrong):
    return lambda patch: patch.setitem(reading.RULES, name, wrong)


def changed(owner, name, spoil):
    """`spoil` takes the right function, and then its arguments."""
    right = getattr(owner, name)
    return lambda patch: patch.setattr(owner, name, lambda *given: spoil(right, *given))


def _usage(visit):
    return visit.distance(visit.node.usage)


def _two_samples(right, q, parts, sizes):
    (body,) = parts
    return costs.all_of(
        (right(q, [part], sizes), n) for part, n in zip(body.parts, body.times, strict=True)
    )


def _rounded_down(right, grid, resolution):
    """Each odd point goes to the even one below."""
    masses = np.array([0] * (grid.first % 2) + grid.masses + [0], object)
    merged = masses[:-1:2] + masses[1::2][: len(masses[:-1:2])]
    return replace(right(grid, resolution), masses=list(merged))


BROKEN = {
    "geometric is Laplace": (rule("geometric", lambda _, v: Laplace(_usage(v))), "geometric"),
    "select is pure at half its ε": (
        rule("select", lambda _, v: Pure(_usage(v) / 2)),
        "select, lopsided",
    ),
    "a ZCDP is normal noise": (
        changed(
            walk, "promised_cost", lambda right, g: Gauss(2 * g["rho"]) if "rho" in g else right(g)
        ),
        "an opaque ZCDP",
    ),
    "a widened argument is not scaled back": (
        rule("gaussian_zcdp", lambda _, v: Gauss((_usage(v) / v.node.noise.value) ** 2)),
        "gaussian, widened",
    ),
    "the first branch is taken": (changed(costs, "either", lambda _, parts: parts[0]), "a split"),
    "a person counts in one group": (
        changed(table_parts, "_groups", lambda _, visit, keys, group: group(1)),
        "a person in two groups",
    ),
    "a person counts under one listed key": (
        rule("group_on", lambda reader, v: table_parts._body(reader, v, 1)),
        "a person under two listed keys",
    ),
    "a table differs by one row": (
        changed(table_parts, "_rows", lambda *_: 1),
        "a sample of two rows",
    ),
    "keys are selected for free": (
        rule("discover", lambda reader, v: table_parts._body(reader, v, 1)),
        "a known key",
    ),
    "two draws have a sample each": (
        changed(costs, "sample", _two_samples),
        "two draws on one sample",
    ),
    "only the side with the person counts": (
        changed(curves, "sampled", lambda right, *given: right(*given[:-1], True)),
        "three samples",
    ),
    "all tables move one way": (
        changed(walk.Reader, "is_table", lambda *_: True),
        "one table gains and one loses",
    ),
    "every score rises": (changed(reading, "rises", lambda *_: True), "select on signed sums"),
    "the first key decides": (
        changed(reading, "sides_taken", lambda right, node: {[*right(node)][-1]: node.repeats}),
        "a branch on the key",
    ),
    "a coarser grid rounds down": (changed(grids, "_coarser", _rounded_down), "loop"),
    "masses are a little short": (
        changed(chords, "_masses", lambda right, knots: [m * 0.99 for m in right(knots)]),
        "loop",
    ),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_rule_is_caught(name, monkeypatch):
    spoil, witness = BROKEN[name]
    PAIRS[witness].laws()
    monkeypatch.setattr(composing, "test_of", composing.test_of.__wrapped__)
    spoil(monkeypatch)
    with pytest.raises(Violation):
        PAIRS[witness].verify()


def test_the_worst_whole_path_is_not_enough():
    """After a draw that leans one way, one branch is worse; after the other, the other is."""
    steered = PAIRS["a draw picks the branch"]
    paths = [number(in_turn(tell(1, "x"), then)) for then in (tell(1, "x"), "laplace[1.2](x)")]
    accounts = [accounts_in(path.checked().definitions[-1])[0] for path in paths]
    assert any(
        all(x.composed(e, Fraction(steered.true_delta(e)) * Fraction(99, 100)) for x in accounts)
        for e in EPSILONS
    )
