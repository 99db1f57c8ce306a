"""Whose the rows of an `owned` table are.

A key names one row at most, so a row has one owner at most, and removing a person with all that
they own changes the owner of no other row.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Column, Path, blanked
from fuzzc_runtime.core.data.people_tables import OWNER_ID, PeopleTable
from fuzzc_runtime.core.exact.axes import take
from fuzzc_runtime.core.people.index import Index, shown
from fuzzc_runtime.errors import InputError


class Ids(NamedTuple):
    """A flat array or text. Only the entries that are `known` mean anything; None is all."""

    values: Any
    known: Array | None = None


class Owners:
    """The id of the person behind each key of `parent`, for the rows of `child` to look up.

    The rows of a key that is not `wanted` are checked, and then dropped.
    """

    def __init__(
        self,
        child: PeopleTable,
        parent: PeopleTable,
        keys: Ids,
        ids: Ids,
        wanted: Array | None = None,
    ) -> None:
        assert child.owner is not None
        self._child, self._parent = child, parent
        self._key = parent.column(child.owner.key)
        rows = None if keys.known is None else np.flatnonzero(keys.known)
        values = keys.values if rows is None else keys.values[rows]
        self._index = index = Index(values)
        if index.count < len(index.codes):
            raise self._repeated(values, index.codes)
        if not index.by_place:
            places = np.empty(index.count, np.intp)
            places[index.codes] = np.arange(index.count) if rows is None else rows
            rows = places
        masks = (None if mask is None or mask.all() else mask for mask in (ids.known, wanted))
        self._ids, self._has_id, self._wanted = (
            x if x is None or rows is None else take(x, rows) for x in (ids.values, *masks)
        )

    @staticmethod
    def among(
        child: PeopleTable, parent: PeopleTable, rows: Rows, wanted: Array | None = None
    ) -> Owners:
        """From the parent's `rows`."""
        assert child.owner is not None
        return Owners(child, parent, _ids(rows, child.owner.key), _ids(rows, parent.link), wanted)

    def added_to(self, rows: Rows) -> Rows:
        """The child's `rows` that are wanted, with each one's id. One with no owner has none."""
        codes, known = self._found(_ids(rows, self._child.link))
        if self._wanted is not None:
            places = np.flatnonzero(_both(known, self._wanted, codes))
            rows = rows.take(places).compacted()
            codes, known = codes.take(places), known.take(places)
        values = {**rows.values, OWNER_ID: blanked(take(self._ids, codes), known)}
        return Rows(rows.start, rows.count, values, {**rows.presence, OWNER_ID: known})

    def of(self, references: Ids) -> Ids:
        """The id for each of these cells of the child's link."""
        codes, known = self._found(references)
        return Ids(blanked(take(self._ids, codes), known), None if known.all() else known)

    def _found(self, references: Ids) -> tuple[Array, Array]:
        """The code of each cell's key, and whether that is somebody's."""
        codes = self._index.of(references.values)
        matched = codes < self._index.count
        matched = matched if references.known is None else matched & references.known
        known, link = _both(matched, self._has_id, codes), self._child.column(self._child.link)
        if not (link.optional or known.all()):
            at = int(known.argmin())
            raise self._unmatched(link, references.values[at : at + 1], matched[at])
        return codes, known

    def _repeated(self, keys: Any, codes: Array) -> InputError:
        counts = np.bincount(codes).take(codes)
        at = int((counts > 1).argmax())
        return InputError(
            f"{self._parent.name}: column {self._key.path[0]!r}: "
            f"{shown(keys[at : at + 1], self._key.kind)} is in {counts[at]:,} rows, but must name "
            f"one, since it says whose the rows of {self._child.name} are; remove the repeats"
        )

    def _unmatched(self, link: Column, value: Any, dropped: bool) -> InputError:
        key = f"{self._key.path[0]!r} of {self._parent.name}"
        problem = (
            f"matches the {key} only in a row that was dropped; give that row an owner"
            if dropped
            else f"matches no {key}; add that row"
        )
        return InputError(
            f"{self._child.name}: column {link.path[0]!r}: {shown(value, link.kind)} {problem}, "
            f"remove this one, or declare the column `{link.kind}?` to drop such rows"
        )


def _ids(rows: Rows, path: Path) -> Ids:
    return Ids(rows[path], rows.presence.get(path))


def _both(mask: Array, of_keys: Array | None, codes: Array) -> Array:
    return mask if of_keys is None else np.asarray(mask & take(of_keys, codes))
