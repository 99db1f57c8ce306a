"""The `fuzzc` command. Only this package reads arguments and writes output."""

from __future__ import annotations

import gc
import importlib
import sys
from collections.abc import Sequence

from fuzzc.cli import standard_streams
from fuzzc.cli.errors import RefusedError, UsageError
from fuzzc.cli.options import parse
from fuzzc.diagnostics import OUR_FAULT, CompileError
from fuzzc_runtime import BudgetError, InputError

_INTERRUPTED, _PIPE_CLOSED = 130, 141


def script() -> int:
    """`main`, as a whole process: searching it for garbage early and at exit is time lost."""
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    standard_streams.prepare()
    try:
        options = parse(arguments)
        # Each command imports only what it needs: `check` never loads NumPy.
        status: int = importlib.import_module(f"fuzzc.cli.{options.command}").command(options)
        sys.stdout.flush()
    except (KeyboardInterrupt, Exception) as error:
        standard_streams.flush_or_discard(sys.stdout)
        quiet = isinstance(error, KeyboardInterrupt | BrokenPipeError)
        notes = [f"fuzzc: {note}" for note in getattr(error, "__notes__", ())]
        standard_streams.tell(*([] if quiet else [_message(error)]), *notes)
        if quiet:
            return _INTERRUPTED if isinstance(error, KeyboardInterrupt) else _PIPE_CLOSED
        return 2 if isinstance(error, UsageError) else 1
    return status


def _message(error: BaseException) -> str:
    if isinstance(error, CompileError):
        return str(error)
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"fuzzc: error: {place}{error.strerror or error}"
    if isinstance(error, MemoryError):
        return "fuzzc: error: out of memory: use fewer keys, or a smaller --size"
    if isinstance(error, UsageError | RefusedError | InputError | BudgetError):
        return f"fuzzc: error: {error}"
    return f"fuzzc: internal error: {type(error).__name__}: {error}\n{OUR_FAULT}"
