"""A result as flat tables: one for each set of keys that its parts are listed under."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.key_labels import flattened
from fuzzc_runtime.core.data.result_tree import KEY, Part, column_name
from fuzzc_runtime.core.data.schema import KeyNames
from fuzzc_runtime.frames import cells

_DRAW = "draw"

Lookup = Callable[[Array], Array]
"""From the numbers of some rows to a new array, with an entry for each."""


class KeyColumn(NamedTuple):
    """The draws, or one scalar of a key. `given` says that the program chose the name.

    Keys repeat, so they are written out only for the rows that are asked for.
    """

    name: str
    given: bool
    at: Lookup


@dataclass
class Section:
    """Flat arrays, masked where the type lets a value be missing.

    With no keys there is one row. A section is `absent` if it is of a `discover`, at `path`, that
    the result has no table of.
    """

    keys: Sequence[KeyColumn]
    rows: int
    path: Path
    absent: bool
    values: dict[Path, Array] = field(default_factory=dict)

    def columns(self, start: int, stop: int) -> list[Array]:
        """New arrays of these rows: the keys, then the values."""
        rows = np.arange(start, stop)
        return [*(key.at(rows) for key in self.keys), *(x[rows] for x in self.values.values())]


@dataclass(frozen=True)
class _Domain:
    """The rows so far: their keys, what tells them from others, and the stock names in use."""

    rows: int = 1
    keys: tuple[KeyColumn, ...] = ()
    identity: tuple[object, ...] = ()
    stems: tuple[str, ...] = ()


_Presented = Sequence[tuple[Any, Shape]]
"""Values of one type whose rows follow one another, each with the leading axes of its arrays."""


def sections_of(whole: Part, result: Any, batch: Shape, *, named: bool = False) -> list[Section]:
    """Keys are `key`, `key2` and so on, unless they are `named` after the program's fields.

    Which sections and columns there are depends on the type and the batch's rank alone.
    """
    return _Walk(named).sections(whole, [(result, batch)], batch)


def without_rows(whole: Part, batch: Shape) -> list[Section]:
    """The named sections that any such result will have."""
    return _Walk(named=True).sections(whole, [], batch)


class _Walk:
    def __init__(self, named: bool) -> None:
        self._named = named
        self._sections: dict[tuple[object, ...], Section] = {}

    def sections(self, whole: Part, results: _Presented, batch: Shape) -> list[Section]:
        domain = _Domain(len(results))
        for length in batch:
            domain = self._times(domain, _DRAW, length, [((), np.array)], None, _DRAW)
        self._fill(whole, results, (), domain)
        return list(self._sections.values())

    def _fill(self, whole: Part, results: _Presented, prefix: Path, outer: _Domain) -> None:
        domains: dict[tuple[object, ...], _Domain] = {}
        for leaf in whole.leaves():
            domain = outer
            for vector, keys in zip(leaf.vectors, leaf.axes, strict=True):
                own = (keys, vector.key_names if self._named else None)
                if (identity := (*domain.identity, own)) not in domains:
                    labels = [(path, x.take) for path, x in flattened(keys.all_shown())]
                    names = vector.key_names
                    domains[identity] = self._times(domain, KEY, len(keys), labels, names, own)
                domain = domains[identity]
            path = (*prefix, *leaf.path)
            found = [(leaf.in_presented(x), (*lead, *leaf.shape)) for x, lead in results]
            if leaf.is_discovered:
                self._discovered(leaf, found, path, domain)
            else:
                column = cells.column(leaf, found, path)
                self._section(domain, path, results).values[path] = column

    def _discovered(self, part: Part, found: _Presented, path: Path, outer: _Domain) -> None:
        """The tables of all the outer rows, one after another."""
        tables = [x for nested, shape in found for x in cells.tables(part, nested, shape, path)]
        split = [part.keys_and_items(table) for table in tables if table is not None]
        key, _, item = part.inside
        scalars = {
            x.path: [cells.scalars_at(keys, x.path) for keys, _ in split] for x in key.leaves()
        }
        shapes = [(len(own),) for own in next(iter(scalars.values()))]
        labels = [
            (x.path, cells.column(x, list(zip(scalars[x.path], shapes, strict=True)), (*path, KEY)))
            for x in key.leaves()
        ]
        counts = np.zeros(outer.rows, np.intp)
        counts[[table is not None for table in tables]] = [count for (count,) in shapes]
        ends, lookups = counts.cumsum(), [(at, column.take) for at, column in labels]
        repeated = _repeated(outer, int(counts.sum()), lambda x: ends.searchsorted(x, "right"))
        inner = self._joined(repeated, KEY, lookups, part.key_names, path)
        items = [(own, shape) for (_, own), shape in zip(split, shapes, strict=True)]
        leaves = list(item.leaves())
        # Where nothing would be printed for want of keys, their header is.
        bare = not (self._named or inner.rows) and all(x.is_discovered for x in leaves)
        if bare or not leaves or any(not (x.axes or x.is_discovered) for x in leaves):
            self._section(inner, path, items)
        self._fill(item, items, path, inner)

    def _section(self, domain: _Domain, path: Path, results: _Presented) -> Section:
        made = Section(domain.keys, domain.rows, path, absent=not results)
        return self._sections.setdefault(domain.identity, made)

    def _times(
        self,
        outer: _Domain,
        stem: str,
        count: int,
        labels: Sequence[tuple[Path, Lookup]],
        names: KeyNames,
        identity: object,
    ) -> _Domain:
        """Every one of these `count` keys under each row."""
        repeated = _repeated(outer, outer.rows * count, lambda rows: rows // count)
        tiled = [(path, _through(at, lambda rows: rows % count)) for path, at in labels]
        return self._joined(repeated, stem, tiled, names, identity)

    def _joined(
        self,
        outer: _Domain,
        stem: str,
        labels: Sequence[tuple[Path, Lookup]],
        names: KeyNames,
        identity: object,
    ) -> _Domain:
        """The rows beside the columns of their new keys."""
        taken = outer.stems.count(stem)
        stock, own = f"{stem}{taken + 1}" if taken else stem, []
        for path, at in labels:
            given = _given_name(path, names) if self._named else None
            own.append(KeyColumn(given or column_name((stock, *path)), bool(given), at))
        stems = outer.stems if all(key.given for key in own) else (*outer.stems, stem)
        return _Domain(outer.rows, (*outer.keys, *own), (*outer.identity, identity), stems)


def _repeated(outer: _Domain, rows: int, origin: Lookup) -> _Domain:
    """So many rows, each with the keys of the outer row that is its `origin`."""
    keys = tuple(key._replace(at=_through(key.at, origin)) for key in outer.keys)
    return replace(outer, rows=rows, keys=keys)


def _through(at: Lookup, places: Lookup) -> Lookup:
    return lambda rows: at(places(rows))


def _given_name(path: Path, names: KeyNames) -> str | None:
    """A record names its own fields. Any other scalar takes the field that it was read from."""
    for depth, step in enumerate(path):
        if isinstance(step, str):
            return column_name(path[depth:])
        if isinstance(names, str):
            return column_name((names, *path[depth:]))
        names = names[step] if names else None
    return names if isinstance(names, str) else None
