"""The shape of a result, for everything that builds, prints, measures or checks one.

A result has two forms. Generated code *returns* tuples and dicts of arrays, with a sum as
`(is_left, left, right)` and a `discover` as a list of `(keys, kept, values)`. The caller is
*presented* with what the manual describes. A `Part` finds itself in either.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.schema import (
    DTYPES,
    Discovered,
    KeyNames,
    Record,
    Schema,
    Sort,
    Sum,
    Tuple,
    Vector,
    parts_of,
)
from fuzzc_runtime.core.data.static_keys import KeySet

KEY, VALUE = "key", "value"
"""What the keys are called, and what a value with no name of its own is."""

IS_LEFT, LEFT, RIGHT = "is_inl", "inl", "inr"


@dataclass(frozen=True, eq=False)
class Part:
    """A place in a result. `Part(schema)` is the whole of it.

    `path` leads here in the presented form, and is the name that people see. `slots` lead here in
    the returned form. `vectors` are those around it, and `axes` their keys. `sides` has the tag of
    each sum around it, and whether it lies on the left.
    """

    schema: Schema
    path: Path = ()
    slots: Path = ()
    axes: tuple[KeySet, ...] = ()
    sides: tuple[tuple[Part, bool], ...] = ()
    vectors: tuple[Part, ...] = ()

    @cached_property
    def inside(self) -> tuple[Part, ...]:
        """The parts one step down. Those of a `discover` are placed within one of its triples."""
        match self.schema:
            case Tuple() | Record():
                return tuple(self._step(part, key, key) for key, part in parts_of(self.schema))
            case Sum(left, right):
                tag = self._step(Sort.BOOL, 0, IS_LEFT)
                return (
                    tag,
                    self._step(left, 1, None if self.schema.optional else LEFT, (tag, True)),
                    self._step(right, 2, RIGHT, (tag, False)),
                )
            case Vector(keys, item):
                axes, vectors = (*self.axes, keys), (*self.vectors, self)
                return (replace(self, schema=item, axes=axes, vectors=vectors),)
            case Discovered(key, item):
                return tuple(Part(x, slots=(at,)) for at, x in enumerate((key, Sort.BOOL, item)))
        return ()

    def _step(
        self, schema: Schema, slot: str | int, name: str | int | None, *side: tuple[Part, bool]
    ) -> Part:
        path = self.path if name is None else (*self.path, name)
        return Part(schema, path, (*self.slots, slot), self.axes, self.sides + side, self.vectors)

    def leaves(self, *, masks: bool = False) -> Iterator[Part]:
        """Each scalar and each `discover`, in order.

        The tag of an optional is presented only as a mask, so it is left out without `masks`.
        """
        if self.is_discovered or (isinstance(self.schema, Sort) and self.schema in DTYPES):
            yield self
        else:
            for part in self.inside[1:] if self.is_optional and not masks else self.inside:
                yield from part.leaves(masks=masks)

    @property
    def is_discovered(self) -> bool:
        return isinstance(self.schema, Discovered)

    @property
    def is_optional(self) -> bool:
        return isinstance(self.schema, Sum) and self.schema.optional

    @property
    def sort(self) -> Sort:
        assert isinstance(self.schema, Sort)
        return self.schema

    @property
    def key_names(self) -> KeyNames:
        assert isinstance(self.schema, Vector | Discovered)
        return self.schema.by

    @property
    def shape(self) -> Shape:
        return tuple(map(len, self.axes))

    @cached_property
    def fields(self) -> Mapping[str, Schema] | None:
        """For a vector or a `discover` of records, the fields that share a dict with its keys."""
        if not isinstance(self.schema, Vector | Discovered):
            return None
        item = self.inside[-1]
        record = (item.inside[1] if item.is_optional else item).schema
        return record.fields if isinstance(record, Record) else None

    def hides_keys(self) -> bool:
        """Whether a field anywhere in here would take the place of keys. The checker refuses it."""
        return KEY in (self.fields or ()) or any(part.hides_keys() for part in self.inside)

    def in_returned(self, returned: Any) -> Any:
        for slot in self.slots:
            returned = returned[slot]
        return returned

    def presence(self, returned: Any) -> Array:
        """Where every sum around this takes its side. It broadcasts to the draws, then `axes`."""
        present = np.array(True)
        for tag, left in self.sides:
            taken = np.asarray(np.equal(tag.in_returned(returned), left))
            present = present & taken[(..., *[None] * (len(self.axes) - len(tag.axes)))]
        return present

    def in_presented(self, result: Any) -> Any:
        """None where all of it is missing. One value of a sum is a dict of its side alone."""
        for step in self.path:
            if result is None:
                break
            if isinstance(result, dict) and step not in result:
                result = LEFT in result if step == IS_LEFT else None
            else:
                result = result[step]
        return result

    def keyed(self, keys: Any, items: Any) -> dict[str, Any]:
        """The presented items of a vector or a `discover`, in a dict with their keys."""
        return {KEY: keys, **({VALUE: items} if self.fields is None else items)}

    def keys_and_items(self, keyed: Mapping[str, Any]) -> tuple[Any, Any]:
        return keyed[KEY], keyed[VALUE] if self.fields is None else keyed


def scalars_in(whole: Part, returned: Any, prefix: Path = ()) -> Iterator[tuple[Path, Sort, Any]]:
    """What stands for each scalar in a returned result. A `discover` may give a path many times."""
    for leaf in whole.leaves():
        path, value = (*prefix, *leaf.path), leaf.in_returned(returned)
        if leaf.is_discovered:
            for triple in value:
                yield from scalars_in(leaf.inside[-1], triple, path)
        else:
            yield path, leaf.sort, value


def column_name(path: Path) -> str:
    return ".".join(map(str, path)) or VALUE
