"""The tables of a ledger, and the checks that they agree with each other.

Totals are kept beside the entries, so that a charge reads two rows however long the history is.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from sqlite3 import Connection

from fuzzc_runtime.core.budget.amounts import Amounts
from fuzzc_runtime.core.budget.database import DamageError
from fuzzc_runtime.core.budget.renyi import Filter
from fuzzc_runtime.core.budget.statement import Balance, Entry

_TOTALS = """CREATE TABLE totals (
    name TEXT NOT NULL PRIMARY KEY,
    allowed TEXT NOT NULL,
    spent TEXT NOT NULL,
    checksum TEXT NOT NULL
) WITHOUT ROWID"""
_ENTRIES = """CREATE TABLE entries (
    id INTEGER PRIMARY KEY,
    time TEXT NOT NULL,
    export TEXT NOT NULL,
    releases TEXT NOT NULL,
    epsilon TEXT,
    delta TEXT,
    rho TEXT
)"""
_MEASURES = (("epsilon", "delta"), ("rho",))
_FRACTION = re.compile(r"([0-9]+)(?:/([1-9][0-9]*))?")


def start(connection: Connection, limit: Amounts, kept: Filter | None = None) -> None:
    """Lay out a new ledger with nothing spent."""
    connection.execute(_TOTALS)
    connection.execute(_ENTRIES)
    if kept:
        connection.execute("ALTER TABLE entries ADD COLUMN renyi TEXT")
    spent = dict.fromkeys(kept.bounds if kept else limit, Fraction(0))
    _write_balance(connection, Balance(limit, spent, filter=kept))


def append(connection: Connection, balance: Balance, entry: Entry) -> None:
    """Add an entry, and add its amounts to `balance`, which this transaction has read."""
    names = ", ".join(entry.amounts)
    connection.execute(
        f"INSERT INTO entries (time, export, releases, {names}) "
        f"VALUES (?, ?, ?{', ?' * len(entry.amounts)})",
        (
            entry.when.isoformat(timespec="microseconds"),
            entry.export.encode(errors="backslashreplace").decode(),  # Lone surrogates.
            _encode(Fraction(entry.releases)),
            *map(_encode, entry.amounts.values()),
        ),
    )
    spent = {name: amount + entry.amounts[name] for name, amount in balance.spent.items()}
    _write_balance(connection, replace(balance, spent=spent))


def read_balance(connection: Connection) -> Balance:
    """The totals, checked against their checksums and the number of the last entry."""
    rows = connection.execute("SELECT name, allowed, spent, checksum FROM totals").fetchall()
    last = _last_entry(connection)
    if any(checksum != _checksum(*fields, last) for *fields, checksum in rows):
        raise DamageError("its totals or its latest entries were altered")
    totals = {name: (_decode(allowed), _decode(spent)) for name, allowed, spent, _ in rows}
    for names in _MEASURES:
        if set(names) == set(totals):
            return Balance({n: totals[n][0] for n in names}, {n: totals[n][1] for n in names})
    if set(totals) == {"renyi", "delta", "order", "limit_epsilon", "limit_delta"}:
        names = "renyi", "delta"
        kept = Filter(int(totals["order"][0]), {n: totals[n][0] for n in names})
        limit = {n: totals[f"limit_{n}"][0] for n in ("epsilon", "delta")}
        return Balance(limit, {n: totals[n][1] for n in names}, filter=kept)
    raise DamageError("its limit is missing")


def audit(connection: Connection) -> Balance:
    """The balance, after checking every page, and that the entries add up to it."""
    if connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        raise DamageError("SQLite's integrity check fails")
    balance = read_balance(connection)
    for name, spent in balance.spent.items():
        groups = connection.execute(f"SELECT {name}, count(*) FROM entries GROUP BY {name}")
        if _sum([_decode(amount) * count for amount, count in groups]) != spent:
            raise DamageError(f"its entries do not add up to the {name} it has spent")
    return balance


def read_entries(connection: Connection, names: Sequence[str]) -> tuple[Entry, ...]:
    """Every entry, oldest first, with the amounts called `names`."""
    query = f"SELECT time, export, releases, {', '.join(names)} FROM entries ORDER BY id"
    return tuple(_entry(row, names) for row in connection.execute(query))


def _entry(row: Sequence[object], names: Sequence[str]) -> Entry:
    time, export, releases, *amounts = row
    try:
        when = datetime.fromisoformat(str(time))
    except ValueError:
        raise DamageError("an entry's time is unreadable") from None
    if not isinstance(export, str):
        raise DamageError("an entry's export is not text")
    spent = dict(zip(names, map(_decode, amounts), strict=True))
    return Entry(when, export, int(_decode(releases)), spent)


def _write_balance(connection: Connection, balance: Balance) -> None:
    last = _last_entry(connection)
    rows = dict(balance.allowed)
    if balance.filter:
        rows["order"] = Fraction(balance.filter.order)
        rows |= {f"limit_{name}": amount for name, amount in balance.limit.items()}
    for name, allowed in rows.items():
        fields = (name, _encode(allowed), _encode(balance.spent.get(name, Fraction(0))))
        connection.execute(
            "REPLACE INTO totals VALUES (?, ?, ?, ?)", (*fields, _checksum(*fields, last))
        )


def _last_entry(connection: Connection) -> int:
    return int(connection.execute("SELECT max(id) FROM entries").fetchone()[0] or 0)


def _checksum(*fields: object) -> str:
    return sha256(" ".join(map(str, fields)).encode()).hexdigest()


def _sum(terms: Sequence[Fraction]) -> Fraction:
    """By halves, so that few additions involve the long denominator that unlike terms build up."""
    if len(terms) <= 16:
        return sum(terms, Fraction(0))
    middle = len(terms) // 2
    return _sum(terms[:middle]) + _sum(terms[middle:])


def _encode(amount: Fraction) -> str:
    """Through Decimal, because `str` and `int` stop at 4,300 digits and an exact total may not."""
    numerator, denominator = Decimal(amount.numerator), Decimal(amount.denominator)
    return f"{numerator}" if denominator == 1 else f"{numerator}/{denominator}"


def _decode(text: object) -> Fraction:
    match = _FRACTION.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise DamageError("an amount is unreadable")
    return Fraction(int(Decimal(match[1])), int(Decimal(match[2] or 1)))
