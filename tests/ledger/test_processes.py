"""Real processes that race for a ledger, and die while they hold it."""

import multiprocessing
import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from fuzzc_runtime import BudgetError
from fuzzc_runtime.core.budget import database, records
from fuzzc_runtime.core.budget.statement import Entry
from fuzzc_runtime.ledger import Ledger
from tests.ledger.costs import admitting

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")


def start(work):
    process = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    process.start()
    return process


def race(work, count):
    barrier = multiprocessing.get_context("fork").Barrier(count)
    processes = [start(lambda: (barrier.wait(30), work())) for _ in range(count)]
    for process in processes:
        process.join(120)
    assert [process.exitcode for process in processes] == [0] * count


def release(log):
    with log.open("ab", buffering=0) as file:
        file.write(b".")


@pytest.mark.parametrize("kind", ["epsilon", "renyi"])
def test_racing_processes_and_threads_spend_exactly_the_budget(tmp_path, kind):
    _, costs = admitting(tmp_path / "l", 60, kind)

    def spend_until_refused(_):
        with pytest.raises(BudgetError, match="over budget"):
            for _ in range(61):
                Ledger(tmp_path / "l").charge("f", costs)
                release(tmp_path / "log")

    def work():
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(spend_until_refused, range(2)))

    race(work, 4)
    assert (tmp_path / "log").stat().st_size == 60
    assert len(Ledger(tmp_path / "l").statement().entries) == 60


def test_one_of_several_racing_creators_wins(tmp_path):
    def work():
        with suppress(BudgetError):
            Ledger.create(tmp_path / "l", rho=1)
            release(tmp_path / "log")

    race(work, 4)
    assert (tmp_path / "log").stat().st_size == 1
    assert Ledger(tmp_path / "l").statement().left == {"rho": 1}


@pytest.mark.parametrize(("kind", "kills"), [("rho", 40), ("renyi", 15)])
def test_a_kill_at_a_random_moment_leaves_no_release_uncharged(tmp_path, kind, kills):
    (ledger, costs), log = admitting(tmp_path / "l", 10**9, kind), tmp_path / "log"
    running = multiprocessing.get_context("fork").Semaphore(0)

    def work():
        running.release()
        while True:
            ledger.charge("f", costs)
            release(log)

    log.touch()
    rng, unreleased = random.Random(0), 0
    for _ in range(kills):
        process = start(work)
        assert running.acquire(timeout=30)
        time.sleep(rng.uniform(0, 0.04))
        process.kill()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        surplus = len(Ledger(tmp_path / "l").statement().entries) - log.stat().st_size
        assert surplus in (unreleased, unreleased + 1)
        unreleased = surplus
    assert log.stat().st_size > 0


@pytest.mark.parametrize("kind", ["rho", "renyi"])
def test_a_kill_with_the_file_half_written_is_rolled_back(tmp_path, kind):
    path = tmp_path / "l"
    ledger, costs = admitting(path, 2, kind)
    kept = ledger.charge("kept", costs)
    before = path.read_bytes()

    def work():
        with database.transaction(path, write=True) as connection:
            connection.execute("PRAGMA cache_size = 1")  # A long entry then spills into the file.
            entry = Entry(datetime.now(UTC), "x" * 10**6, 1, kept.amounts)
            records.append(connection, records.read_balance(connection), entry)
            os.kill(os.getpid(), signal.SIGKILL)

    start(work).join()
    assert path.read_bytes() != before
    ledger.charge("next", costs)
    assert [entry.export for entry in ledger.statement().entries] == ["kept", "next"]


def test_a_kill_during_create_leaves_the_name_free(tmp_path):
    def work():
        with database.creation(tmp_path / "l"):
            os.kill(os.getpid(), signal.SIGKILL)

    start(work).join()
    assert Ledger.create(tmp_path / "l", rho=1).statement().left == {"rho": 1}
