"""How much room joins and other row functions take in a block. The rows are synthetic."""

import numpy as np
import pytest

from fuzzc_runtime import generated
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.passes import scanning
from fuzzc_runtime.core.rows import collecting, extremes, matching
from tests.support import module


@pytest.fixture
def sizes(monkeypatch):
    """The room that each block of a join's pairs took."""
    taken, repeated_rows = [], matching.repeated_rows

    def watched(*arguments):
        taken.append((made := repeated_rows(*arguments)).left.size)
        return made

    monkeypatch.setattr(matching, "repeated_rows", watched)
    return taken


@pytest.mark.parametrize(
    "matches",
    [
        "filter(codes, fun c => c.k + shift == r.k + 1)",
        'join["k"](entries([{k = r.k}]), codes)',
    ],
)
def test_a_lookup_inside_a_row_takes_room_for_its_matches_alone(matches, sizes):
    f = module(
        "export def f(db: bag {k: int}, codes: public bag {k: int}, shift: public int) ="
        f" geometric[1e9](sum[0, 999](map(db, fun r => count({matches}))))"
    ).f
    assert f({"k": np.arange(300)}, {"k": [*range(300), *[0] * 100]}, 1) == 400
    assert 400 <= sum(sizes) <= 700


@pytest.mark.parametrize(
    "joined",
    [
        'each_user(us, fun own => join["k", 1](own, map(own, fun r => {k = r.k, w = 1})))',
        'each_user(us, fun own => left_join["k", 1](own, map(own, fun r => {k = r.k, w = 1})))',
        'left_join[("o", "k")](map(us, fun r => {o = r.o}), codes)',
    ],
)
def test_a_join_makes_no_pairs_that_k_or_a_missing_key_rules_out(joined, sizes):
    f = module(
        "export def f(us: users[k] {k: int, o: int?}, codes: public bag {k: int}) ="
        f" geometric[1e9](count(bound[1000]({joined})))"
    ).f
    assert f({"k": [0] * 300, "o": [None] * 300}, {"k": [0] * 300}) == 300
    assert sum(sizes) == 300


@pytest.fixture
def few_pairs(monkeypatch):
    monkeypatch.setattr(scanning, "_PAIRS_FOR_EACH_ROW", 0)
    monkeypatch.setattr(scanning, "_FEW_PAIRS", 1000)


@pytest.mark.parametrize(
    "joined",
    [
        'join["k"](us, codes)',
        'left_join["k"](us, codes)',
        "flat_map(us, fun r => codes)",
        'each_user(us, fun own => join["k"](own, codes))',
    ],
)
def test_blocks_of_people_are_sized_by_their_matches(joined, sizes, few_pairs):
    f = module(
        "export def f(us: users[id] {id: int, k: int}, codes: public bag {k: int}) ="
        f" geometric[1e9](count(bound[3]({joined})))"
    ).f
    assert f({"id": np.arange(300), "k": [0] * 300}, {"k": [0] * 300}) == 900
    assert sum(sizes) == 300 * 300 and max(sizes) <= 1000


_BELOW = "filter(o, fun b => b.x < a.x)"


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        (f"map(o, fun a => count({_BELOW}))", 19900),
        ("map(o, fun a => count(filter(o, fun b => b.id == a.id and b.x < a.x)))", 19900),
        (f"map(o, fun a => greatest(map({_BELOW}, fun b => b.x)) ?? 0)", 19701),
        (f"map(o, fun a => count(distinct(map({_BELOW}, fun b => b.x % 2))))", 397),
        ("map(o, fun a => floor(sum[0.0, 1.0](map(o, fun b => (a.x - b.x) * 1.5))))", 19900),
        (f"map(o, fun a => let n = count({_BELOW}) in count(filter(o, fun b => b.x < n)))", 19900),
        (f"map(flat_map(o, fun a => {_BELOW}), fun b => 1)", 19900),
        ('map(join["id"](map(o, fun a => {id = a.id}), o), fun b => 1)', 40000),
        (
            f"map(o, fun a => greatest(map(union({_BELOW}, entries([a])), fun b => b.x)) ?? 0)",
            19900,
        ),
        (f"map(o, fun a => least(map(if a.x < 9 then {_BELOW} else o, fun b => b.x)) ?? 7)", 7),
    ],
)
def test_one_persons_pairs_are_never_held_together(rows, right, sizes, few_pairs):
    f = module(
        "export def f(us: users[id] {id: int, x: int}) ="
        f" geometric[1e12](sum[0, 99999](per_user(us, fun o => sum[0, 999]({rows}))))"
    ).f
    assert f({"id": [7] * 200, "x": np.arange(200)}) == right
    assert sum(sizes) >= 200 * 200 and max(sizes) <= 1200


def test_only_the_pairs_that_pass_a_test_are_held_together(sizes, few_pairs):
    f = module("""
        export def f(us: users[id] {id: int, x: int}) = geometric[1e12](count(bound[999](
          each_user(us, fun o => flat_map(o, fun a => filter(o, fun b => abs(b.x - a.x) < 2))))))
    """).f
    assert f({"id": [7] * 200, "x": np.arange(200)}) == 598
    assert sum(sizes) == 200 * 200 and max(sizes) <= 1200


@pytest.mark.parametrize(
    "rows",
    [
        "flat_map(us, fun r => filter(codes, fun c => c > r.k))",
        "each_user(us, fun o => filter(codes, fun c => c >= count(o)))",
    ],
)
def test_a_block_is_cut_when_too_many_pairs_pass_a_test(rows, few_pairs, monkeypatch):
    held, result = [], collecting.Collect.result
    monkeypatch.setattr(
        collecting.Collect, "result", lambda self: held.append(result(self)) or held[-1]
    )
    f = module(
        "export def f(us: users[id] {id: int, k: int}, codes: public bag int) ="
        f" geometric[1e9](count(bound[3]({rows})))"
    ).f
    assert f({"id": np.arange(300), "k": [0] * 300}, np.arange(300)) == 900
    assert max(x.size for x in held) <= 1000


_FOR_EACH_ROW = """
export def f(us: users[id] {id: int, x: int}, codes: public bag int) =
  geometric[1e12](sum[0, 99999](per_user(us, fun o => sum[0, 999](map(o, fun a => %s)))))
"""


@pytest.mark.parametrize(
    ("value", "right"),
    [
        ("least(filter(codes, fun c => c > a.x)) ?? 0", 19900),
        ("count(distinct(map(filter(codes, fun c => c > a.x), fun c => c % 2)))", 397),
    ],
)
def test_one_persons_rows_meet_a_public_table_a_few_at_a_time(value, right, sizes, few_pairs):
    f = module(_FOR_EACH_ROW % value).f
    assert f({"id": [7] * 200, "x": np.arange(200)}, np.arange(200)) == right
    assert sum(sizes) == 200 * 200 and max(sizes) <= 1200


@pytest.mark.parametrize(
    ("value", "right"),
    [
        (f"least(union(map({_BELOW}, fun b => b.x + 1), entries([5]))) ?? 0", 204),
        (f"count(distinct(map(union({_BELOW}, o), fun b => b.x % 7)))", 1400),
        (f"count(distinct(map(if a.x < 9 then {_BELOW} else o, fun b => b.x % 2)))", 397),
    ],
)
def test_a_union_of_correlated_tables_is_streamed(value, right, sizes, few_pairs, monkeypatch):
    sources, gather = [], generated.gather
    monkeypatch.setattr(generated, "gather", lambda *x: sources.append(x[0]) or gather(*x))
    assert module(_FOR_EACH_ROW % value).f({"id": [7] * 200, "x": np.arange(200)}, [0]) == right
    assert sum(sizes) >= 200 * 200 and max(*sizes, *map(np.size, sources)) <= 3000


@pytest.mark.parametrize("kind", [extremes.Least, collecting.Collect])
def test_a_few_strings_do_not_keep_their_block_alive(kind):
    accumulator = kind()
    accumulator.add(1000, Text.of(map(str, range(1000))), where=np.arange(1000) == 7)
    (part,) = accumulator._parts
    kept = part if isinstance(part, Text) else part[1]
    assert list(kept.strings()) == ["7"] and kept.retained_bytes < 100


def test_a_block_is_sized_by_the_keys_that_were_found(monkeypatch):
    widths, scan = [], scanning.OpenTable.scan

    def watched(*arguments, **options):
        widths.append(options["width"])
        return scan(*arguments, **options)

    monkeypatch.setattr(scanning.OpenTable, "scan", watched)
    module("""
        export def f(db: bag int) =
          bind found <- discover[1e3, 1e-9](db, fun k => k, fun g => return ());
          laplace[1](sum[0, 1](map(db, fun x => count(filter(keys_of(found), fun k => k * x > 9)))))
    """).f(np.arange(10_000) // 2)
    assert widths[-1] >= 5000
