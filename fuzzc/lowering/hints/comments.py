"""The source lines to quote above a step: the program's own, and any in another file."""

import re
from bisect import bisect_right
from functools import cache
from pathlib import PurePath

from fuzzc.diagnostics import Source, Span
from fuzzc.lowering.origins import Origin

_WIDEST = 110
_DEFINITION = re.compile(r"^[ \t]*(?:export[ \t]+)?def[ \t]+(\w+)", re.MULTILINE)
_CODE = re.compile(r'(?:[^#"]|"(?:[^"\\]|\\.)*"?)*')
"""A line, up to its own comment."""


class Comments:
    def __init__(self, home: Source) -> None:
        self._home = home
        self._index, self._quoted = cache(_index), cache(self._quote)

    def __call__(self, origin: Origin) -> tuple[str, ...]:
        spans = [origin.own] if origin.span is origin.own else [origin.own, origin.span]
        return tuple(map(self._quoted, spans))

    def _quote(self, span: Span) -> str:
        """A line that is too long is quoted from near the span."""
        text, (lines, starts, definitions) = span.source.text, self._index(span.source)
        number = bisect_right(lines, span.start)
        start, end = lines[number - 1], lines[number] - 1
        first = start if span.start - start < _WIDEST - 20 else span.start - 20
        last = min(end, first + _WIDEST)
        code = _CODE.findall(text[first:last])[0] if first == start else text[first:last]
        before, after = "... " * (first > start), " ..." * (first + len(code) == last < end)
        place = f"line {number}"
        if span.source is not self._home:
            inside = definitions[: bisect_right(starts, span.start)][-1:]
            place = "  " + ", ".join([*inside, f"{PurePath(span.source.name).name}:{number}"])
        return f"{place} | {before}{code.strip()}{after}"


def _index(source: Source) -> tuple[list[int], list[int], list[str]]:
    """Where each line starts, where each definition does, and their names."""
    lines = [0, *(end.end() for end in re.finditer("\n", source.text)), len(source.text) + 1]
    definitions = list(_DEFINITION.finditer(source.text))
    return lines, [x.start() for x in definitions], [x[1] for x in definitions]
