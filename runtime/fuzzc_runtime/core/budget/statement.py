"""What a ledger reports."""

from dataclasses import dataclass
from datetime import datetime

from fuzzc_runtime.core.budget.amounts import Amounts


@dataclass(frozen=True)
class Entry:
    """One charged call. `releases` is the most that it made of any private parameter."""

    when: datetime
    export: str
    releases: int
    amounts: Amounts


@dataclass(frozen=True)
class Balance:
    """A ledger's limit, and how much of it is gone."""

    limit: Amounts
    spent: Amounts

    @property
    def left(self) -> Amounts:
        """What may still be spent."""
        return {name: limit - self.spent[name] for name, limit in self.limit.items()}


@dataclass(frozen=True)
class Statement(Balance):
    """A balance with the entries that led to it, oldest first."""

    entries: tuple[Entry, ...]
