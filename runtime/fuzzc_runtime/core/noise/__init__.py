"""Exact, vectorized samplers.

Each draw is a fixed function of real uniform numbers, which are endless strings of bits. Their
first 64 bits give a float64 estimate with a proved error bound (`estimates`), and that decides
nearly every lane. The rest read more bits and are settled in ball arithmetic (`balls`).
"""

from fuzzc_runtime.core.noise.draws import Noise

__all__ = ["Noise"]
