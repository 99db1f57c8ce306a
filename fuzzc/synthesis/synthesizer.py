"""From a table and its domain to synthetic columns. Every refusal comes before the charge."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from fuzzc.explain.guarantees import show_guarantee
from fuzzc.synthesis.aim import Aim
from fuzzc.synthesis.binning import is_crowded
from fuzzc.synthesis.domain import Attribute, read_domain
from fuzzc.synthesis.labels import group_labels
from fuzzc.synthesis.model import Measurement, Model
from fuzzc.synthesis.privacy_filter import PrivacyFilter
from fuzzc.synthesis.private_table import PrivateTable
from fuzzc.synthesis.queries import sigma_of
from fuzzc_runtime import BudgetError, CsvFile, InputError, Ledger
from fuzzc_runtime.core.budget.amounts import Amounts, Number, parse_limit
from fuzzc_runtime.core.budget.costs import Cost
from fuzzc_runtime.core.calls.call import MAX_RESULT_ENTRIES
from fuzzc_runtime.core.calls.export import check_options
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.ledger import charged, note_charge
from fuzzc_runtime.readers.csv.values import NO_TEXT

MAX_EPSILON, MIN_DELTA = 10**6, Fraction(1, 10**100)
MAX_SIGMA = 10**4
"""Of a count that had the whole budget. Past this, noise alone would make millions of rows."""

_BLOCK_ROWS = 1 << 18


@dataclass(frozen=True)
class Synthetic:
    """Released values only. `codes` and `columns` are the same rows."""

    domain: list[Attribute]
    model: Model
    codes: list[Array]
    columns: dict[str, Array]

    def warnings(self) -> Iterator[str]:
        """Where the noisy counts show that the domain does not fit the table."""
        total = self.model.total
        for at, attribute in enumerate(self.domain):
            measured = self.model.measurements[self.model.levels.finest(at)]
            if crowd := _crowd(attribute, measured):
                yield (
                    f"much of {attribute.name!r} lies in one bin, {crowd}, and is spread evenly "
                    "over it: give it a narrower range"
                )
            outside = measured.counts[attribute.outside_code]
            if outside < max(5 * measured.sigma, total / 100):
                continue
            share = f"about {outside / max(total, outside):.0%} of {attribute.name!r}"
            if attribute.discover:
                yield f"{share} is missing or too rare to be found, and is left missing"
            elif not attribute.missing:
                yield f"{share} is missing or outside its domain, and is filled in from the rest"
            elif attribute.edges is None:
                yield f"{share} is outside its domain, and is left missing"


def _crowd(attribute: Attribute, measured: Measurement) -> str | None:
    """The label of a crowded bin of numbers, if its ends do not agree even roughly."""
    if attribute.edges is None or attribute.kind not in ("int", "real"):
        return None
    at = int(measured.counts[: attribute.missing_code].argmax())
    low, high = attribute.edges[at : at + 2]
    least = 1 if attribute.kind == "int" else 1e-300
    rough = high - low > max(least, 0.5 * max(abs(low), abs(high)))
    if rough and is_crowded(attribute, measured.counts, measured.sigma):
        return group_labels(attribute, np.arange(attribute.size))[at]
    return None


class Synthesizer:
    """A checked request, of which nothing has been read or spent."""

    def __init__(
        self,
        domain: Mapping[str, Any] | str | os.PathLike[str],
        *,
        epsilon: Number,
        delta: Number,
        person: str | None,
        rows_per_person: int | None,
        rows: int | None,
        seed: int | None,
        budget: Ledger | None,
    ) -> None:
        self.domain = read_domain(domain)
        self._guarantee = guarantee = _guarantee(epsilon, delta)
        self.person, self.seed, self._ledger = person, seed, budget
        check_options(seed, budget)
        self._check_person(rows_per_person)
        self.rows_per_person = _whole("rows per person", rows_per_person, 1, 10**6) or 1
        self._most_rows = MAX_RESULT_ENTRIES // len(self.domain)
        self.rows = _whole("number of rows", rows, 0, self._most_rows)
        discovers = any(x.discover for x in self.domain)
        keys_delta = discovers * guarantee["delta"] / 2
        self._filter = PrivacyFilter(guarantee["epsilon"], guarantee["delta"], keys_delta)
        if (
            not self._filter.rho
            or sigma_of(float(self._filter.rho), self.rows_per_person) > MAX_SIGMA
        ):
            raise InputError(
                f"the noise in every count would be over {MAX_SIGMA:,} rows: "
                "raise epsilon, or keep fewer rows per person"
            )
        term = {} if discovers else {"rho": str(self._filter.rho)}  # for ρ and Rényi ledgers
        self._costs = [Cost("table", guarantee, 1, term)]
        if budget is not None:
            _check_kind(budget, discovers)
            budget.check(self._costs)

    def _check_person(self, rows_per_person: int | None) -> None:
        if self.person is None and rows_per_person is not None:
            raise InputError("a number of rows per person needs the column that names the person")
        if self.person is not None and not (isinstance(self.person, str) and self.person):
            raise InputError(f"the person must be the name of a column, not {self.person!r}")
        if any(x.name == self.person for x in self.domain):
            raise InputError(
                f"{self.person!r} names the person, and synthetic rows belong to nobody: "
                "take it out of the domain"
            )

    def promise(self) -> list[str]:
        """What the output guarantees, and what it does not show, in words."""
        unit = "row"
        if self.person is not None:
            unit = f"person ({self.person}), of whose rows at most {self.rows_per_person:,} counted"
        return [
            f"guarantee: {show_guarantee(self._guarantee)}, for each {unit}",
            "the synthetic rows are independent: none is copied, and no two are one person's",
            *(["this output is seeded, so it is not private"] if self.seed is not None else []),
        ]

    @contextmanager
    def released(
        self, source: Any, progress: Callable[[float, str], None], tell: Callable[[str], None]
    ) -> Iterator[Synthetic]:
        """Read, charge and synthesize. Any later exception, the body's too, notes the charge."""
        k, ledger = self.rows_per_person, self._ledger
        source = self._keeping_listed_text(source)
        try:
            table = PrivateTable(source, self.domain, self.person, k, self._filter, self.seed)
        except InputError as error:
            ids = (
                "" if self.person is None else ", and ids are text or whole numbers, never missing"
            )
            error.add_note(
                f"the domain declares the columns and their types{ids}; nothing was spent"
            )
            raise
        entry = None
        try:
            if ledger is not None and (entry := ledger.charge("synthesize", self._costs)):
                tell(charged(ledger, entry))
            rng = np.random.default_rng(None if self.seed is None else [self.seed, 1])
            domain, model = Aim(table, self._filter, k, rng, progress).run(self.domain)
            del table
            yield self._drawn(domain, model, rng)
        except BaseException as error:
            if ledger is not None and entry is not None:
                note_charge(error, ledger, entry)
            raise

    def _keeping_listed_text(self, source: Any) -> Any:
        """In a file, text such as `NA` is missing, unless the domain lists it."""
        if not any(NO_TEXT.intersection(x.spellings()[0]) for x in self.domain if x.kind == "str"):
            return source
        file = CsvFile(source) if isinstance(source, str | os.PathLike) else source
        return (
            replace(file, missing=[""]) if isinstance(file, CsvFile) and not file.missing else file
        )

    def _drawn(self, domain: list[Attribute], model: Model, rng: np.random.Generator) -> Synthetic:
        rows = min(max(0, round(model.total)), self._most_rows) if self.rows is None else self.rows
        starts = range(0, max(rows, 1), _BLOCK_ROWS)
        blocks = [model.sample(min(_BLOCK_ROWS, rows - start), rng) for start in starts]
        codes = [np.concatenate(column) for column in zip(*blocks, strict=True)]
        for attribute, own in zip(domain, codes, strict=True):
            if not attribute.missing:
                outside = own == attribute.outside_code
                others = attribute.outside_code if outside.all() else own[~outside]
                own[outside] = rng.choice(others, outside.sum())
        columns = {x.name: x.decoded(own, rng) for x, own in zip(domain, codes, strict=True)}
        return Synthetic(domain, model, codes, columns)


def _check_kind(ledger: Ledger, discovers: bool) -> None:
    """The ledger's own refusal would advise a change to a program."""
    limit = ledger.statement().limit
    if "rho" in limit and discovers:
        raise BudgetError(
            'a "discover" column spends delta, which a rho ledger cannot charge: '
            "list its values, or use a ledger made with --epsilon and --delta"
        )
    if "rho" not in limit and not limit.get("delta"):
        raise BudgetError(
            "a synthesis spends delta, and this ledger has none: "
            "use one made with --delta, or with --rho"
        )


def _guarantee(epsilon: Number, delta: Number) -> Amounts:
    try:
        limit = parse_limit("None" if epsilon is None else epsilon, delta, None)
    except ValueError as error:
        raise InputError(str(error)) from None
    if not 0 < limit["epsilon"] <= MAX_EPSILON:
        raise InputError(f"epsilon must be above 0, and at most {MAX_EPSILON:,}")
    if limit["delta"] < MIN_DELTA:
        raise InputError(
            "delta must be at least 1e-100, since the noise is normal; 1e-9 is typical"
        )
    return limit


def _whole(what: str, value: object, least: int, most: int) -> int | None:
    if value is None:
        return None
    if (
        not isinstance(value, Integral)
        or isinstance(value, bool)
        or not least <= int(value) <= most
    ):
        raise InputError(
            f"the {what} must be a whole number from {least} to {most:,}, not {value!r}"
        )
    return int(value)
