"""The thread runner."""

import os
import signal
import threading
from functools import partial

import numpy as np
import pytest

from fuzzc_runtime import InputError, threads
from fuzzc_runtime.threads import run_in_parallel, thread_count


@pytest.fixture(autouse=True)
def many_cpus(monkeypatch):
    monkeypatch.setattr(threads, "_available_cpus", lambda: 64)
    monkeypatch.setenv("FUZZC_THREADS", "3")


@pytest.mark.parametrize(("setting", "count"), [("", 8), ("1", 1), (" 2 ", 2), ("100", 8)])
def test_thread_count(setting, count, monkeypatch):
    monkeypatch.setenv("FUZZC_THREADS", setting)
    assert thread_count() == count


@pytest.mark.parametrize("setting", ["0", "-1", "two", "1.5", "²"])
def test_a_bad_setting_is_named(setting, monkeypatch):
    monkeypatch.setenv("FUZZC_THREADS", setting)
    with pytest.raises(InputError, match="FUZZC_THREADS"):
        thread_count()


def test_tasks_run_together_with_the_caller_and_without_warnings():
    meeting = threading.Barrier(3, timeout=60)

    def task():
        meeting.wait()
        return threading.get_ident(), np.ones(1) / 0

    runners = {runner for runner, _ in run_in_parallel([task] * 3)}
    assert len(runners) == 3 and threading.get_ident() in runners


def test_results_keep_their_order_when_nested():
    def row(base):
        return run_in_parallel([partial(pow, base, n) for n in range(5)])

    expected = [[base**n for n in range(5)] for base in range(20)]
    assert run_in_parallel([partial(row, base) for base in range(20)]) == expected
    assert run_in_parallel([]) == []


def test_the_first_failure_is_raised_and_no_thread_outlives_it():
    before = threading.active_count()
    with pytest.raises(ValueError, match="first"):
        run_in_parallel([partial(int, text) for text in ["1", "first", "second", "4"]])
    assert threading.active_count() == before


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_stops_the_remaining_tasks():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    started = []

    def task():
        started.append(None)
        if threading.current_thread() is threading.main_thread():
            signal.raise_signal(signal.SIGINT)
        threading.Event().wait(0.01)

    try:
        with pytest.raises(KeyboardInterrupt):
            run_in_parallel([task] * 2000)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(started) < 2000


def test_the_caller_does_the_work_if_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert run_in_parallel([partial(abs, -n) for n in range(4)]) == [0, 1, 2, 3]
