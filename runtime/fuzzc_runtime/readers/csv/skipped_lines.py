"""Leaving out lines at the top and the end of a file, before anything looks at their quotes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.syntax import MAX_RECORD_BYTES, line_ends


def without_bytes(chunks: Iterable[bytes], count: int) -> Iterator[bytes]:
    """All but the first `count` bytes."""
    for chunk in chunks:
        yield chunk[count:]
        count = max(0, count - len(chunk))


def without_top(chunks: Iterable[bytes], count: int) -> Iterator[bytes]:
    """All but the first `count` lines."""
    stream, held = iter(chunks), b""
    while count:
        chunk = next(stream, None)
        if chunk is None:
            if count > 1 or not held:
                raise ValidationError(
                    "--skip-lines (in Python, skip_lines=) is more than the file has"
                )
            return
        # A last carriage return waits for the line feed that may follow it.
        data = held + chunk
        ends = line_ends(data.removesuffix(b"\r"))[:count]
        count -= len(ends)
        rest = data[ends[-1] + 1 :] if len(ends) else data
        held = rest[-1:] if count else rest
    yield held
    yield from stream


def without_footer(chunks: Iterable[bytes], count: int, filler: bytes) -> Iterator[bytes]:
    """All but the last `count` lines, counting back from the last with more than `filler` on it."""
    if not count:
        yield from chunks
        return
    held, enough = b"", False
    for chunk in chunks:
        held += chunk
        ends = line_ends(held.rstrip(filler + b"\r\n"))
        enough = enough or len(ends) + 1 >= count
        if len(ends) >= count:
            cut = int(ends[-count]) + 1
            yield held[:cut]
            held = held[cut:]
        if len(held) > 2 * MAX_RECORD_BYTES:
            raise ValidationError(
                f"the lines that --skip-footer leaves out take over {MAX_RECORD_BYTES >> 19} MiB; "
                "delete them from the file"
            )
    if not enough:
        raise ValidationError(
            "--skip-footer (in Python, skip_footer=) is more lines than the file has"
        )
