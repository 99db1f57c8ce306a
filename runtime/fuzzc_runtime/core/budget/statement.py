"""What a ledger reports."""

from dataclasses import dataclass, field
from datetime import datetime

from fuzzc_runtime.core.budget.amounts import Amounts
from fuzzc_runtime.core.budget.renyi import Filter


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
    filter: Filter | None = field(default=None, kw_only=True)
    """That of a Rényi ledger, whose `spent` and `left` count against its bounds."""

    @property
    def left(self) -> Amounts:
        """What may still be spent."""
        return {name: most - self.spent[name] for name, most in self.allowed.items()}

    @property
    def allowed(self) -> Amounts:
        return self.filter.bounds if self.filter else self.limit


@dataclass(frozen=True)
class Statement(Balance):
    """A balance with the entries that led to it, oldest first."""

    entries: tuple[Entry, ...]
