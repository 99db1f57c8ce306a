"""A privacy budget that lasts across calls, processes and crashes.

The storage modules are imported where they are used, so that only a ledger's user loads sqlite3.
"""

import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from fuzzc_runtime.core.budget.accounting import price
from fuzzc_runtime.core.budget.amounts import Amounts, Number, format_amounts, parse_limit
from fuzzc_runtime.core.budget.costs import Cost
from fuzzc_runtime.core.budget.renyi import filter_for
from fuzzc_runtime.core.budget.statement import Balance, Entry, Statement
from fuzzc_runtime.errors import BudgetError


class Ledger:
    """A file that holds a privacy budget and what was spent of it. Give it to a call as `budget`.

    The object holds only the file's absolute path, so it can be pickled, inherited through a fork
    and shared by threads and processes.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        """Open an existing ledger, and check all of it. A mistyped path never makes a new budget.

        Raises:
            BudgetError: The file is missing, damaged or not a ledger.
        """
        from fuzzc_runtime.core.budget import database, records

        self._path = Path(os.path.realpath(path))
        with database.transaction(self._path, write=False) as connection:
            records.audit(connection)

    @classmethod
    def create(
        cls,
        path: str | os.PathLike[str],
        *,
        epsilon: Number | None = None,
        delta: Number | None = None,
        rho: Number | None = None,
        composition: Literal["renyi"] | None = None,
    ) -> "Ledger":
        """Make a ledger with a limit in (ε, δ) or in ρ, and open it.

        A limit is an `int`, a `Fraction`, text such as `"1/3"`, or a `float`, which counts as its
        shortest decimal.

        Args:
            path: Where to make the file. It should be on a local disk.
            epsilon: The ε that all releases together may spend.
            delta: Their δ, which is 0 by default.
            rho: Their ρ of zero-concentrated privacy, in place of `epsilon` and `delta`.
            composition: `"renyi"` for a Rényi filter, which admits far more small releases within
                an `epsilon` and a `delta` above 0. By default, costs are added up.

        Raises:
            ValueError: The limit is not valid.
            BudgetError: The file cannot be made, or exists. It is never replaced.
        """
        from fuzzc_runtime.core.budget import database, records

        limit = parse_limit(epsilon, delta, rho)
        if composition not in (None, "renyi"):
            raise ValueError(f'composition must be "renyi" or left out, not {composition!r}')
        kept = filter_for(limit) if composition else None
        # The other kinds stay in format 1, which earlier releases read.
        with database.creation(Path(path).absolute(), 2 if kept else 1) as connection:
            records.start(connection, limit, kept)
        return cls(path)

    def check(self, costs: Sequence[Cost]) -> None:
        """Refuse a call that does not fit now, before its work is done. Nothing is reserved."""
        from fuzzc_runtime.core.budget import database, records

        with database.transaction(self._path, write=False) as connection:
            self._afford(costs, records.read_balance(connection))

    def charge(self, export: str, costs: Sequence[Cost]) -> Entry | None:
        """Spend a call's cost, or refuse and spend nothing. Release only after this returns.

        A free call has no entry. An exception that comes once the entry is in has a note of it.
        """
        from fuzzc_runtime.core.budget import database, records

        entry = None
        try:
            with database.transaction(self._path, write=True) as connection:
                balance = records.read_balance(connection)
                amounts = self._afford(costs, balance)
                if any(amounts.values()):
                    entry = Entry(datetime.now(UTC), export, _releases(costs), amounts)
                    records.append(connection, balance, entry)
            return entry
        except BaseException as error:
            if entry is not None:
                self._note_if_kept(entry, error)
            raise

    def _note_if_kept(self, entry: Entry, error: BaseException) -> None:
        """Only the file knows on which side of the commit a charge was cut short."""
        try:
            kept = self.statement().entries
        except BaseException:
            doubt = f"this release may have been {charged(self, entry)}"
            error.add_note(f"{doubt}: `fuzzc ledger show` will tell")
        else:
            if any((x.when, x.amounts) == (entry.when, entry.amounts) for x in kept):
                note_charge(error, self, entry)

    def statement(self) -> Statement:
        """Read the ledger as it stands at one moment.

        Returns:
            An object whose `limit`, `spent` and `left` map `"epsilon"` and `"delta"`, or `"rho"`,
                to fractions. Its `entries` are the charges, oldest first, each with `when` (in
                UTC), `export`, `releases` and `amounts`. In a Rényi ledger `spent`, `left` and
                `amounts` map `"renyi"` and `"delta"`, and only the `limit` is a guarantee.
        """
        from fuzzc_runtime.core.budget import database, records

        with database.transaction(self._path, write=False) as connection:
            balance = records.audit(connection)
            entries = records.read_entries(connection, list(balance.spent))
        return Statement(balance.limit, balance.spent, entries, filter=balance.filter)

    def __repr__(self) -> str:
        return f"Ledger({str(self._path)!r})"

    def _afford(self, costs: Sequence[Cost], balance: Balance) -> Amounts:
        asked, left = price(costs, balance.filter or balance.limit), balance.left
        short = [name for name in asked if asked[name] > left[name]]
        if not short:
            return asked
        releases = _releases(costs)
        call = "this release costs" if releases == 1 else f"these {releases:,} releases cost"
        if "delta" in short and balance.limit["delta"] == 0:
            remedy = "Use pure noise such as `laplace`, or a ledger made with --delta"
        elif balance.filter and not any(balance.spent.values()):
            remedy = "A Rényi ledger suits many small releases: add more noise, or use another kind"
        else:
            remedy = "Make fewer releases, or add more noise"
        raise BudgetError(
            f"over budget: {call} {format_amounts(asked, round_up=True)}, but the ledger "
            f"{self._path} has {format_amounts(left, round_up=False)} left. "
            f"Nothing was released or spent. {remedy}."
        )


def charged(ledger: Ledger, entry: Entry) -> str:
    return f"charged {format_amounts(entry.amounts, round_up=True)} to the ledger {ledger._path}"


def note_charge(error: BaseException, ledger: Ledger, entry: Entry) -> None:
    error.add_note(f"this release was {charged(ledger, entry)}; another would be charged again")


def _releases(costs: Sequence[Cost]) -> int:
    return max(int(cost.releases) for cost in costs)
