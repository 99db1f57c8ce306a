"""What keeps other users out of a ledger, beside SQLite's own locks.

Those are POSIX locks, and a process loses all that it holds on a file when it closes any descriptor
of that file, under any name. So a process has one ledger open at a time. On Linux a second lock,
which belongs to its descriptor, also outlasts other code's reading or copying the file.
"""

import errno
import os
import struct
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fuzzc_runtime import forks

_OPEN = threading.Lock()  # `forks.LEDGERS` lets its owner in again, as from a signal handler


class BusyError(Exception):
    """Someone else has the ledger. Let go of everything before waiting for it."""


@contextmanager
def alone_in_process(seconds: float) -> Iterator[None]:
    """Keep out this process's other threads, and forks, after waiting so long at most."""
    if not forks.LEDGERS.acquire(timeout=max(seconds, 0)):
        raise BusyError
    try:
        if _OPEN.locked():
            raise BusyError
        with _OPEN:
            yield
    finally:
        forks.LEDGERS.release()


@contextmanager
def descriptor_lock(path: Path, *, write: bool) -> Iterator[None]:
    """Lock the file's first byte, which SQLite never locks, where the system can."""
    if sys.platform != "linux":
        yield
        return
    import fcntl

    # A `struct flock`: the kind, whence, start, length, and a process id that must be 0.
    request = struct.pack("hhqqi4x", fcntl.F_WRLCK if write else fcntl.F_RDLCK, 0, 0, 1, 0)
    descriptor = os.open(path, os.O_RDWR if write else os.O_RDONLY)
    try:
        try:
            if hasattr(fcntl, "F_OFD_SETLK"):
                fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, request)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise BusyError from None
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP):
                raise
        yield
    finally:
        os.close(descriptor)
