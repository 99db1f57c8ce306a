"""`assumptions.md` lists all that generated code calls. Most of its plainest tests are here.

The data is synthetic.
"""

import math
import re
from collections import Counter
from fractions import Fraction
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

from fuzzc_runtime import generated as rt
from fuzzc_runtime.core import old_names
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.noise import Noise
from fuzzc_runtime.core.rows import matching
from tests.support import ROOT

TABLE = Path(rt.__file__).with_name("assumptions.md").read_text("utf-8")
SPECIAL = [0.0, -0.0, 0.5, -2.5, 1e18, 1e308, 5e-324, math.inf, -math.inf, math.nan]
COUNT = 60


def faults_in(table):
    """Names with no property or no test, names that are gone, and tests that are."""
    offered = {name for name in (*vars(rt), *rt._WITH_ARROW) if name[0] != "_"}
    wanted = {x for x in offered - old_names.NAMES.keys() if callable(getattr(rt, x))}
    wanted |= {f"Noise.{name}" for name in vars(Noise) if name[0] != "_"} | {"scan"}
    stated, gone = set(), set()
    for names, assumed, tests in re.findall(r"^\| (`.*?) \|(.*?)\|(.*)\|$", table, re.M):
        tests = re.findall(r"`(\S+)::(\w+)`", tests)
        stated.update(re.findall("`(.*?)`", names) if assumed.strip() and tests else ())
        for file, test in tests:
            if f"\ndef {test}(" not in (ROOT / "tests" / file).read_text("utf-8"):
                gone.add(test)
    return wanted ^ stated | gone


def test_every_name_has_a_stated_property_and_a_test():
    assert faults_in(TABLE) == set(), "mend runtime/fuzzc_runtime/assumptions.md"


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"\| `split_text` \|.*", ""),
        (r"(\| `split_text` \|).*?\|", r"\1 |"),
        (r"(\| `split_text` \|.*?\|).*", r"\1 |"),
    ],
)
def test_a_missing_row_property_or_test_is_noticed(pattern, replacement):
    assert faults_in(re.sub(pattern, replacement, TABLE)) - faults_in(TABLE) == {"split_text"}


@pytest.fixture(params=range(3))
def rng(request):
    with np.errstate(all="ignore"):
        yield np.random.default_rng(request.param)


def reals(rng, shape=COUNT):
    return np.where(rng.random(shape) < 0.3, rng.choice(SPECIAL, shape), rng.normal(0, 9, shape))


def spelled(x):
    """Equal only if no program can tell the two apart."""
    x = x.to_float() if isinstance(x, rt.Exact) else x
    return repr(np.asarray(x).tolist())


ENTRYWISE = {
    **dict.fromkeys(["absolute", "canonical", "ceil", "floor", "nearest", "to_real"], 1),
    **dict.fromkeys(["exp", "log", "sigmoid", "sqrt"], 1),
    **dict.fromkeys(["digest", "floor_divide", "maximum", "minimum", "power", "remainder"], 2),
    "clip": lambda a, _: rt.clip(a, -1.0, None),
    "where": lambda a, b: rt.where(a < b, a, b),
}


@pytest.mark.parametrize("name", ENTRYWISE)
def test_an_entry_is_the_same_alone_as_among_others(name, rng):
    given, a, b = ENTRYWISE[name], reals(rng), reals(rng)
    function = given if callable(given) else lambda *both: getattr(rt, name)(*both[:given])
    alone = [function(a[at : at + 1], b[at : at + 1])[0] for at in range(COUNT)]
    assert spelled(function(a, b)) == spelled(alone) == spelled(function(a[::-1], b[::-1])[::-1])


def same_alone(function, *operands):
    def listed(part):
        got = function(*(x[part] for x in operands))
        return (got.strings() if isinstance(got, Text) else got).tolist()

    alone = [listed(slice(at, at + 1))[0] for at in range(COUNT)]
    return repr(listed(slice(None))) == repr(alone)


def test_a_date_is_the_same_alone_as_among_others(rng):
    """Dates that lie close together may take another route than those that do not."""
    days = rng.integers(0, rng.choice([9, 2_900_000]), COUNT)
    times, shifts = days * 86_400_000_000 + rng.integers(0, 10**10, COUNT), rt.floor(reals(rng))
    for operands, functions in [
        ([days], [rt.year, rt.quarter, rt.month, rt.day, rt.weekday, rt.iso_week]),
        ([days], [rt.to_datetime, rt.date_to_str]),
        ([times], [rt.hour, rt.minute, rt.second, rt.to_date, rt.datetime_to_str]),
        ([days, shifts], [rt.add_days]),
        ([times, shifts], [rt.add_days_to_datetime]),
        ([days, days[::-1]], [rt.days_between]),
        ([times, times[::-1]], [rt.seconds_between]),
    ]:
        assert [f for f in functions if not same_alone(f, *operands)] == []
    assert (rt.date("1970-01-03"), rt.datetime("1970-01-01 00:00:01")) == (2, 10**6)


def test_a_conversion_is_the_same_alone_as_among_others(rng):
    spellings = ["1", " -07", "1.5e3", "1,5", "inf", "", "9" * 20, "2/1/2024", "31/2/2024"]
    text = Text.of(rng.choice(spellings, COUNT).tolist())
    for function in rt.parse_int, rt.parse_real, rt.can_parse_int, rt.can_parse_real:
        assert same_alone(function, text)
    for function in rt.parse_datetime, rt.can_parse_datetime:
        assert same_alone(lambda x, f=function: f(x, rt.text("%d/%m/%Y")), text)
    assert same_alone(lambda x: rt.matches(x, rt.text("^1.")), text)
    assert same_alone(rt.to_str, reals(rng)) and same_alone(rt.to_str, rt.floor(reals(rng)))


def test_operations_on_exact_numbers_do_not_round(rng):
    """Each is tried on numbers whose small parts a float would lose beside 2**80."""
    a, b = rng.integers(-9, 9, (2, 3, 4))
    large = rt.exact(Fraction(2**80))
    x, y = rt.exact(a) + large, rt.exact(b) + large
    for got, times, wanted in [
        (rt.absolute(-x), 1, a),
        (rt.minimum(x, y), 1, np.minimum(a, b)),
        (rt.maximum(x, y), 1, np.maximum(a, b)),
        (rt.clip(x, 2**80 - 2, 2**80 + 3), 1, a.clip(-2, 3)),
        (rt.where(a > 0, x, y), 1, np.where(a > 0, a, b)),
        (rt.total(x, 1), 4, a.sum(1)),
        (rt.cumsum(x, 0)[2], 3, a.sum(0)),
    ]:
        assert (got - large * Fraction(times)).to_int().tolist() == wanted.tolist()


@pytest.mark.parametrize("kind", [np.asarray, rt.exact])
def test_moving_entries_changes_none(kind, rng):
    a, b = rng.integers(1, 99, (2, 3, 4))
    places = rng.integers(0, 5, 9)
    padded = np.pad(a, ((0, 0), (0, 1)))
    for got, wanted in [
        (rt.transpose(kind(a), (1, 0)), a.T),
        (rt.spread(kind(a), (2, None, 4)), np.array([a, a])),
        (rt.stack([kind(a), kind(b[0])], 1), np.stack([a, b[[0, 0, 0]]], 1)),
        (rt.take(kind(a), places), padded[:, places]),
        (rt.gather(kind(a), rt.Along(-2), places), padded[:, places]),
    ]:
        assert (got.to_int() if kind is rt.exact else got).tolist() == wanted.tolist()


@pytest.mark.parametrize("name", ["total", "cumsum", "argmin", "argmax", "norm_l1", "norm_l2"])
def test_a_rows_vector_is_reduced_the_same_alone_as_among_others(name, rng):
    """Many rows take other routes than few."""
    vectors, reduced = rng.normal(size=(20, 200)), getattr(rt, name)
    vectors[rng.integers(0, 20, 99), np.arange(99)] = reals(rng, 99)
    alone = np.concatenate([reduced(vectors[:, [at]], 0) for at in range(200)], axis=-1)
    assert spelled(reduced(vectors, 0)) == spelled(alone)
    if name.startswith("arg"):
        assert set(alone.tolist()) <= set(range(20))


WINDOWS = {
    "representatives": (1, lambda p, keep, key, _: rt.representatives(p, keep)),
    "bound": (3, lambda p, keep, _, hashes: rt.bound(p, keep, hashes, 3, 0)),
    "top_k": (3, lambda p, keep, key, _: rt.top_k(p, keep, key, 3, True)),
    "bound_keys": (
        2,
        lambda p, keep, key, hashes: rt.bound_keys(p, rt.partition_by(p, key), keep, hashes, 2, 0),
    ),
    "ranks": (None, lambda p, keep, *_: rt.ranks(p, keep)),
    "row_number": (None, lambda p, keep, key, _: rt.row_number(p, keep, key)),
}


@pytest.mark.parametrize("name", WINDOWS)
def test_a_window_keeps_to_its_partition_its_mask_and_its_limit(name, rng):
    most, window = WINDOWS[name]
    partition, key = rng.integers(0, 6, COUNT), rng.choice([0.0, 1, 2, math.nan], COUNT)
    masks, hashes = rng.random((2, COUNT)) < 0.7, rng.integers(0, 2**62, 6)[partition]
    for keep, got in zip(masks, window(partition, masks, key, hashes), strict=True):
        assert not got[~keep].any()
        for one in set(partition[keep]):
            own = keep & (partition == one)
            alone = window(np.zeros(own.sum(), int), keep[own], key[own], hashes[own])
            assert got[own].tolist() == alone.tolist()
            units = key[own] if name == "bound_keys" else np.arange(own.sum())
            if most is None:
                assert len(set(alone)) == own.sum()
            else:
                assert len(np.unique(units[alone])) == min(most, len(np.unique(units)))


@pytest.mark.parametrize("name", ["lag", "lead", "running_sum"])
def test_no_numbering_lets_a_window_read_another_partition(name, rng):
    """The verifier does not ask where the numbers come from."""
    partition, number = rng.integers(0, 6, COUNT), rng.integers(-2, 19, COUNT)
    values, window = reals(rng), getattr(rt, name)
    got = window(partition, number, values)
    for own in (partition == one for one in set(partition)):
        assert spelled(got[own]) == spelled(window(0 * partition[own], number[own], values[own]))


def test_a_partition_has_a_place_and_the_value_of_its_own_rows(rng):
    person, key = rng.integers(0, 6, COUNT), rng.integers(0, 3, COUNT)
    partition = rt.partition_by(person, key)
    count = rt.partition_count(partition)
    assert count == len({*zip(person, key, strict=True)}) == partition.max() + 1
    for values in person, key:
        assert (rt.of_partition(partition, values, count)[partition] == values).all()


def _vectors(norm):
    return lambda x: (vectors := np.array([x, x / 3]), norm(vectors, 0), 1.0)


def _whole(x):
    return [rt.floor(x)]


ACCUMULATORS = {
    "Count": ((), lambda _: ()),
    "IntSum": ((-3, 2**62), _whole),
    "RealSum": ((-3, 5), lambda x: [x]),
    "SumL1": ((3,), _vectors(rt.norm_l1)),
    "SumL2": ((3,), _vectors(rt.norm_l2)),
    "FloatSum": ((-3, 10**20), lambda x: [x]),
    "FloatSumL1": ((3,), _vectors(rt.norm_l1)),
    "FloatSumL2": ((3,), _vectors(rt.norm_l2)),
    "FloatTotal": ((), lambda x: [x]),
    "IntTotal": ((), _whole),
    "Least": ((), lambda x: [x + 0.0]),
    "Greatest": ((), lambda x: [x + 0.0]),
}


def in_blocks(accumulator, rng, values, keep, by):
    """The result for rows that are shuffled, cut in blocks and merged."""
    parts = []
    for own in np.array_split(rng.permutation(COUNT), 4):
        given = (x[..., own] if np.ndim(x) else x for x in values)
        parts.append(part := accumulator.fresh())
        part.add(len(own), *given, where=keep[own], by=[x[own] for x in by])
    return reduce(lambda a, b: a.merged(b), parts).result()


def some_rows(rng):
    """A mask, and a group of 5 or the place past them."""
    return rng.random(COUNT) < 0.7, rng.integers(0, 6, COUNT)


@pytest.mark.parametrize("name", ACCUMULATORS)
def test_a_groups_result_is_of_its_own_kept_rows_in_any_order_and_blocks(name, rng):
    (statics, operands), kind = ACCUMULATORS[name], getattr(rt, name)
    x, (keep, group) = reals(rng), some_rows(rng)
    got = in_blocks(kind(*statics, groups=[5]), rng, operands(x), keep, [group])
    for one in range(5):
        own = x[keep & (group == one)]
        assert spelled(got[..., one]) == spelled(kind(*statics).of(len(own), *operands(own)))


def test_counts_by_key_and_sparse_counts_count_each_kept_row_once(rng):
    key, (keep, group) = rng.integers(0, 4, COUNT), some_rows(rng)
    wanted = [np.bincount(key[keep & (group == one)], minlength=4).tolist() for one in range(5)]
    sparse = in_blocks(rt.SparseCount([5, 4], major=0), rng, [], keep, [group, key])
    assert sparse.tile(slice(1, 5)).to_int().tolist() == wanted[1:]
    listed = rt.distinct_keys(5, np.array([1, 1, 0, 1, 1], bool), np.array([3, 0, 2, 3, 1]))
    counts = in_blocks(rt.KeyCounts([5]), rng, [key], keep, [group]).counts(listed)
    assert listed.keys.tolist() == [0, 1, 3] and listed.position(np.array(2)) == listed.size
    assert counts.to_int().tolist() == [[x[0], x[1], x[3]] for x in wanted]


def test_a_distinct_table_has_each_kept_value_once(rng):
    x, (keep, group) = rng.integers(0, 7, COUNT), some_rows(rng)
    held = [in_blocks(rt.Distinct([6]), rng, [x + more], keep, [group]) for more in (0, 1)]
    rows = rt.distinct_rows(0, *((part, []) for part in held)).whole
    got = zip(rows[0][rows["keep"]], rows[1][rows["keep"]], strict=True)
    wanted = {
        (one, value + more)
        for one, value in zip(group[keep], x[keep], strict=True)
        for more in (0, 1)
    }
    assert sorted(got) == sorted(wanted)


def test_kept_and_concatenated_rows_each_come_once(rng):
    masks, x = rng.random((3, COUNT)) < 0.5, reals(rng)
    made = rt.kept_rows(COUNT, masks)
    for keep, left, valid in zip(masks, made.left, made.valid, strict=True):
        assert left[valid].tolist() == np.flatnonzero(keep).tolist()
    assert spelled(rt.Collect().of(COUNT, x, where=masks[0]).item) == spelled(x[masks[0]])
    cut = rng.integers(0, COUNT)
    both = rt.concatenated(cut, COUNT - cut)
    sides = rt.take(x[:cut], both.left), rt.take(x[cut:], both.right)
    assert spelled(np.where(both.is_left, *sides)) == spelled(x)
    assert not np.where(both.is_left, *sides[::-1]).any()


@pytest.mark.parametrize("unmatched", [False, True])
def test_pairs_are_those_of_equal_keys_and_a_left_rows_lie_in_one_block(
    unmatched, rng, monkeypatch
):
    monkeypatch.setattr(matching, "_USUAL_LIMIT", matching.PairLimit(9, strict=False))
    (keep, mine), (wanted, theirs) = some_rows(rng), some_rows(rng)
    index, expected = rt.KeyIndex(COUNT, wanted, theirs + 2), []
    for left in np.flatnonzero(keep):
        matches = np.flatnonzero(wanted & (theirs + 2 == mine[left])).tolist()
        expected += [(left, right) for right in matches or [COUNT] * unmatched]
    whole = [rt.pairs(COUNT, keep, index, mine, unmatched=unmatched)]
    blocks = list(rt.pair_blocks(COUNT, keep, index, mine, unmatched=unmatched))
    for made in whole, blocks:
        assert [pair for x in made for pair in zip(x.left, x.right, strict=True)] == expected
    assert len(blocks) > 1
    assert max(Counter(left for x in blocks for left in set(x.left)).values()) == 1


def test_each_piece_comes_from_its_own_rows_text(rng):
    strings = ["".join(rng.choice([*"ab,"], rng.integers(0, 6))) for _ in range(COUNT)]
    made = rt.split_text(COUNT, Text.of(strings), rt.text(","))
    wanted = [(at, piece) for at, string in enumerate(strings) for piece in string.split(",")]
    assert list(zip(made.left, made.item.strings(), strict=True)) == wanted


@pytest.mark.parametrize("samples", [1, 3])
def test_a_sample_has_its_chance_and_the_same_rows_in_any_blocks(samples, rng):
    keys = rng.integers(0, 2**64, (2, samples, 1), np.uint64)

    def kept(start, stop):
        made = rt.sampled_rows(stop - start, start, *keys, Fraction(1, 10))
        return (made.left[0][made.valid[0]] + start).tolist()

    cut, whole = int(rng.integers(1, 10_000)), kept(0, 10_000)
    assert kept(0, cut) + kept(cut, 10_000) == whole == sorted(set(whole))
    assert abs(len(whole) - 1000) < 4 * 30
