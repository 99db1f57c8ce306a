"""No two draws share noise; a seed fixes them all; results carry nothing extra."""

import hashlib
import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fuzzc_runtime import threads
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.noise import Noise
from fuzzc_runtime.core.noise.lanes import BLOCK
from tests.noise.cases import CASES, ONE_OF_EACH, draw

SIZES = [4, 2 * BLOCK + 4]  # few words and many come from different generators


def assert_all_different(arrays):
    words = np.sort(np.concatenate(arrays))
    assert (words[1:] != words[:-1]).all()


@pytest.mark.parametrize("name", CASES)
def test_results_are_plain_fresh_arrays(name):
    noise, dtype = Noise(None), CASES[name][2]
    calls = [((), 1), ((1,), 1), ((3, 4), slice(None)), ((0, 4), slice(None)), ((2, 0), slice(0))]
    for shape, entries in calls:
        with np.errstate(all="raise"):
            result = draw(noise, name, shape, entries)
        assert (type(result), result.shape, result.dtype) == (np.ndarray, shape, dtype)
        assert result.base is None and result.flags.writeable
        assert np.isfinite(result).all()


@pytest.mark.parametrize("center", [-0.0, -1e-9, [-0.0] * 2])
def test_zero_has_no_sign(center, script_words):
    script_words([-(2**63) + 2**30] * 2)  # noise just below zero
    result = Noise(0).laplace(Exact.of(center), 1, (2,))
    assert result.tobytes() == bytes(16)


def test_the_form_of_a_centre_leaves_no_trace():
    floats = Exact.of(np.random.default_rng(0).normal(size=500) * 1e13)
    forms = [floats, floats.in_integers(), (floats + 1e300) - 1e300, floats / 3 + floats * 2 / 3]
    assert len({Noise(1).laplace(form, 1, (500,)).tobytes() for form in forms}) == 1


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_seed_gives_one_result_on_any_number_of_threads(name, monkeypatch):
    monkeypatch.setattr(threads, "_available_cpus", lambda: 8)
    results = set()
    for count, seed in [("1", 5), ("3", np.uint8(5))]:
        monkeypatch.setenv("FUZZC_THREADS", count)
        results.add(draw(Noise(seed), name, (BLOCK // 2 + 1, 4)).tobytes())
    assert len(results) == 1


def test_seeded_results_are_the_same_on_every_machine():
    noise = Noise(7)
    results = [draw(noise, name, (rows, 4)) for name in ONE_OF_EACH for rows in (1, 300)]
    digest = hashlib.sha256(repr([result.tolist() for result in results]).encode()).hexdigest()
    assert digest[:16] == "70bb3bd70eda7990"


@pytest.mark.parametrize("size", SIZES)
def test_no_two_draws_or_seeds_share_words(size):
    noises = [Noise(seed) for seed in (None, None, 0, 1, 16, 2**64, 10**5000)]
    assert_all_different([noise.secret((size,)) for noise in noises for _ in range(3)])


@pytest.mark.parametrize("size", SIZES)
def test_threads_and_pickled_copies_draw_afresh(size):
    noise = Noise(None)
    copies = [noise, noise, *(pickle.loads(pickle.dumps(noise)) for _ in range(2))]
    with ThreadPoolExecutor(4) as pool:
        assert_all_different(list(pool.map(lambda copy: copy.secret((size,)), copies)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("size", SIZES)
def test_forked_children_draw_afresh(size, all_in_doubt):
    noise = Noise(None)
    first = noise.secret((size,))
    # One task for each child, so that every child starts from the parent's state.
    with all_in_doubt(), multiprocessing.get_context("fork").Pool(3, maxtasksperchild=1) as pool:
        children = pool.map_async(noise.secret, [(size,)] * 3, chunksize=1).get(60)
        settled = pool.apply_async(noise.laplace, (Exact.of(0), 1, (20,))).get(60)
    assert_all_different([first, *children, noise.secret((size,))])
    assert settled.std() > 0


def test_flint_is_not_imported_by_an_ordinary_draw():
    code = (
        "import sys; from fuzzc_runtime.core.exact.rationals import Exact;"
        "from fuzzc_runtime.core.noise import Noise;"
        "Noise(0).gaussian(Exact.of(1), 1, (1000,)); sys.exit('flint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
