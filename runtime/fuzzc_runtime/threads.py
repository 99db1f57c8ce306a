"""Running independent pieces of NumPy work on several cores.

Threads live for one call only. With no pool to inherit, a forked child has nothing to repair.
"""

import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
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


def run_in_parallel(tasks: Iterable[Callable[[], T]]) -> list[T]:
    """The tasks' results, in order. NumPy's floating-point warnings are off while they run.

    While one thread makes the next task, as by decoding a file, the others run theirs.
    After an exception or Ctrl-C no further task starts, and it is raised once those under way end.
    """
    pending = iter(tasks)
    with np.errstate(all="ignore"):
        head = [] if _inside_task.get() else list(itertools.islice(pending, thread_count()))
        if len(head) <= 1:
            return [task() for task in itertools.chain(head, pending)]
    return _run_on_threads(itertools.chain(handed_over(head), pending), len(head))


@contextmanager
def on_one_thread() -> Iterator[None]:
    """For work that is one of the tasks of a scheduler with threads of its own."""
    token = _inside_task.set(True)
    try:
        yield
    finally:
        _inside_task.reset(token)


def handed_over(tasks: list[T]) -> Iterator[T]:
    """A task may hold much, so none is kept once it is given out."""
    while tasks:
        yield tasks.pop(0)


def _available_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _run_on_threads(tasks: Iterator[Callable[[], T]], count: int) -> list[T]:
    taking, indices = threading.Lock(), itertools.count()
    stopped = False  # Ctrl-C could leave the lock inside an `Event` held.
    results: dict[int, T] = {}
    failures: dict[int, BaseException] = {}

    def run_next() -> None:
        nonlocal stopped
        index = -1
        try:
            with taking:
                index = next(indices)
                task = None if stopped else next(tasks, None)
            if task is None:
                stopped = True
            else:
                results[index] = task()
        except BaseException as failure:
            failures[index] = failure
            stopped = True

    def work() -> None:
        with on_one_thread(), np.errstate(all="ignore"):
            while not stopped:
                run_next()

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
        stopped = True
        for thread in started:
            thread.join()
    if failures:
        # An interrupt comes before any error; then the error that one thread alone would have met.
        raise failures[min(failures, key=lambda i: (isinstance(failures[i], Exception), i))]
    return [results[index] for index in range(len(results))]
