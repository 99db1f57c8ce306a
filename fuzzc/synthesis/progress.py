"""The progress of a synthesis, on standard error."""

from __future__ import annotations

import shutil
import sys
from contextlib import suppress

from fuzzc.synthesis.labels import printable


class Progress:
    """One line that is redrawn on a terminal. A log may get one for each tenth of the budget."""

    def __init__(self, *, logged: bool) -> None:
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._logged, self._tenths, self._width = logged, 0, 0

    def __call__(self, spent: float, step: str) -> None:
        line = f"{spent:4.0%} of the budget spent: {printable(step)}"
        if self._terminal:
            line = line[: shutil.get_terminal_size().columns - 1]
            self._write(f"\r{line:{self._width}}")
            self._width = len(line)
        elif self._logged and int(10 * spent + 0.01) > self._tenths:
            self._tenths = int(10 * spent + 0.01)
            self._write(f"{line}\n")

    def clear(self) -> None:
        if self._width:
            self._write(f"\r{'':{self._width}}\r")
            self._width = 0

    def _write(self, text: str) -> None:
        """A release is not given up because nobody reads this."""
        with suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)
