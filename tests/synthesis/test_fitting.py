"""The junction tree against the whole joint table, and the fit on exact marginals."""

from itertools import product

import numpy as np
import pytest

from fuzzc.synthesis import binning
from fuzzc.synthesis.domain import read_domain
from fuzzc.synthesis.junction_tree import JunctionTree, Triangulation
from fuzzc.synthesis.model import Measurement, Model
from fuzzc.synthesis.scopes import CodedRows, Levels, scope_of, variables_of

GROUPS = [np.array([0, 0, 0, 1, 1]), np.array([0, 0, 1, 2, 2]), np.arange(5)]
LEVELS = Levels([GROUPS, GROUPS[1:], GROUPS, [np.arange(2)], GROUPS])
EVERY_ROW = list(np.array(list(product(*(range(x[-1]) for x in LEVELS.sizes)))).T)
COLUMNS = [LEVELS.finest(column) for column in range(5)]


def cell_of_each_row(scope):
    codes = [LEVELS.groups[c][level][EVERY_ROW[c]] for c, level in variables_of(scope)]
    return np.ravel_multi_index(codes, LEVELS.shape(scope))


def random_model(rng):
    def scope():
        columns = rng.choice(5, rng.integers(2, 4), replace=False).tolist()
        return scope_of(*((c, int(rng.integers(len(LEVELS.sizes[c])))) for c in columns))

    scopes = list(dict.fromkeys(COLUMNS + [scope() for _ in range(rng.integers(7))]))
    factors = [rng.normal(size=LEVELS.cells(x)) for x in scopes]
    joint = np.exp(sum(f[cell_of_each_row(x)] for x, f in zip(scopes, factors, strict=True)))
    return scopes, factors, joint


@pytest.mark.parametrize("seed", range(12))
def test_marginals_and_samples_are_those_of_the_joint_table(seed):
    rng = np.random.default_rng(seed)
    scopes, factors, joint = random_model(rng)
    tree = JunctionTree(LEVELS, scopes, Triangulation(LEVELS, scopes))
    log_sum, marginals = tree.marginals(factors)
    assert log_sum == pytest.approx(np.log(joint.sum()))
    sample = CodedRows(LEVELS, tree.sample(factors, 20_000, rng))
    for scope, marginal in zip(scopes, marginals, strict=True):
        assert marginal == pytest.approx(np.bincount(cell_of_each_row(scope), joint / joint.sum()))
    for scope in (*scopes, COLUMNS[0] | COLUMNS[4], COLUMNS[1] | COLUMNS[2] | COLUMNS[3]):
        exact = np.bincount(cell_of_each_row(scope), joint / joint.sum())
        assert np.abs(sample.counts(scope) / 20_000 - exact).max() < 0.012


@pytest.mark.parametrize("seed", range(12))
def test_the_size_with_one_more_factor_is_foreseen(seed):
    scopes = random_model(np.random.default_rng(seed))[0] + [COLUMNS[0] | COLUMNS[4]]
    before = Triangulation(LEVELS, scopes[:-1])
    assert (
        before.cells_with(scopes[-1]) == Triangulation(LEVELS, scopes, list(before.cliques)).cells
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_fit_finds_the_model_from_its_marginals(seed):
    scopes, _, joint = random_model(np.random.default_rng(seed))
    joint *= 1e5 / joint.sum()
    measured = [Measurement(x, np.bincount(cell_of_each_row(x), joint), 1.0) for x in scopes]
    model = Model(LEVELS, measured[:5])
    for measurement in measured[5:]:
        model.add(measurement)
    model.fit(300)
    for x in measured:
        assert np.abs(model.counts()[x.scope] - x.counts).sum() < 500


def test_an_empty_tail_keeps_little_of_its_noise():
    noisy = np.random.default_rng(0).normal([900, 400, *[0] * 200], 20)
    smooth = binning.smoothed(noisy, 20)
    assert list(smooth[:2]) == list(noisy[:2]) and smooth.sum() == pytest.approx(noisy.sum())
    assert smooth[2:].clip(0).sum() < noisy[2:].clip(0).sum() / 3


def test_groups_are_nested_and_keep_missing_apart():
    [attribute] = read_domain({"x": [*range(90), None]})
    counts = np.array([*[1] * 30, *[100] * 60, 100, 0])
    levels = binning.hierarchy(attribute, counts, least=50)
    assert [level.max() + 1 for level in levels] == [3, 8, 24, 61, 92]
    for coarse, fine in zip(levels, levels[1:], strict=False):
        assert len(set(zip(coarse, fine, strict=True))) == fine.max() + 1
        assert np.bincount(coarse, counts).min() >= 50 and coarse[89] != coarse[90]
