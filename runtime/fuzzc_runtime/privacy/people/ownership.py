"""Whose the rows of an `owned` table are.

A key names one row at most, so a row has one owner at most, and removing a person with all that
they own changes the owner of no other row.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.columns import Column
from fuzzc_runtime.data.members import Member
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.privacy.exact.axes import take
from fuzzc_runtime.privacy.people.numbering import Numbering, shown


class Ids(NamedTuple):
    """A flat array or text. Only the entries that are `known` mean anything; None is all."""

    values: Any
    known: Array | None = None

    def between(self, start: int, stop: int) -> Ids:
        return Ids(self.values[start:stop], None if self.known is None else self.known[start:stop])


class Owners:
    """The id of the person behind each key of `parent`, for the rows of `child` to look up.

    The rows of a key that is not `wanted` are checked, and then dropped.
    """

    def __init__(
        self, child: Member, parent: Member, keys: Ids, ids: Ids, wanted: Array | None = None
    ) -> None:
        assert child.owner is not None
        self._child, self._parent = child, parent
        self._key = parent.column(child.owner.key)
        rows = np.arange(keys.values.shape[0]) if keys.known is None else keys.known.nonzero()[0]
        self._numbering = Numbering(keys.values if keys.known is None else keys.values[rows])
        codes, unmatched = self._numbering.codes, self._numbering.count
        row_of = np.zeros(unmatched + 1, np.intp)
        row_of[codes] = rows
        self._has_row = np.zeros(unmatched + 1, bool)
        self._has_row[codes] = True
        if np.count_nonzero(self._has_row) < len(rows):
            raise self._repeated(keys.values[rows], codes)
        self._ids = take(ids.values, row_of)
        self._has_owner = self._has_row & (ids.known is None or take(ids.known, row_of))
        self._wanted = None if wanted is None or wanted.all() else take(wanted, row_of)

    def of(self, references: Ids) -> Ids:
        """The id for each of these cells of the child's link. A row without one is dropped."""
        codes = self._numbering.of(references.values)
        known = self._has_owner.take(codes)
        if references.known is not None:
            known &= references.known
        link = self._child.column(self._child.link)
        if not (link.optional or known.all()):
            at = int(known.argmin())
            raise self._unmatched(link, references.values[at : at + 1], self._has_row[codes[at]])
        if self._wanted is not None:
            known &= self._wanted.take(codes)
        return Ids(take(self._ids, codes), None if known.all() else known)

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
