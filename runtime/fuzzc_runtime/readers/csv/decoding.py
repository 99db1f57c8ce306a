"""From a file as it was saved to a stream of bytes in which delimiters and digits are ASCII."""

from __future__ import annotations

import codecs
import importlib
import io
import re
from collections.abc import Iterator
from contextlib import nullcontext
from typing import IO, Any, NamedTuple

from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.options import option

CHUNK_BYTES = 1 << 20


class _Compression(NamedTuple):
    """Python can be built without any of its `module`s. Arrow's `codec` then stands in."""

    magic: bytes
    module: str | None
    codec: str | None


_COMPRESSIONS = (
    _Compression(rb"\x1f\x8b", "gzip", "gzip"),
    _Compression(rb"BZh[1-9]1AY&SY", "bz2", "bz2"),
    _Compression(rb"\xfd7zXZ\0", "lzma", None),
    _Compression(rb"\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18", None, "zstd"),
    _Compression(rb"\x04\x22\x4d\x18", None, "lz4"),
)
_BOMS = (
    (rb"\xef\xbb\xbf", "utf-8"),
    (rb"\xff\xfe\0\0", "utf-32-le"),
    (rb"\0\0\xfe\xff", "utf-32-be"),
    (rb"\xff\xfe", "utf-16-le"),
    (rb"\xfe\xff", "utf-16-be"),
)
_WITHOUT_BOM = (
    (rb"[^\0]\0\0\0", "utf-32-le"),
    (rb"\0\0\0[^\0]", "utf-32-be"),
    (rb"[^\0]\0", "utf-16-le"),
    (rb"\0[^\0]", "utf-16-be"),
)


def chunks(
    raw: IO[bytes], encoding: str | None, *, headed: bool = True, scale: int = 1
) -> Iterator[bytes]:
    """The file's bytes, unpacked and without a byte-order mark.

    They are recoded to UTF-8 only if the encoding is marked or given. Otherwise it matters only
    in the cells that are used, and is checked there. Unless the file is `headed`, it starts with
    a row, whose bytes must not choose the encoding of the others.
    """
    stream = unpacked(raw, scale)
    first = next(stream, b"")
    recode = _Recoder(_encoding_of(first, encoding, headed))
    yield recode(first).removeprefix(codecs.BOM_UTF8)
    yield from map(recode, stream)
    yield recode(b"")


def unpacked(raw: IO[bytes], scale: int = 1) -> Iterator[bytes]:
    """The bytes of a file that may be compressed, in chunks of about `scale * CHUNK_BYTES`."""
    magic = raw.read(10)
    raw.seek(0)
    packing = next((each for each in _COMPRESSIONS if re.match(each.magic, magic)), None)
    with nullcontext(raw) if packing is None else _unpacker(raw, packing) as stream:
        size = scale * CHUNK_BYTES
        by_lines = scale > 1 and isinstance(raw, io.BufferedReader) and not packing  # It can seek.
        try:
            while chunk := stream.read(_to_line_end(raw, size) if by_lines else size):
                yield chunk
        except Exception as error:  # Each library has errors of its own for damaged data.
            if (
                not packing
                or isinstance(error, ValidationError | MemoryError)
                or getattr(error, "errno", None)
            ):
                raise
            raise ValidationError(
                f"the compressed data is damaged ({error}); get a complete copy"
            ) from None


def _to_line_end(raw: IO[bytes], size: int) -> int:
    """A little more than `size`, if a line then ends. Such a chunk is parsed without a copy."""
    start = raw.tell()
    raw.seek(start + size)
    more = len(raw.readline(size >> 6))
    raw.seek(start)
    return size + more


def _unpacker(raw: IO[bytes], packing: _Compression) -> Any:
    import pyarrow as pa

    if packing.module is not None:
        try:
            return importlib.import_module(packing.module).open(raw)
        except ImportError:
            pass
    if packing.codec is None or not pa.Codec.is_available(packing.codec):
        raise ValidationError(
            f"the file is compressed with {packing.module or packing.codec}, which this Python was "
            "built without; unpack it first"
        )
    return pa.CompressedInputStream(pa.PythonFile(_Unclosable(raw), "r"), packing.codec)


class _Unclosable:
    """A file that Arrow may read but not close."""

    closed = False

    def __init__(self, raw: IO[bytes]) -> None:
        self.read = raw.read

    def close(self) -> None:
        self.closed = True


def _encoding_of(start: bytes, given: str | None, headed: bool) -> str:
    marked, seeming = (
        next((name for mark, name in signs if re.match(mark, start)), None)
        for signs in (_BOMS, _WITHOUT_BOM)
    )
    if seeming and not (headed or marked or given):
        raise ValidationError(
            "the first row has zero bytes, and there is no byte-order mark or header to tell the "
            f"encoding by; name it, as in {option('encoding', seeming)}"
        )
    if seeming and not marked and given and seeming.startswith(codecs.lookup(given).name):
        return seeming  # A name such as utf-16 leaves the byte order open.
    return marked or (seeming if headed else None) or given or "utf-8"


class _Recoder:
    """Turns successive chunks into UTF-8. An empty chunk marks the end."""

    def __init__(self, encoding: str) -> None:
        self._encoding = codecs.lookup(encoding).name
        self._decoder = codecs.getincrementaldecoder(encoding)("surrogateescape")

    def __call__(self, chunk: bytes) -> bytes:
        if self._encoding == "utf-8":
            return chunk
        try:
            # A byte that the encoding lacks stays invalid, to be refused if its cell is used.
            return self._decoder.decode(chunk, not chunk).encode("utf-8", "surrogatepass")
        except UnicodeError:
            raise ValidationError(
                f"the file is not valid {self._encoding}; save it again as UTF-8, "
                f"or name its encoding, as in {option('encoding', 'cp1252')}"
            ) from None
