"""Files that are read more than once."""

from __future__ import annotations

import io
import os
import shutil
import stat
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import IO, Any, Protocol

from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells.validation import ValidationError

STANDARD_INPUT = "-"


@contextmanager
def as_input_errors(name: str, path: str) -> Iterator[None]:
    """Report what goes wrong with a file as an `InputError` of the parameter `name`."""
    try:
        yield
    except ValidationError as error:
        raise InputError(f"{name}: {path}: {error}") from None
    except OSError as error:
        remedy = "check the path" if error.errno else "the file may be damaged"
        cause = error.strerror or str(error).strip()
        raise InputError(f"{name}: cannot read {path}: {cause}; {remedy}") from None


class DataFile(Protocol):
    """Bytes that can be read any number of times. `path` names them in messages."""

    @property
    def path(self) -> str: ...

    @property
    def size(self) -> int: ...

    def open(self) -> AbstractContextManager[IO[bytes]]:
        """Open them at their start, with a position of its own that can be moved."""


class DiskFile:
    """A regular file. Passes that saw different rows would not add up, so it must not change."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._absolute = os.path.abspath(path)
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode):
            # On some file systems of Windows, an open file has another number than its path.
            with open(path, "rb") as stream:
                status = os.fstat(stream.fileno())
        self.size = status.st_size
        self._version = _version(status)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the file at its start."""
        with open(self._absolute, "rb") as stream:
            self._check(stream)
            yield stream
            self._check(stream)

    def _check(self, stream: IO[bytes]) -> None:
        if _version(os.fstat(stream.fileno())) != self._version:
            raise ValidationError(
                "the file changed while it was being read; try again once it is complete"
            )


def _version(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


class SpooledPipe:
    """What came through a pipe, kept in a nameless temporary file."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._copy = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as this object
        weakref.finalize(self, self._copy.close)
        with _standard_input() if path == STANDARD_INPUT else open(path, "rb") as pipe:
            shutil.copyfileobj(pipe, self._copy)
        self._copy.flush()
        self.size = self._copy.tell()
        self._lock = threading.Lock()

    def open(self) -> IO[bytes]:
        """Open the copy at its start, with a position of its own."""
        return io.BufferedReader(_PositionalReader(self._read_at, self.size))

    def _read_at(self, position: int, count: int) -> bytes:
        if hasattr(os, "pread"):  # Forked processes share the copy's position.
            return os.pread(self._copy.fileno(), count, position)
        with self._lock:
            self._copy.seek(position)
            return self._copy.read(count)


def _standard_input() -> AbstractContextManager[IO[bytes]]:
    stream = getattr(sys.stdin, "buffer", None)
    if stream is None or stream.closed:
        raise ValidationError("there is no standard input to read; give the path of a file")
    return nullcontext(stream)


class _PositionalReader(io.RawIOBase):
    def __init__(self, read_at: Callable[[int, int], bytes], size: int) -> None:
        self._read_at = read_at
        self._size = size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._read_at(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def is_pipe(path: str) -> bool:
    """Whether `path` can be read only once."""
    if path == STANDARD_INPUT:
        return True
    mode = os.stat(path).st_mode
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))
