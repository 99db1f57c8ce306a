"""The lines of a file of keys, read as the cells of a CSV file with one column are.

NumPy and Arrow are loaded only for a spelling that needs them.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction

from fuzzc.diagnostics import Span, refusal
from fuzzc_runtime.core.data.cell_text import PADDING

_TRAILERS = (",", ";")


def cells_of(lines: Iterable[str], span: Span) -> list[str]:
    """Each key without its padding and quotes. Blank lines are skipped, and `""` is a key."""
    written = list(_records(lines))
    # A delimiter after every key, or after all but the last, is part of none.
    for mark in _TRAILERS:
        ended = [text.endswith(mark) for text in written]
        if ended and all(ended[:-1]) and (ended[-1] or len(ended) > 2 or written[0][0] == '"'):
            written = [text.removesuffix(mark).rstrip(PADDING) for text in written if text != mark]
    return [_unquoted(text, span) if text.startswith('"') else text for text in written]


def _records(lines: Iterable[str]) -> Iterator[str]:
    """A key that opens a quote runs on to the line that closes it."""
    rest = iter(lines)
    for line in rest:
        text = line.strip(PADDING)
        if text.startswith('"') and text.count('"') % 2:
            parts = [line.lstrip(PADDING)]
            for part in rest:
                parts.append(part)
                if part.count('"') % 2:
                    break
            text = "\n".join(parts).rstrip(PADDING)
        if text and not text.isspace():
            yield text


def _unquoted(text: str, span: Span) -> str:
    inner = text[1:-1]
    if len(text) < 2 or not text.endswith('"') or '"' in inner.replace('""', ""):
        title = (
            f"the quote in `{text.splitlines()[0][:60]}` is not closed, or has text after it; put "
            'one key on each line, and write a quote inside a quoted key as ""'
        )
        raise refusal("bad-define", title, span)
    return inner.replace('""', '"').strip(PADDING)


def local_number(text: str) -> int | Fraction | None:
    """A number with grouped digits or other signs, such as 1 000, if it can be only one.

    A comma is not taken, since it could stand between two keys.
    """
    from fuzzc_runtime.readers.cells.validation import ValidationError
    from fuzzc_runtime.readers.csv.options import THOUSANDS_SEPARATORS
    from fuzzc_runtime.readers.csv.values import Dialect

    if "," in text or not re.search(r"\d", text):
        return None
    dialect = Dialect(".", THOUSANDS_SEPARATORS)
    try:
        if re.search("[.．eE]", text):
            return Fraction(repr(dialect.number(text, "real")))
        return int(dialect.number(text, "int"))
    except (ValidationError, ValueError):
        return None


def in_iso(keys: list[str], days: bool) -> list[str]:
    """Dates, or without `days` times, in ISO 8601. What is neither is left as it is."""
    if all(re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", key) for key in keys):
        return keys
    from fuzzc_runtime.core.data.date_text import read_dates
    from fuzzc_runtime.core.data.text.strings import Strings

    values, valid = read_dates(Strings.of(keys).arrow)
    texts = values.view("datetime64[us]").astype("datetime64[D]" if days else "datetime64[us]")
    return [
        str(text) if known else key for key, text, known in zip(keys, texts, valid, strict=True)
    ]
