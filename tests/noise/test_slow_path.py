"""Float estimates and ball arithmetic must give the same result on the same bits."""

from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest

from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.noise import Noise, balls, lanes
from fuzzc_runtime.core.noise.bits import Source
from tests.noise.cases import CASES, ONE_OF_EACH, draw

EXTREME_WORDS = [0, -1, 1, 2**63 - 1, -(2**63), 2**20, -(2**40), 2**62]


@pytest.mark.parametrize("name", CASES)
def test_paths_agree_lane_for_lane(name, all_in_doubt):
    def draws():
        noise = Noise(1)
        singles = [draw(noise, name, (), entry) for entry in range(4)]
        return [draw(noise, name, (40, 4)), draw(noise, name, (4,)), *singles]

    fast = draws()
    with all_in_doubt():
        slow = draws()
    assert [a.tobytes() for a in fast] == [a.tobytes() for a in slow]


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_paths_agree_across_blocks_and_threads(name, all_in_doubt, monkeypatch):
    monkeypatch.setattr(lanes, "BLOCK", 7)
    before = flint.ctx.prec
    fast = draw(Noise(2), name, (9, 4))
    with all_in_doubt():
        assert np.array_equal(draw(Noise(2), name, (9, 4)), fast)
    assert flint.ctx.prec == before


@pytest.mark.parametrize("name", [name for name in ONE_OF_EACH if name != "secret"])
def test_the_slow_path_is_rare_and_can_be_forced(name, all_in_doubt, monkeypatch):
    class Unavailable:
        def __enter__(self):
            raise LookupError

        def __exit__(self, *_):
            pass

    draw(Noise(0), name, (4,))  # key selection works out its constants once, in balls
    monkeypatch.setattr(balls.forks, "SETTINGS", Unavailable())
    draw(Noise(3), name, (2000, 4))
    with all_in_doubt(), pytest.raises(LookupError):
        draw(Noise(3), name, (4,))


@pytest.mark.parametrize("word", EXTREME_WORDS)
@pytest.mark.parametrize("name", [*ONE_OF_EACH, "poisson small"])
def test_paths_agree_on_extreme_bits(name, word, script_words, all_in_doubt):
    # A rejection sampler that met the same word in every round would never finish.
    script_words([word] if name == "poisson thirds" else [word, 2**61, word, word, -word - 1, word])
    entries = 0 if name == "poisson thirds" else slice(None)
    fast = draw(Noise(4), name, (2, 4), entries)
    with all_in_doubt():
        assert np.array_equal(draw(Noise(4), name, (2, 4), entries), fast)


@pytest.mark.parametrize("shape", [(), (2,)])
def test_tails_go_on_past_the_first_word(shape, script_words):
    script_words([0])
    zero, edge = Exact.of(0), 63 * np.log(2)
    beyond = [Noise(seed).laplace(zero, 1, shape).flat[0] - edge for seed in range(400)]
    assert min(beyond) > -1e-4 and np.mean(beyond) == pytest.approx(1, abs=0.2)
    script_words([0, 0])
    assert Noise(0).gaussian(zero, 1, shape).flat[0] > np.sqrt(2 * edge)


@pytest.mark.parametrize("shape", [(), (2,)])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_draw_next_to_a_rounding_boundary(side, shape):
    """The centre puts the draw 2**-200 of a step from the boundary: far past what floats see."""
    uniforms = Source.of(5).child(0).child(0).uniforms(int(np.prod(shape)))
    mantissa, exponent = balls.decide(
        lambda bits: uniforms.signed(0, bits).mid().man_exp() if bits > 400 else None
    )
    with mpmath.workprec(400):
        signed = mpmath.ldexp(int(mantissa), int(exponent))
        noise = Fraction(int(-mpmath.sign(signed) * mpmath.log(abs(signed)) * 2**300), 2**300)
    center = (Fraction(1, 2) + Fraction(side, 2**200)) / 2**16 - noise
    assert Noise(5).laplace(Exact.of(center), 1, shape).flat[0] == (side > 0) / 2**16


def test_a_coin_that_its_first_word_does_not_decide(script_words):
    script_words([-(2**63)] * 2000)  # U is uniform below 2**-64
    heads = Noise(6).bernoulli(Exact.of(Fraction(1, 2**66)), (2000,))
    assert heads.mean() == pytest.approx(0.25, abs=0.04)
    assert not Noise(6).bernoulli(Exact.of(0), (50,)).any()
    assert not Noise(6).keep_keys(np.array(0), 1, Fraction(1, 2), (50,)).any()


def test_a_key_whose_weight_is_below_one_word_can_be_selected(script_words):
    script_words([-(2**63)] * 1000)
    picks = Noise(7).select(Exact.of([-45, 0]), 1, (1000,))
    assert (picks == 0).mean() == pytest.approx(np.exp(-45) * 2.0**64, abs=0.06)
