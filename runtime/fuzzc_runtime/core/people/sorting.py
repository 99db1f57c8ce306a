"""Sorting rows by person, and each person's in an order of their own.

A person's rows are ordered by a hash of their contents, and where hashes collide by the contents
themselves. So whatever is later picked by place depends on that person's rows alone, and not on the
order in which they came.

Columns count in the *stages* in which passes asked for them. A later stage reorders only rows that
are equal, bit for bit, in all the earlier ones. So what a pass has seen stays true, and all passes
agree on one order.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
from functools import reduce

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.ordering import (
    bits_of,
    folded,
    order_by,
    order_by_hashes,
    run_numbers,
    sorted_words,
)
from fuzzc_runtime.core.data.text import Text


def sorted_by_person(rows: Rows, ids: Array, stages: Sequence[Set[Path]]) -> tuple[Rows, Array]:
    """The rows in order, and their `ids`, which are `scattered`. Each column is in one stage."""
    if not (stages := [paths for paths in stages if paths]):
        return rows, sorted_words(ids)
    order, ids, ties = order_by_hashes(ids, _contents(rows.only(stages[0])))
    rows, ties = _untied(rows.take(order), stages[0], ties)
    for paths in stages[1:]:
        contents = _contents(rows.only(paths))
        order = order_by(_runs(rows, ties), contents)
        ties = ties[contents.take(order.take(ties)) == contents.take(order.take(ties - 1))]
        rows, ties = _untied(rows.take(order), paths, ties)
    return rows, ids


def _runs(rows: Rows, ties: Array) -> Array:
    """Numbers that go up at every row but these."""
    starts = np.ones(rows.count, bool)
    starts[ties] = False
    return run_numbers(starts)


def _contents(rows: Rows) -> Array:
    """A hash of each row."""
    first, *others = _as_words(rows, lambda text: text.hashes(0))
    return reduce(folded, others, folded(None, first))


def _untied(rows: Rows, paths: Set[Path], ties: Array) -> tuple[Rows, Array]:
    """Sort by value each run of rows that have one hash, and give the ties that are then left.

    Unequal rows with one hash are easy to construct. They would lie in the order in which they
    came, which other people can change.
    """
    if not (len(ties) and _differ(rows.only(paths), ties).any()):
        return rows, ties
    rows = rows.take(np.lexsort([*_as_words(rows.only(paths), Text.ranks), _runs(rows, ties)]))
    return rows, ties[~_differ(rows.only(paths), ties)]


def _differ(rows: Rows, places: Array) -> Array:
    """Whether the row at each place is other than the one before it."""
    differ, before = np.zeros(len(places), bool), places - 1
    for line in rows.lines():
        if isinstance(line, Text):
            differ |= line[places] != line[before]
        else:
            differ |= bits_of(line.take(places)) != bits_of(line.take(before))
    return differ


def _as_words(rows: Rows, of_text: Callable[[Text], Array]) -> list[Array]:
    """The `Rows.lines` in 64 bits."""
    return [bits_of(of_text(x) if isinstance(x, Text) else x) for x in rows.lines()]
