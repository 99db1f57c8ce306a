"""Running independent pieces of NumPy work on several cores.

Threads live for one call only. With no pool to inherit, a forked child has nothing to repair.
"""

import os
import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from fuzzc_runtime.errors import InputError

T = TypeVar("T")

MOST_THREADS = 8

# A task that asks for threads of its own gets none: the cores are already taken.
_inside_task = ContextVar("inside_task", default=False)


def thread_count() -> int:
    """How many threads to use: the available CPUs, at most 8 and at most `FUZZC_THREADS`."""
    setting = os.environ.get("FUZZC_THREADS", "").strip() or str(MOST_THREADS)
    if not (setting.isdecimal() and len(setting) < 10 and int(setting) >= 1):
        raise InputError(
            f"FUZZC_THREADS is {setting!r}: set it to a number of threads, such as 1, or unset it"
        )
    return min(_available_cpus(), MOST_THREADS, int(setting))


def run_in_parallel(tasks: Sequence[Callable[[], T]]) -> list[T]:
    """The tasks' results, in order. NumPy's floating-point warnings are off while they run.

    After an exception or Ctrl-C no further task starts, and it is raised once those under way end.
    """
    count = min(thread_count(), len(tasks))
    if count <= 1 or _inside_task.get():
        with np.errstate(all="ignore"):
            return [task() for task in tasks]
    return _run_on_threads(tasks, count)


def _available_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _run_on_threads(tasks: Sequence[Callable[[], T]], count: int) -> list[T]:
    waiting = list(reversed(range(len(tasks))))
    taking = threading.Lock()
    results: dict[int, T] = {}
    failures: dict[int, BaseException] = {}

    def take() -> int | None:
        with taking:
            return waiting.pop() if waiting else None

    def abandon() -> None:
        with taking:
            waiting.clear()

    def work() -> None:
        token = _inside_task.set(True)
        try:
            with np.errstate(all="ignore"):
                while (index := take()) is not None:
                    try:
                        results[index] = tasks[index]()
                    except BaseException as failure:
                        failures[index] = failure
                        abandon()
        finally:
            _inside_task.reset(token)

    started = []
    try:
        for _ in range(count - 1):
            thread = threading.Thread(target=work, name="fuzzc")
            try:
                thread.start()
            except RuntimeError:  # the system has no thread to spare; fewer will do
                break
            started.append(thread)
        work()
    finally:
        abandon()
        for thread in started:
            thread.join()
    if failures:
        # An interrupt comes before any error; then the error that one thread alone would have met.
        raise failures[min(failures, key=lambda i: (isinstance(failures[i], Exception), i))]
    return [results[index] for index in range(len(tasks))]
