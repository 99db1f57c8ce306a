"""Which fields a result's keys were read from. This names the columns of a table, and no more."""

from __future__ import annotations

from collections.abc import Iterator

from fuzzc.ir.nodes import Axis, Node, Position
from fuzzc.ir.shapes import KeyNames, Keys
from fuzzc.typing.core import terms


def fields_read(function: terms.Lambda) -> KeyNames:
    """`site` for `fun r => r.site`, and a tuple of such names for a tuple."""

    def is_part(term: terms.Term) -> bool:
        while isinstance(term, terms.Project):
            term = term.value
        return isinstance(term, terms.Variable) and term.binder is function.parameter

    def names(term: terms.Term) -> KeyNames:
        match term:
            case terms.Project(whole, str(field)) if is_part(whole):
                return field
            case terms.Tuple(parts) if any(each := tuple(map(names, parts))):
                return each
        return None

    return names(function.body)


class KeyOrigins:
    """The groups that each axis runs over, or else the vectors that were read along it."""

    def __init__(self) -> None:
        self._groups: dict[Axis, set[tuple[Keys | None, KeyNames]]] = {}
        self._reads: dict[Axis, set[Axis]] = {}

    def group(self, position: Node, keys: Keys | None, names: KeyNames) -> None:
        """`position` picks a group, among `keys` if those are static."""
        if isinstance(position.op, Position):
            self._groups.setdefault(position.axes[0], set()).add((keys, names))

    def read(self, position: Node, axis: Axis) -> None:
        """`position` picks an entry of a vector that lies along `axis`."""
        if isinstance(position.op, Position):
            self._reads.setdefault(position.axes[0], set()).add(axis)

    def names(self, axes: list[Axis], keys: Keys | None) -> KeyNames:
        """What all the groups with these keys that lie behind the axes agree on."""
        found = {names for own, names in self._behind(axes) if own == keys}
        return found.pop() if len(found) == 1 else None

    def _behind(self, axes: list[Axis]) -> Iterator[tuple[Keys | None, KeyNames]]:
        waiting, seen = list(axes), set(axes)
        while waiting:
            if (axis := waiting.pop()) in self._groups:
                yield from self._groups[axis]
            else:
                waiting += (fresh := self._reads.get(axis, set()) - seen)
                seen |= fresh
