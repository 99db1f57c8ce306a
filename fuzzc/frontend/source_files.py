"""A program's text, from a file as any editor may have saved it."""

import codecs
import os

from fuzzc.diagnostics import CompileError, Source, Span, refusal
from fuzzc.limits import MAX_SOURCE_BYTES

_BOMS = (  # UTF-32 comes first, because its little-endian mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_source(path: str | os.PathLike[str], most: int = MAX_SOURCE_BYTES) -> Source:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        start = Span(Source(name, ""), 0, 0)
        raise refusal(
            "unreadable", f"cannot read {name}: {reason}", start, "check the path"
        ) from None
    if len(data) > most:
        raise _too_long(name, most)
    return _normalized(_decoded(data, name), name)


def source_from_text(text: str, name: str) -> Source:
    if len(text) > MAX_SOURCE_BYTES:
        raise _too_long(name, MAX_SOURCE_BYTES)
    return _normalized(text, name)


def _normalized(text: str, name: str) -> Source:
    """Drop a byte-order mark, and make every line end a line feed."""
    return Source(name, text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def _decoded(data: bytes, name: str) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        start = len(_normalized(data[: error.start].decode(encoding), name).text)
        source = _normalized(data.decode(encoding, "replace"), name)
        title = f"this file is not valid {encoding.upper()} text"
        span = Span(source, start, start + 1)
        raise refusal("unreadable", title, span, "save it as UTF-8") from None


def _encoding(data: bytes) -> str:
    """Without a mark, go by where the zero bytes fall: a program is mostly ASCII."""
    for mark, encoding in _BOMS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zeros = [head[place::4].count(0) for place in range(4)]
    if sum(zeros) * 8 <= len(head):
        return "utf-8"
    order = "le" if zeros[3] > zeros[0] else "be"
    return f"utf-{32 if 2 * min(zeros[1:3]) > max(zeros) else 16}-{order}"


def _too_long(name: str, most: int) -> CompileError:
    return refusal(
        "too-large",
        f"this file is longer than {most:,} bytes",
        Span(Source(name, ""), 0, 0),
        "give long lists of keys with -D name=@file, or find them with `discover`",
    )
