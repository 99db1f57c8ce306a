"""A result as text: tables to read, CSV or JSON. Each is made a block at a time."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import islice, repeat
from typing import Any, TextIO

import numpy as np

from fuzzc.cli.terminal_columns import aligned, aligned_blocks, shown
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.result_tree import column_name
from fuzzc_runtime.frames.blocks import blocks_of
from fuzzc_runtime.frames.naming import header_of
from fuzzc_runtime.frames.sections import Section

_STARTS_A_FORMULA = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_JSON, _JSON_ENTRIES = json.JSONEncoder(allow_nan=False), 1 << 10


def margin_text(margin: float) -> str:
    """Four digits, rounded up so that the interval still covers."""
    unit = 10.0 ** (math.floor(math.log10(margin)) - 3) if margin else 1.0
    return f"± {margin if margin.is_integer() else math.ceil(margin / unit) * unit:.10g}"


def table_lines(
    sections: Sequence[Section], margins: Mapping[Path, float], named: bool
) -> Iterator[str]:
    for at, section in enumerate(x for x in sections if not x.absent):
        if at:
            yield ""
        notes = {path: margin_text(margins[path]) for path in section.values if path in margins}
        if section.keys:
            names = [*(key.name for key in section.keys), *map(column_name, section.values)]
            names = header_of(section) if named else names
            for place, path in enumerate(section.values, len(section.keys)):
                names[place] = f"{names[place]} {notes.get(path, '')}".strip()
            yield from aligned_blocks(names, partial(_listed, section))
        else:
            rows = [(column_name(path), *cells.tolist()) for path, cells in section.values.items()]
            for path, line in zip(section.values, aligned(None, rows), strict=True):
                yield f"{line}  {notes[path]}" if path in notes else line


def _listed(section: Section) -> Iterator[list[list[object]]]:
    return ([cells.tolist() for cells in block] for block in blocks_of(section))


def write_csv(sections: Sequence[Section], out: TextIO) -> None:
    """One table. Several sections follow one another, each leaving the others' columns empty."""
    sections = [section for section in sections if not section.absent]
    keys = list(dict.fromkeys(key.name for section in sections for key in section.keys))
    paths = [path for section in sections for path in section.values]
    # The default line end makes the writer quote a cell that holds either of its characters.
    writer = csv.writer(out)
    writer.writerow(map(inert, [*keys, *map(column_name, paths)]))
    for section in sections:
        names: list[str | Path] = [*(key.name for key in section.keys), *section.values]
        for block in _listed(section):
            own = dict(zip(names, block, strict=True))
            columns = [map(_cell, own[x]) if x in own else repeat(None) for x in (*keys, *paths)]
            writer.writerows(islice(zip(*columns, strict=False), len(block[0])))


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return shown(value)
    return inert(value) if isinstance(value, str) else value


def inert(text: str) -> str:
    """An apostrophe goes before text that a spreadsheet would run, or that starts with one."""
    risky = text.startswith(("'", "\t", "\r", "\n")) or text.lstrip().startswith(_STARTS_A_FORMULA)
    return f"'{text}" if risky else text


def json_pieces(value: Any) -> Iterator[str]:
    """What `json.dumps` would give, a little at a time."""
    if isinstance(value, dict):
        yield "{"
        for at, (name, part) in enumerate(value.items()):
            yield f"{', ' * bool(at)}{json.dumps(name)}: "
            yield from json_pieces(part)
        yield "}"
    elif isinstance(value, np.ndarray) and 0 < value[:1].size <= _JSON_ENTRIES:
        step = _JSON_ENTRIES // value[:1].size
        for at in range(0, len(value), step):
            yield (", " if at else "[") + _JSON.encode(_plain(value[at : at + step]))[1:-1]
        yield "]"
    elif isinstance(value, np.ndarray | list | tuple):
        yield "["
        for at, part in enumerate(value):
            yield ", " * bool(at)
            yield from json_pieces(part)
        yield "]"
    else:
        yield _JSON.encode(_plain(value))


def _plain(value: Any) -> Any:
    """JSON has no infinity or NaN, so they are the strings "inf", "-inf" and "nan".

    Dates are strings too, in ISO 8601.
    """
    match value:
        case np.ndarray():
            ready = value.dtype.kind in "bi" or (
                value.dtype.kind == "f" and np.isfinite(value).all()
            )
            return value.tolist() if ready else _plain(value.tolist())
        case dict():
            return {name: _plain(part) for name, part in value.items()}
        case list() | tuple():
            return [_plain(part) for part in value]
        case float() if not math.isfinite(value):
            return str(value)
        case date():
            return value.isoformat()
    return value
