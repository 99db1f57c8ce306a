"""The names by which modules built for interfaces 1 to 3 know the runtime."""

from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any

from fuzzc_runtime.core.data.block import PeopleRows, Persons, Rows
from fuzzc_runtime.core.exact.tiles import Tiles
from fuzzc_runtime.core.keys.discovery import KeyCounts
from fuzzc_runtime.core.passes.people.pushed_filters import PushedFilter
from fuzzc_runtime.core.passes.scanning import OpenTable
from fuzzc_runtime.core.people import windows
from fuzzc_runtime.core.rows.join_indices import JoinIndices
from fuzzc_runtime.core.rows.matching import Pairs
from fuzzc_runtime.core.sums.sparse_counts import SparseCount

NAMES: dict[str, object] = {
    "Sift": PushedFilter,
    "Slabs": Tiles,
    "Tally": KeyCounts,
    "cell_count": windows.partition_count,
    "cells": windows.partition_by,
    "firsts": windows.top_k,
    "leaders": windows.representatives,
    "of_cell": windows.of_partition,
}
_KEYWORDS = {"homes": "parents", "sifts": "filters"}
_ATTRIBUTES = [
    (JoinIndices, "owner", "left"),
    (Pairs, "place", "right"),
    (PeopleRows, "tag", "id_hash"),
    (PeopleRows, "second_tag", "second_id_hash"),
    (Persons, "member", "table"),
    (Rows, "sifted", "computed"),
    (SparseCount, "slab", "tile"),
]


def with_old_keywords(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def renamed(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{_KEYWORDS.get(k, k): x for k, x in keywords.items()})

    return renamed


for _class, _old, _new in _ATTRIBUTES:
    setattr(_class, _old, property(attrgetter(_new)))
for _class, _method in (KeyCounts, "counts"), (OpenTable, "scan"):
    setattr(_class, _method, with_old_keywords(getattr(_class, _method)))
