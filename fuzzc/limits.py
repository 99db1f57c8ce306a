"""How large a program may be, and a stack deep enough for any program within those limits."""

import errno
import gc
import os
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

from fuzzc.accounting.amounts import FINEST_BITS
from fuzzc_runtime import forks

MAX_SOURCE_BYTES = 4_000_000
"""Size of one file."""

MAX_KEY_FILE_BYTES = 100_000_000
"""Size of a file given as `-D name=@file`."""

MAX_IMPORT_DEPTH = 100
"""Files that import one another in a chain."""

MAX_NESTING = 20_000
"""Depth of an expression or a type as written. A run of `let` and `bind` is one level."""

MAX_TYPE_SIZE = 50_000
"""Parts of one type, with every alias written out."""

MAX_TYPE_DEPTH = 500
"""Depth of one type, with every alias written out."""

MAX_EXPORT_DEPTH = 80
"""Depth of the type of an export's parameter or result. Python reads only so many brackets."""

MAX_STATIC_BITS = FINEST_BITS // 2
"""Bits in the numerator, and in the denominator, of a static number."""

MAX_FOLDED_ENTRIES = 10_000
"""Entries of a static list for which arithmetic gives a static list again."""

MAX_KEYS = 100_000_000
"""Keys of one vector, and entries of any array for one row and one draw."""

MAX_TILED_ENTRIES = 10_000_000_000
"""Entries of an array that is never held whole, such as the bins of a quantile in each group."""

MAX_REPEATS = 10**12
"""Steps of one loop, and rows or keys kept for one person."""

MAX_TOP_K = 1_000
"""The keys that one `top_k` chooses. Each selection is code of its own."""

MAX_INSTANCES = 5_000
"""Distinct uses of definitions that have `[parameters]`."""

MAX_CHECKING_STEPS = 300_000
"""Expressions checked in all. One inside a definition counts again at each distinct use."""

MAX_NOISE_SCALE = 10**100
"""A noise scale or rate lies between this and its reciprocal, where float64 can carry it."""

MAX_OPERATIONS = 100_000
"""Array operations in one export."""

MAX_INLINING_STEPS = 1_000_000
"""Expressions evaluated while one export is lowered."""

MAX_AXES = 24
"""Axes of one array. NumPy broadcasts over at most 32, and the runtime adds a few."""

MAX_LOOP_DEPTH = 16
"""Loops inside one another. Python allows 20 nested blocks."""

MAX_BLOCK_DEPTH = 97
"""Loops and passes inside one another. Python reads 99 levels of indentation; an export uses 2."""

MAX_SQL_TOKENS = 50_000
"""Words, literals and signs in a file of SQL."""

MAX_SQL_NESTING = 100
"""Brackets and `CASE` inside one another."""

MAX_SQL_DEPTH = 500
"""Operations inside one another in one expression of SQL, as in a long sum."""

MAX_SQL_TERMS = 30_000
"""Terms of one expression of SQL, with its aliases, subqueries and tests for NULL written out."""

MAX_SQL_TABLES = 64
"""Tables and subqueries that a query reads. One of `WITH` counts again at each use."""

MAX_SQL_INFERRED_KEYS = 10_000
"""Whole numbers between bounds that are taken as public keys, when there is no δ."""

_STACK_BYTES = 255 * 2**20  # Windows allows only less than 256 MiB
_RECURSION_DEPTH = 400_000
_FRAME_SLOTS = 2**17
_THREAD_NAME = "fuzzc-deep-stack"

Result = TypeVar("Result")


class _Interpreter:
    """The recursion limit and the collector belong to all threads, so compilations take turns."""

    def __init__(self) -> None:
        self.turn = threading.Lock()
        self._usual: tuple[int, bool] | None = None

    def deepen(self) -> None:
        self._usual = sys.getrecursionlimit(), gc.isenabled()
        sys.setrecursionlimit(max(self._usual[0], _RECURSION_DEPTH))
        gc.disable()  # nearly all that a compiler makes stays alive, so looking is wasted

    def restore(self) -> None:
        if self._usual is not None:
            depth, collecting = self._usual
            sys.setrecursionlimit(depth)
            if collecting:
                gc.enable()
            self._usual = None

    def after_fork(self) -> None:
        """A compilation that was under way has no thread in the child to end it."""
        self.turn = threading.Lock()
        self.restore()


_INTERPRETER = _Interpreter()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_INTERPRETER.after_fork)


def with_deep_stack(function: Callable[[], Result]) -> Result:
    """Call `function` where it may recurse over the deepest program that the limits allow.

    It runs on a daemon thread, so Ctrl-C reaches the caller at once and the process can end.
    """
    if threading.current_thread().name == _THREAD_NAME:
        return function()
    results: list[Result] = []
    errors: list[BaseException] = []

    def work() -> None:
        with _INTERPRETER.turn:
            try:
                _INTERPRETER.deepen()
                results.append(function())
            except BaseException as error:
                errors.append(error)
            finally:
                _INTERPRETER.restore()

    # CPython maps memory for frames in small pieces, and unmaps each as soon as it is left, so
    # recursion back and forth over an edge spends its time in the kernel. One oversized frame
    # makes it map a piece with room for all the others.
    work.__code__ = work.__code__.replace(co_stacksize=_FRAME_SLOTS)
    worker = threading.Thread(target=work, name=_THREAD_NAME, daemon=True)
    _start_deep(worker)
    while worker.is_alive():
        worker.join(0.1)  # an endless wait cannot be interrupted on Windows
    if errors:
        raise errors.pop()
    return results[0]


def _start_deep(worker: threading.Thread) -> None:
    """On a smaller stack a program within the limits could crash the process, so none is tried."""
    with forks.SETTINGS:
        usual = threading.stack_size()
        try:
            threading.stack_size(_STACK_BYTES)
            worker.start()
        except (RuntimeError, ValueError) as error:
            raise OSError(
                errno.ENOMEM,
                f"the compiler needs a thread with a stack of {_STACK_BYTES >> 20} MiB ({error}): "
                "raise this process's limits on memory and threads",
            ) from None
        finally:
            threading.stack_size(usual)
