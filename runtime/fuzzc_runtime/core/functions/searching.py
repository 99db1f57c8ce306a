"""Looking for one string in another.

Arrow's kernels take one pattern at a time. Where the patterns are many or long, Python's own
methods are mapped over the distinct cases. Both match code point for code point, so they agree.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import to_numpy
from fuzzc_runtime.core.data.factorization import factorize_together
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.text.strings import Strings, utf8
from fuzzc_runtime.core.functions.strings import MOST_GROWTH

_FEW_PATTERNS = 32
_SHORT_PATTERN = 256
"""Arrow's `replace_substring` may take the product of the two lengths."""


def contains(s: Text, part: Text) -> Any:
    return _searched(_contains, str.__contains__, s, part)


def starts_with(s: Text, part: Text) -> Any:
    return _searched(_starts_with, str.startswith, s, part)


def ends_with(s: Text, part: Text) -> Any:
    return _searched(_ends_with, str.endswith, s, part)


def replace(s: Text, old: Text, new: Text) -> Any:
    return _searched(_replaced, _replaced_in_one, s, old, new)


def matches(s: Text, pattern: Text) -> Any:
    """The pattern is static, and the checker has tried it."""
    return s.map(_matches, pattern.strings().item())


def pattern_fault(pattern: str) -> str | None:
    """Why `matches` cannot use a pattern, if it cannot."""
    try:
        _matches(Strings.of([""]), pattern)
    except pa.ArrowInvalid as error:
        return str(error).removeprefix("Invalid regular expression: ")
    return None


def _searched(
    kernel: Callable[..., Any], plain: Callable[..., Any], s: Text, *patterns: Text
) -> Any:
    if few := _few_cases(patterns):
        which, cases = few
        results = [s.map(kernel, *case) for case in cases]
        if isinstance(results[0], Text):
            return Text.combined(results, partial(_chosen, which))
        return _chosen(which, results)

    def one_by_one(*arguments: Strings) -> Any:
        found = list(map(plain, *(each.tolist() for each in arguments)))
        return Strings.of(found) if kernel is _replaced else np.array(found, bool)

    return Text.map_together(one_by_one, s, *patterns)


def _few_cases(patterns: Sequence[Text]) -> tuple[Array, list[tuple[str, ...]]] | None:
    """Which case each entry is, and the patterns in each case, if they are few and short."""
    factorized = [pattern.factorize() for pattern in patterns]
    cases = factorize_together(codes for codes, _ in factorized)
    if not 0 < cases.count <= _FEW_PATTERNS:
        return None
    listed = [uniques[cases.uniques(codes)].strings() for codes, uniques in factorized]
    if max(len(utf8(pattern)) for pattern in listed[0]) > _SHORT_PATTERN:
        return None
    return cases.codes, list(zip(*listed, strict=True))


def _chosen(which: Array, options: Sequence[Array]) -> Array:
    if len(options) == 1:
        return np.broadcast_to(options[0], np.broadcast_shapes(which.shape, options[0].shape))
    return np.asarray(np.choose(which, options))


def _found(function: Callable[..., Any], strings: Strings, pattern: str) -> Array:
    return to_numpy(function(strings.arrow, utf8(pattern)))


_contains, _starts_with, _ends_with, _matches = (
    partial(_found, function)
    for function in (pc.match_substring, pc.starts_with, pc.ends_with, pc.match_substring_regex)
)


def _replaced(strings: Strings, old: str, new: str) -> Strings:
    """The empty string, which Arrow would find without end, is never replaced."""
    if not old:
        return strings
    ends, growth = (utf8(old), utf8(new)), len(utf8(new)) - len(utf8(old))
    if growth * int(strings.sizes.max(initial=0)) <= MOST_GROWTH:
        return Strings.composing(pc.replace_substring(strings.arrow, *ends))
    fits = growth * to_numpy(pc.count_substring(strings.arrow, ends[0])) <= MOST_GROWTH
    changed = Strings.composing(
        pc.replace_substring(strings.take(np.flatnonzero(fits)).arrow, *ends)
    )
    places = np.where(fits, len(strings) + np.cumsum(fits) - 1, np.arange(len(strings)))
    return strings.followed_by([changed]).take(places)


def _replaced_in_one(s: str, old: str, new: str) -> str:
    growth = s.count(old) * (len(utf8(new)) - len(utf8(old)))
    return s.replace(old, new) if old and growth <= MOST_GROWTH else s
