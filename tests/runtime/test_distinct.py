"""Distinct text is the same however it was coded, cut into blocks and merged. It is synthetic."""

import pickle

import numpy as np
import pytest

from fuzzc_runtime import generated as rt
from fuzzc_runtime.core.data.text import Text, global_dictionary
from fuzzc_runtime.core.rows import distinct


def blocks(rng):
    """Some repeat their strings, and some hardly do."""
    for kinds in (5, 400, 30, 10**6, 8, 60):
        words = [f"word {n}" if n else "" for n in rng.integers(0, kinds, 200)]
        yield words, rng.integers(0, 2, 200), rng.random(200) < 0.8


@pytest.mark.parametrize("room", [0, 1500, 1 << 25])
@pytest.mark.parametrize("travels", [False, True])
@pytest.mark.parametrize("few_rows", [0, 10**6])
def test_each_kept_pair_comes_once_and_in_one_order(room, travels, few_rows, monkeypatch):
    given = list(blocks(np.random.default_rng(0)))
    wanted = {row[:2] for block in given for row in zip(*block, strict=True) if row[2]}

    def found(order):
        first = rt.Distinct()
        halves = first.fresh(), first.fresh()
        for at, (words, numbers, keep) in enumerate(order):
            halves[at % 2].add(200, Text.of(words), numbers, where=keep)
        halves = [pickle.loads(pickle.dumps(half)) if travels else half for half in halves]
        keep, (words, numbers) = halves[0].merged(halves[1]).result()
        return list(zip(words.strings()[keep], numbers[keep], strict=True))

    plain = found(given)
    assert len(plain) == len(wanted) and set(plain) == wanted
    monkeypatch.setattr(global_dictionary, "_MOST_BYTES", room)
    monkeypatch.setattr(distinct, "_FEW_ROWS", few_rows)
    assert found(given[::-1]) == plain
