"""Threads, forks and kills together: releases never outnumber charges, and nobody hangs."""

import os
import random
import signal
import sqlite3
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest

from fuzzc_runtime import BudgetError, Ledger
from fuzzc_runtime.core.budget import database, records
from tests.evidence.seeds import sized
from tests.forking import exit_code, forked, needs_fork
from tests.ledger.costs import admitting, cost

pytestmark = needs_fork
BUDGET = sized(150, 2000)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs locks on descriptors")


@pytest.fixture(autouse=True)
def slow_connections(monkeypatch):
    """Pauses before closing and before committing make a rare race a common one."""

    class Slow(sqlite3.Connection):
        def close(self):
            time.sleep(random.uniform(0, 0.002))
            super().close()

        def execute(self, statement, *values):
            if statement == "COMMIT":
                time.sleep(random.uniform(0, 0.002))
            return super().execute(statement, *values)

    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Slow))


class Crowd:
    """Spenders of one ledger, who note each release in a log under a name of its own."""

    def __init__(self, folder, link, kind="rho"):
        self.path, self.log = folder / "ledger", folder / "log"
        _, self.costs = admitting(self.path, BUDGET, kind)
        link(self.path, folder / "alias")
        self.ledgers = [Ledger(self.path), Ledger(folder / "alias")]
        self.log.touch()

    def release(self):
        name = os.urandom(8).hex()
        try:
            random.choice(self.ledgers).charge(name, self.costs)
        except BudgetError as refusal:
            assert "over budget" in str(refusal)
            return False
        with self.log.open("ab", buffering=0) as log:
            log.write(f"{name}\n".encode())
        return True

    def released(self):
        return self.log.read_text().split()

    def spend(self):
        while self.release():
            pass

    def spend_through_children(self):
        while self.release():
            assert exit_code(forked(self.release)) == 0

    def spend_and_copy(self):
        while self.release():
            for _ in range(10):
                self.path.read_bytes()
                time.sleep(0.001)

    def process(self, *others):
        def work():
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(lambda job: job(), [self.spend, self.spend, *others]))

        return forked(work, seconds=BUDGET)

    def unreleased(self, processes):
        """Wait for the budget to run out, and count the charges that no release followed."""
        assert [exit_code(process) for process in processes] == [0] * len(processes)
        charged = {entry.export for entry in Ledger(self.path).statement().entries}
        released = self.released()
        assert len(released) <= len(charged) == BUDGET
        assert set(released) <= charged
        return len(charged) - len(released)


@pytest.mark.parametrize(
    ("descriptor_locks", "kind"), [(True, "rho"), (False, "rho"), (True, "renyi")]
)
def test_threads_and_forks_and_kills(tmp_path, monkeypatch, descriptor_locks, kind):
    if not descriptor_locks:
        monkeypatch.delattr("fcntl.F_OFD_SETLK", raising=False)
    crowd, rng = Crowd(tmp_path, os.symlink, kind), random.Random(0)
    processes = [crowd.process(crowd.spend_through_children) for _ in range(4)]
    kills, orphans = 8, 8
    for _ in range(kills):
        time.sleep(rng.uniform(0.05, 0.2))
        victim = processes.pop(rng.randrange(len(processes)))
        os.kill(victim, signal.SIGKILL)
        assert exit_code(victim) in (0, -signal.SIGKILL)
        processes.append(crowd.process(crowd.spend_through_children))
    # Each of a victim's three threads may have paid, and its child may still be writing the log.
    assert crowd.unreleased(processes) <= 3 * kills + orphans


@on_linux
def test_hard_links_and_other_code_that_opens_the_file(tmp_path):
    crowd = Crowd(tmp_path, os.link)
    assert crowd.unreleased([crowd.process(crowd.spend_and_copy) for _ in range(4)]) == 0


@on_linux
def test_copying_the_file_during_a_charge_lets_nobody_in(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.05)
    ledger = Ledger.create(tmp_path / "l", rho=1)
    begun, begin = os.pipe()

    def latecomer():
        os.read(begun, 1)
        with pytest.raises(BudgetError, match="stayed locked"):
            ledger.charge("f", [cost(rho=1)])

    child = forked(latecomer)
    with database.transaction(tmp_path / "l", write=True):
        (tmp_path / "l").read_bytes()
        os.write(begin, b".")
        assert exit_code(child) == 0


@pytest.mark.parametrize("kind", ["rho", "renyi"])
def test_a_child_forked_during_a_charge_can_charge(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 10)
    ledger, costs = admitting(tmp_path / "l", 2, kind)
    inside, append = threading.Event(), records.append
    monkeypatch.setattr(records, "append", lambda *a: (append(*a), inside.set(), time.sleep(0.1)))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(ledger.charge, "parent", costs)
        assert inside.wait(30)
        assert exit_code(forked(lambda: ledger.charge("child", costs))) == 0
    assert [entry.export for entry in ledger.statement().entries] == ["parent", "child"]


def test_waiting_for_one_ledger_delays_no_other_and_no_fork(tmp_path):
    locked, free = (Ledger.create(tmp_path / name, rho=2) for name in "ab")
    with ThreadPoolExecutor(1) as pool, closing(sqlite3.connect(tmp_path / "a")) as other:
        other.execute("BEGIN EXCLUSIVE")
        waiting = pool.submit(locked.charge, "f", [cost(rho=1)])
        time.sleep(0.05)
        free.charge("f", [cost(rho=1)])
        assert exit_code(forked(lambda: free.charge("f", [cost(rho=1)]))) == 0
        assert not waiting.done()
    assert (locked.statement().left, free.statement().left) == ({"rho": 1}, {"rho": 0})


def test_a_journal_never_undoes_what_was_charged_through_another_link(tmp_path):
    first = Ledger.create(tmp_path / "a", rho=5)
    os.link(tmp_path / "a", tmp_path / "b")

    def die_with_a_journal():
        with database.transaction(tmp_path / "a", write=True) as connection:
            # A long entry spills into the file, and before that the journal is made ready.
            connection.execute("PRAGMA cache_size = 1")
            connection.execute("UPDATE totals SET spent = spent || ''")
            connection.execute("INSERT INTO entries VALUES (1, '', zeroblob(99999), 1, 1, 1, 1)")
            os.kill(os.getpid(), signal.SIGKILL)

    whole = (tmp_path / "a").read_bytes()
    assert exit_code(forked(die_with_a_journal)) == -signal.SIGKILL
    (tmp_path / "a").write_bytes(whole)  # as if it had died just before its first write
    Ledger(tmp_path / "b").charge("kept", [cost(rho=1)])
    with pytest.raises(BudgetError, match="other hard links. Move .*a-journal aside"):
        first.statement()
    (tmp_path / "a-journal").unlink()
    assert first.statement().left == {"rho": 4}
