"""Which of a table's named columns holds each declared column."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from fuzzc_runtime.core.data.array_types import Shape
from fuzzc_runtime.core.data.columns import Column, Path
from fuzzc_runtime.core.data.text.unicode import composed
from fuzzc_runtime.readers.cells.validation import ValidationError

_NAMES_SHOWN = 20


class TupleIndex(NamedTuple):
    """A place in a tuple. Knowing the arity lets a longer tuple be refused, not cut short."""

    at: int
    arity: int

    def __str__(self) -> str:
        return str(self.at)


Steps = tuple[str | TupleIndex, ...]


class ColumnMatch(NamedTuple):
    """The index of the column to read, and the steps left to take inside it.

    With `spread`, there is an index for each entry of a vector.
    """

    indices: tuple[int, ...]
    rest: Steps = ()
    spread: bool = False


class MissingColumnError(ValidationError):
    """A declared column that a table does not have."""


def dotted(path: Path | Steps) -> str:
    """The name of a nested column in a flat table."""
    return ".".join(map(str, path))


def steps_to(column: Column, declared: Sequence[Column]) -> Steps:
    """The path of `column`, with the arity of each tuple on the way."""
    steps: list[str | TupleIndex] = []
    for depth, step in enumerate(column.path):
        if isinstance(step, str):
            steps.append(step)
        else:
            paths = (other.path for other in declared if other.path[:depth] == column.path[:depth])
            steps.append(TupleIndex(step, 1 + max(int(path[depth]) for path in paths)))
    return tuple(steps)


@lru_cache(1 << 14)
def folded(name: str) -> str:
    """A name without its case, spaces and the marks that stand for spaces."""
    return re.sub(r"[\s_\-\u200b\ufeff]", "", unicodedata.normalize("NFKC", name).casefold())


def match(names: Sequence[str], steps: Steps, shape: Shape, *, loose: bool = False) -> ColumnMatch:
    """Find a column among `names`. With `loose`, a folded name will do when no exact one does."""
    for depth in range(len(steps), 0, -1):
        index = _index(names, dotted(steps[:depth]), loose)
        if index is not None:
            return ColumnMatch((index,), steps[depth:])
    if steps and shape:
        entries = itertools.product(*map(range, shape))
        found = [_index(names, f"{dotted(steps)}.{dotted(entry)}", loose) for entry in entries]
        if found and None not in found:
            return ColumnMatch(tuple(index for index in found if index is not None), spread=True)
    if steps and isinstance(steps[0], str):
        raise MissingColumnError(_not_found(names, steps, shape))
    return _by_position(names, steps, shape)


def match_labelled(
    names: Sequence[str], labels: Sequence[str], steps: Steps, shape: Shape
) -> ColumnMatch:
    """Find a column among `names` or, if it is wanted by name, the `labels` that follow them."""
    named = steps and isinstance(steps[0], str)
    return match([*names, *labels] if named and labels else names, steps, shape)


def columns_used(
    names: Sequence[str],
    labels: Sequence[str],
    declared: Sequence[Column],
    wanted: Sequence[Column],
) -> list[int]:
    """The indices, in order, of the columns that hold `wanted`."""
    found = (match_labelled(names, labels, steps_to(each, declared), each.shape) for each in wanted)
    return sorted({index for each in found for index in each.indices})


def by_name(columns: Sequence[Column]) -> bool:
    """Whether the columns are found by their names, and not by their order."""
    return any(column.path and isinstance(column.path[0], str) for column in columns)


def flat_indices(names: Sequence[str], columns: Sequence[Column]) -> dict[Path, tuple[int, ...]]:
    """Where each column is in a file whose cells hold one value each. Names match loosely."""
    indices: dict[Path, tuple[int, ...]] = {}
    taken: set[int] = set()
    for column in columns:
        found = match(names, steps_to(column, columns), column.shape, loose=True)
        if found.rest or (column.shape and not found.spread):
            part = dotted((*column.path, *(0 for _ in column.shape)))
            raise MissingColumnError(
                f"a cell holds one value, so give each part of a vector, record or tuple a column "
                f"of its own, named like {part!r}"
            )
        if taken.intersection(found.indices):
            raise MissingColumnError(
                f"there is no column of its own for {dotted(column.path)!r}; add one"
            )
        taken.update(found.indices)
        indices[column.path] = found.indices
    return indices


def _by_position(names: Sequence[str], steps: Steps, shape: Shape) -> ColumnMatch:
    first = steps[0] if steps else None
    width = first.arity if isinstance(first, TupleIndex) else math.prod(shape)
    if isinstance(first, TupleIndex) and len(names) == width:
        return ColumnMatch((first.at,), steps[1:])
    if len(names) == 1 and not steps:
        return ColumnMatch((0,))
    if len(names) == width:
        return ColumnMatch(tuple(range(width)), spread=True)
    raise MissingColumnError(
        f"the row type has no field names, so it needs exactly {width} column(s), but there are "
        f"{len(names)} ({listed(names)}); select what is needed, or declare the rows as records"
    )


def _index(names: Sequence[str], wanted: str, loose: bool) -> int | None:
    if wanted not in names:
        names, wanted = [composed(name) for name in names], composed(wanted)
    if loose and wanted not in names:
        names, wanted = [folded(name) for name in names], folded(wanted)
    if wanted not in names:
        return None
    if names.count(wanted) > 1:
        raise ValidationError(
            f"{names.count(wanted)} columns are named {wanted!r}; rename all but one"
        )
    return names.index(wanted)


def _not_found(names: Sequence[str], steps: Steps, shape: Shape) -> str:
    wanted = dotted(steps)
    alike = [name for name in names if folded(name) == folded(wanted)]
    remedy = f"rename {alike[0]!r}" if alike else "add it, or correct the row type"
    entries = f" (nor one for each entry, from '{wanted}{'.0' * len(shape)}')" if shape else ""
    return f"there is no column {wanted!r}{entries} among {listed(names)}; {remedy}"


def listed(names: Sequence[str]) -> str:
    """Column names for a message."""
    shown = ", ".join(repr(name[:60]) for name in names[:_NAMES_SHOWN])
    return (shown or "none") + (", ..." if len(names) > _NAMES_SHOWN else "")
