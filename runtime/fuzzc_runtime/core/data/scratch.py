"""Somewhere to spill rows for the length of a call."""

from __future__ import annotations

import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from fuzzc_runtime.errors import InputError

T = TypeVar("T")

_IN_MEMORY_BYTES = 16 << 20


class Scratch:
    """A store in memory that moves to a temporary file as it grows.

    Rows are private, so the file has no name: nothing else can open it, and it is gone when the
    process ends, however it ends.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()

    def put(self, value: T) -> Callable[[], T]:
        """Store `value`, and return a function that gives a copy of it."""
        data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            try:
                position = self._file.seek(0, os.SEEK_END)
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                raise InputError(
                    f"cannot spill rows to a temporary file: {error.strerror}; "
                    "set TMPDIR to a folder with more room"
                ) from None
        return partial(self._get, position, len(data))

    def _get(self, position: int, size: int) -> Any:
        with self._lock:
            self._file.seek(position)
            data = self._file.read(size)
        return pickle.loads(data)
