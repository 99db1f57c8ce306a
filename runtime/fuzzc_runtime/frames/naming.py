"""What tables and their columns are called. No two of either get one name."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.result_tree import column_name
from fuzzc_runtime.frames.sections import Section

Columns = dict[str, Array]


class NamedTable(NamedTuple):
    """A section, with a name for each of its columns."""

    header: list[str]
    section: Section


def named_tables(sections: Sequence[Section]) -> dict[str, NamedTable]:
    """Each is called after the largest parts of the result that lie wholly in it.

    A table of just one such part has the columns that it would have as a whole result.
    """
    if len(sections) < 2:
        only = sections[0] if sections else Section((), 0, (), absent=False)
        return {column_name(()): NamedTable(header_of(only), only)}
    paths = [list(section.values) or [section.path] for section in sections]
    homes: dict[Path, set[int]] = {}
    for at, own in enumerate(paths):
        for start in (start for path in own for start in _starts(path)):
            homes.setdefault(start, set()).add(at)

    def largest(path: Path) -> Path:
        return next((start for start in _starts(path) if len(homes[start]) == 1), path)

    parts = [list(dict.fromkeys(map(largest, own))) for own in paths]
    names = deduplicated(["+".join(map(column_name, own)) for own in parts])
    return {
        name: NamedTable(header_of(section, len(own[0]) if len(own) == 1 else 0), section)
        for name, section, own in zip(names, sections, parts, strict=True)
    }


def _starts(path: Path) -> list[Path]:
    return [path[:length] for length in range(len(path) + 1)]


def header_of(section: Section, depth: int = 0) -> list[str]:
    """The keys, then the values, whose paths are taken from `depth` on.

    A name goes first to a field of the result, then to a key's field, then to a stock name.
    """
    columns = [(x.name, 1 if x.given else 2) for x in section.keys]
    columns += [(column_name(path[depth:]), 0 if path[depth:] else 2) for path in section.values]
    order = sorted(range(len(columns)), key=lambda at: columns[at][1])
    names = dict(zip(order, deduplicated([columns[at][0] for at in order]), strict=True))
    return [names[at] for at in range(len(columns))]


def deduplicated(wanted: Sequence[str], fold: Callable[[str], str] = str) -> list[str]:
    """The names, with a number after each that repeats an earlier one once both are folded."""
    reserved, taken, names = set(map(fold, wanted)), set[str](), []
    for name in wanted:
        if fold(name) in taken:
            numbered = (f"{name}{'_' * name[-1:].isdigit()}{n}" for n in count(2))
            name = next(x for x in numbered if fold(x) not in reserved and fold(x) not in taken)
        taken.add(fold(name))
        names.append(name)
    return names
