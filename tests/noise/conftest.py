"""Ways to steer the samplers: onto the slow path, or onto chosen bits."""

import math
from contextlib import contextmanager

import numpy as np
import pytest

from fuzzc_runtime.core.noise import estimates
from fuzzc_runtime.core.noise.bits import Source, Uniforms


@pytest.fixture
def all_in_doubt():
    """A context in which no estimate is believed, so that balls settle every lane."""

    @contextmanager
    def context():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(estimates, "SAFETY", math.inf)
            yield

    return context


@pytest.fixture
def script_words(monkeypatch):
    """Make every request for uniforms start with the given words."""
    honest = Source.uniforms

    def script(first):
        def uniforms(source, count):
            drawn = honest(source, count)
            words = np.concatenate([np.array(first, np.int64), drawn.words])[:count]
            return Uniforms(words, drawn.key)

        monkeypatch.setattr(Source, "uniforms", uniforms)

    return script
