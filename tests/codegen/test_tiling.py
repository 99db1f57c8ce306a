"""Scores that are made a tile of groups at a time give the very same releases."""

import numpy as np
import pytest

from fuzzc import CompileError
from fuzzc.ir.nodes import Axis
from fuzzc.lowering import lookup_tables, tiling
from fuzzc.lowering.hints import sizing
from fuzzc_runtime.core.calls.modules import module_from_source
from fuzzc_runtime.core.noise import estimates
from fuzzc_runtime.core.sums import sparse_counts
from tests.support import ROOT, compiled, module

HEAD = "export def f(db: bag {k: int, j: int, x: real}) = "
BINS = "group_by[40](g, fun r => floor(r.x), count)"
BODIES = [
    "group_by[70](db, fun r => r.k, fun g => median[1, 0, 40](map(g, fun r => r.x)))",
    f"discover[9, 1e-3](db, fun r => r.k, fun g => select[1](cumsum[0.5]({BINS})))",
    "group_by[2](db, fun r => r.j, fun h => group_by[70](h, fun r => r.k, fun all =>"
    " bind t <- geometric[1](5); for i in 2 do let g = filter(all, fun r => r.x > t + i) in"
    f" select[1](2 * {BINS})))",
]


def table():
    rng = np.random.default_rng(0)
    return {
        "k": rng.integers(0, 80, 900),
        "j": rng.integers(0, 2, 900),
        "x": rng.uniform(0, 45, 900),
    }


@pytest.mark.parametrize("body", BODIES, ids=["median", "discovered", "lanes"])
@pytest.mark.parametrize("rows_for_each_slot", [0.001, 2])
def test_a_seeded_release_does_not_change(body, rows_for_each_slot, monkeypatch):
    monkeypatch.setattr(tiling, "_FEW_BINS", 10**9)
    plain = repr(module(HEAD + body).f(table(), size=2, seed=3))
    for name, value in (("_FEW_BINS", 32), ("_WIDE", 100), ("_TILE_ENTRIES", 9000)):
        monkeypatch.setattr(tiling, name, value)
    monkeypatch.setattr(sparse_counts, "_ROWS_FOR_EACH_SLOT", rows_for_each_slot)
    monkeypatch.setattr(sparse_counts, "_BUCKET_BITS", 7)
    monkeypatch.setattr(sparse_counts, "_RUN_ROWS", 4)
    assert compiled(HEAD + body).procedures[0].tiles.sparse
    assert repr(module(HEAD + body).f(table(), size=2, seed=3)) == plain


@pytest.mark.parametrize(
    "body",
    [
        "quantiles[1, [0.2, 0.5, 0.9], 0, 40](map(g, fun r => r.x))",
        f"bind v <- laplace[1]({BINS}); let w = [v[i] * v[i] for i in 40] in "
        "loop[2](0.0, fun s => return s + total(w * s) + w[argmax(cumsum(v))] + [w, v][1][3])",
    ],
    ids=["quantiles", "several readers"],
)
def test_public_work_in_tiles_changes_no_bit(body, monkeypatch):
    text = f"{HEAD}group_by[200](db, fun r => r.k, fun g => {body})"
    whole = module(text).f(table(), size=2, seed=3)
    monkeypatch.setattr(tiling, "_HUGE", 100)
    monkeypatch.setattr(tiling, "_TILE_ENTRIES", 2500)
    assert any(not node.exact for node in compiled(text).procedures[0].tiles.deferred)
    assert module(text).f(table(), size=2, seed=3).tobytes() == whole.tobytes()


def test_quantiles_in_a_million_groups_hold_no_array_for_each_level_and_bin():
    body = "quantiles[1, [k / 10 for k in range(1, 10)], 0, 40](map(g, fun r => r.x))"
    (procedure,) = compiled(
        f"{HEAD}group_by[1000000](db, fun r => r.k, fun g => {body})"
    ).procedures
    tiled = {*procedure.tiles.deferred, *procedure.tiles.sparse}
    assert max(sizing.entries(node) for node in procedure.nodes() if node not in tiled) == 61e6


def test_lanes_in_doubt_read_their_own_further_bits(monkeypatch):
    monkeypatch.setattr(tiling, "_TILE_ENTRIES", 800)
    f = module(HEAD + BODIES[1]).f
    quick = repr(f(table(), seed=3))
    monkeypatch.setattr(estimates, "in_doubt", lambda margins, _: list(range(margins.size))[::9])
    assert repr(f(table(), seed=3)) == quick


def test_only_arrays_that_are_never_whole_may_be_huge():
    grouped = HEAD + "group_by[3000000](db, fun r => r.k, fun g => "
    compiled(f"{grouped}select[1](2 * {BINS}))")
    with pytest.raises(CompileError, match="120,000,000 entries"):
        compiled(f"{grouped}laplace[1](total({BINS})))")


def test_a_kept_module_with_tiles_still_runs():
    text = (ROOT / "tests/codegen/interface_2_tiles.txt").read_text("utf-8")
    found = module_from_source(text, "tiles").commonest({"k": [5, 19999], "x": [7, 39]})
    assert found[[5, 19999]].tolist() == [7, 39]


PICKED = "group_by[70](db, fun r => r.k, fun g => bind a <- select[1](%s); %s)"
LATER = "select[1]([%s + bins[j] for j in 40])"


@pytest.mark.parametrize(
    ("body", "tabled"),
    [
        (BODIES[0], True),
        (f"let w = [log(i + 1) for i in 40] in {LATER % 'w[(a + j) % 40] * w[a]'}", True),
        (LATER % "sqrt(a * j) + (sqrt(j * size) + bins[j] / 2)", True),
        (LATER % "sqrt(a * j * size)", False),
        (LATER % "(let (p, q) = if a < j then (bins[j], 0) else (0, bins[j]) in p + q)", False),
        (f"bind b <- select[1](bins); {LATER % 'sqrt(a * j + b)'}", False),
        (f"bind v <- for i in 40 do select[1](bins); {LATER % 'sqrt(v[j] * j)'}", False),
    ],
)
def test_work_on_an_earlier_choice_is_looked_up_unchanged(body, tabled, monkeypatch):
    if body is not BODIES[0]:
        body = f"let bins = {BINS} in bind size <- laplace[1](count(g)); {body}"
        body = PICKED % (BINS, body)
    plain, axes = module(HEAD + body).f(table(), size=2, seed=3), []
    monkeypatch.setattr(lookup_tables, "_MANY_GROUPS", 50)
    monkeypatch.setattr(lookup_tables, "_MANY_SCORES", 50)
    monkeypatch.setattr(lookup_tables, "Axis", lambda *given: axes.append(Axis(*given)) or axes[-1])
    assert module(HEAD + body).f(table(), size=2, seed=3).tolist() == plain.tolist()
    assert bool(axes) == tabled


@pytest.mark.parametrize("keys", [724, 725])
def test_no_table_keeps_scores_from_being_made_in_tiles(keys):
    bins = BINS.replace("40", str(keys))
    later = f"let bins = {bins} in select[1]([bins[j] - sqrt(a * j) for j in {keys}])"
    (procedure,) = compiled(
        HEAD + PICKED.replace("70", "200000") % (f"2 * {bins}", later)
    ).procedures
    assert len(procedure.tiles.deferred) > 2
