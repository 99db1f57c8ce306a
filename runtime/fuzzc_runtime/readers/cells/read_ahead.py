"""Parsing the blocks of a text file on several threads, while they are used in order.

Rows can be numbered only once the blocks before them are parsed. So each thread of a pass, having
loaded a batch, parses blocks for later ones. No thread is started beside those of the pass.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Generic, NoReturn, Protocol, TypeVar

from fuzzc_runtime.core.passes.block_cache import keep_heap
from fuzzc_runtime.threads import run_in_parallel, thread_count

_MOST_BYTES = 64 << 20


class Sized(Protocol):
    """A parsed block: the lines that it covers, and the bytes that it holds."""

    @property
    def size(self) -> tuple[int, int]: ...


T = TypeVar("T")
S = TypeVar("S", bound=Sized)


class Once(Generic[T]):
    """Work that is done by the first thread to ask for it. If it fails, the next tries again."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work: Callable[[], T] | None = work
        self._lock = threading.Lock()
        self.done: list[T] = []

    def __call__(self) -> T:
        with self._lock:
            if self._work is not None:
                self.done, self._work = [self._work()], None
            return self.done[0]


class ReadAhead(Generic[S]):
    """The results of `tasks`, in order. An error, of a task or the iterator, waits for its turn."""

    def __init__(self, tasks: Iterator[Callable[[], S]], batch_lines: int) -> None:
        self._tasks, self._batch_lines = tasks, batch_lines
        self._queue: deque[Once[S]] = deque()
        self._taking = threading.Lock()
        self._stopped = False
        keep_heap()

    def __iter__(self) -> Iterator[S]:
        while True:
            if not self._queue:
                self._fill(self._batch_lines)
            if not self._queue:
                self._take()
            if not self._queue:
                return
            yield self._queue.popleft()()

    def fill(self) -> None:
        """Parse until there is a batch for each thread to take, and one more."""
        self._fill((thread_count() + 1) * self._batch_lines)

    def _fill(self, lines: int) -> None:
        if self._lacks(lines):
            run_in_parallel([partial(self._work, lines)] * thread_count())

    def _lacks(self, lines: int) -> bool:
        sizes = [result.size for task in self._queue.copy() for result in task.done]
        few = sum(x for x, _ in sizes) < lines and sum(x for _, x in sizes) < _MOST_BYTES
        return few and not self._stopped

    def _work(self, lines: int) -> None:
        try:
            while self._lacks(lines) and (task := self._take()):
                task()
        except BaseException as failure:
            self._stopped = True
            if not isinstance(failure, Exception):  # Ctrl-C does not wait.
                raise

    def _take(self) -> Once[S] | None:
        with self._taking:
            try:
                task = next(self._tasks, None)
            except Exception as error:
                task = partial(_raise, error)
            if task is None:
                return None
            self._queue.append(once := Once(task))
            return once


def _raise(error: Exception) -> NoReturn:
    raise error
