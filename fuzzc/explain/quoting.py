"""Places in a program, and its text made short and safe to show."""

import re
import unicodedata
from bisect import bisect_right
from dataclasses import dataclass

from fuzzc.diagnostics import Source, Span

_EXCERPT_WIDTH = 72
_QUOTED_OR_GAP = re.compile(r'("(?:\\.|[^"\\])*"?|`[^`]*`?)|(?:\s|#.*)+')


@dataclass(frozen=True)
class Quote:
    """A span with its place worked out, and its beginning on one line."""

    span: Span
    line: int
    column: int
    excerpt: str

    def place(self, home: Source) -> str:
        """The line, after the file's name if that is not `home`."""
        if self.span.source is home:
            return str(self.line)
        name = re.split(r"[/\\]", self.span.source.name)[-1]
        return f"{shortened(printable(name), 24)}:{self.line}"


class Quoter:
    """Indexes each file's lines once, where `Span.line` would count them for every step."""

    def __init__(self) -> None:
        self._starts: dict[Source, list[int]] = {}

    def __call__(self, span: Span) -> Quote:
        source = span.source
        if source not in self._starts:
            self._starts[source] = [0, *(found.end() for found in re.finditer("\n", source.text))]
        line = bisect_right(self._starts[source], span.start)
        column = span.start - self._starts[source][line - 1] + 1
        return Quote(span, line, column, excerpt(span))


def excerpt(span: Span) -> str:
    """The beginning of the text on one line, without the comments that would then hide the rest."""
    end = min(span.end, span.start + 8 * _EXCERPT_WIDTH)
    joined = _QUOTED_OR_GAP.sub(lambda found: found[1] or " ", span.source.text[span.start : end])
    return printable(shortened(joined + "…" * (end < span.end), _EXCERPT_WIDTH))


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1].rstrip(" …") + "…"


def printable(text: str) -> str:
    """One character for each, with none that could steer a terminal or reorder a line."""
    return text if text.isprintable() else "".join(map(_harmless, text))


def _harmless(c: str) -> str:
    """The joiners stay, since emoji and several scripts are spelled with them."""
    if c.isspace():
        return " "
    steers = unicodedata.category(c) in ("Cc", "Cf", "Cs") and c not in "\N{ZWJ}\N{ZWNJ}"
    return "\ufffd" if steers else c


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"
