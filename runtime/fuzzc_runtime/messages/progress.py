"""The progress of a long read."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2


@contextmanager
def progress(name: str, total: int) -> Iterator[Callable[[float], None]]:
    """Give a function that shows how much of `total` is done, if a long read has a terminal."""
    terminal = sys.stderr if sys.stderr is not None and sys.stderr.isatty() else None
    due = time.monotonic() + _QUIET_SECONDS
    line = ""

    def show(done: float) -> None:
        nonlocal due, line
        if terminal is not None and time.monotonic() >= due:
            due = time.monotonic() + _REDRAW_SECONDS
            line = f"reading {name}: {done / max(total, 1):4.0%}"
            print(f"\r{line}", end="", file=terminal, flush=True)

    try:
        yield show
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=terminal, flush=True)
