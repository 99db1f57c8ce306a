"""A row for each piece of a string."""

from __future__ import annotations

import numpy as np

from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.axes import shape_of, spread, take
from fuzzc_runtime.core.rows.join_indices import JoinIndices, repeated_rows


def split_text(count: int, strings: Text, separator: Text) -> JoinIndices:
    from fuzzc_runtime.core.data.text.splitting import split

    shape = shape_of(count, strings, separator)
    counts, starts, pieces = split(spread(strings, shape), separator)
    return repeated_rows(shape, np.arange(len(counts)), counts, starts, lambda at: take(pieces, at))
