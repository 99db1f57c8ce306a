"""Standard output and standard error, either of which may be closed or on a full disk."""

from __future__ import annotations

import errno
import io
import os
import select
import sys
from contextlib import suppress
from typing import TextIO

OUTPUT = "standard output"


def prepare() -> None:
    """Python leaves a closed stream as None, and would print to that in silence."""
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    elif _is_unbuffered(sys.stdout):
        # Under PYTHONUNBUFFERED, a write that a full disk cuts short would raise nothing.
        sys.stdout = os.fdopen(sys.stdout.fileno(), "w", -1, sys.stdout.encoding, closefd=False)
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _is_unbuffered(stream: TextIO) -> bool:
    """A stream that a caller has put in the process's own place is left alone."""
    return isinstance(getattr(stream, "buffer", None), io.RawIOBase) and stream is sys.__stdout__


def check_output() -> None:
    """Raise the `OSError` that printing is already sure to meet, and print nothing."""
    try:
        descriptor = sys.stdout.fileno()
    except io.UnsupportedOperation:
        return
    try:
        os.write(descriptor, b"")
    except OSError as error:
        raise OSError(error.errno, error.strerror, OUTPUT) from None
    if hasattr(select, "poll"):
        pipe = select.poll()
        pipe.register(descriptor, select.POLLOUT)
        if any(events & (select.POLLERR | select.POLLHUP) for _, events in pipe.poll(0)):
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE), OUTPUT)


def tell(*lines: str) -> None:
    """Print to standard error. A release is not given up because nobody reads that."""
    with suppress(OSError):
        sys.stderr.writelines(f"{line}\n" for line in lines)
    flush_or_discard(sys.stderr)


def flush_or_discard(stream: TextIO) -> None:
    """What cannot be written would otherwise fail once more as Python exits."""
    try:
        stream.flush()
    except (OSError, KeyboardInterrupt):
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
