"""A flat table names a nested column by joining its path with dots, so two may get one name."""

from collections.abc import Iterator

from fuzzc.ir.shapes import RecordShape, Shape, SumShape, TupleShape, VectorShape


def shared_name(row: Shape) -> str | None:
    """A name that stands for two different parts of a row, if there is one."""
    sizes: dict[str, tuple[int, ...] | None] = {}
    for name, lengths in _parts(row, "", ()):
        if name in sizes:
            return name[1:]
        sizes[name] = lengths
    for name in sizes:
        stem, entry = name, list[int]()
        while (step := stem.rpartition(".")[2]).isdecimal() and len(step) < 10:
            stem, entry = stem.rpartition(".")[0], [int(step), *entry]
            lengths = sizes.get(stem) or ()
            if len(lengths) == len(entry) and all(map(int.__lt__, entry, lengths)):
                return name[1:]
    return None


def _parts(
    shape: Shape, name: str, lengths: tuple[int, ...]
) -> Iterator[tuple[str, tuple[int, ...] | None]]:
    """Each part's name, after a dot. A scalar has the lengths of the vectors around it."""
    match shape:
        case VectorShape(keys, item):
            yield from _parts(item, name, (*lengths, len(keys)))
        case SumShape(left):
            yield from _parts(left, name, lengths)
        case RecordShape() | TupleShape():
            yield name, None
            inner = shape.fields if isinstance(shape, RecordShape) else enumerate(shape.parts)
            for step, part in inner:
                yield from _parts(part, f"{name}.{step}", lengths)
        case _:
            yield name, lengths
