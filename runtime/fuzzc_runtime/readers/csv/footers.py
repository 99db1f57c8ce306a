"""Refusing totals and notes, which would be counted as rows, and totals as very large ones.

They are told by their words, by their shape beside the other rows, and by their arithmetic. None
is ever left out unasked: whether a record is read must not depend on the others.
"""

from __future__ import annotations

import itertools
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.header_detection import Heading, TextRow
from fuzzc_runtime.readers.csv.options import CsvFile, option
from fuzzc_runtime.readers.csv.total_words import TotalsLabel, label_of, mentions_total
from fuzzc_runtime.readers.csv.values import is_numeral

ENDING_ROWS = 20
_LABEL_CELLS = 3
_MOST_PASSES = 3
_NOTE = re.compile(
    r"[^\W\d]+(\(s\))? ?(:$|: |：)|[\w ]{1,40}[:：]$|[*©†※]|# |\(?\d+ (rows?|records?)\b"
    r"|(\w+ ){1,2}(sources?|notes?|updated?|date|by|on|at):|page \d|end of \w|copyright "
    r"|(generated|exported|printed|prepared|created|downloaded|retrieved) (on|by|at|from|\d)",
    re.IGNORECASE,
)


class ColumnSum(NamedTuple):
    """The sum of some numbers, how many they are, and how many are not zero."""

    total: float
    numbers: int
    terms: int


SumColumn = Callable[[int, int], ColumnSum]
"""Adds up the cells at an index in all the rows above a line."""


def check_ending(
    heading: Heading,
    ending: Sequence[TextRow],
    options: CsvFile,
    sum_column: SumColumn | None = None,
    last_line: int | None = None,
) -> None:
    """Refuse a table whose last `ENDING_ROWS` rows, `ending`, or whose first hold totals or notes.

    `last_line` is where `skip_footer` counts back from. `sum_column` is called only for a long
    table, and only when a row is large enough to be its total.
    """
    if not ending or options.skip_footer == 0:
        return
    if last_line is None:
        last_line = ending[-1].line + (options.skip_footer or 0)
    first = [row for row in heading.sample if row.line < ending[0].line]
    whole = len(first) < len(heading.sample) or not first
    table = _FooterDetector(heading, [*first, *ending], sum_column, whole)
    found = None
    for at in reversed(range(len(first), len(table.rows))):
        if what := table.footer_at(at):
            found = table.rows[at], what
        elif not (table.is_lone(table.rows[at]) or _label(table.rows[at])):
            break
    keep = "move it up from the end" if options.skip_footer else "pass --skip-footer 0"
    if found:
        count = last_line - found[0].line + 1
        raise ValidationError(
            f"{_described(heading, *found)}; leave out the last {count} {heading.unit}(s) with "
            f"{option('skip_footer', count)}, or if it is a row, {keep}"
        )
    if row := table.subtotal():
        count = last_line - row.line + 1
        skip = f", or if only notes follow it, pass {option('skip_footer', count)}"
        raise ValidationError(
            f"{_described(heading, row, 'a line of totals')}; delete it"
            f"{skip * (row.line >= ending[0].line)}, or if it is a row, pass --skip-footer 0"
        )


def _described(heading: Heading, row: TextRow, what: str) -> str:
    return f"{heading.unit} {row.line} starts with {_start(row)[:40]!r} and looks like {what}"


def _start(row: TextRow) -> str:
    return next(filter(None, row.cells), "")


def _label(row: TextRow) -> TotalsLabel:
    """Only a row's first cell is a label for certain. Further on, it may be a category."""
    texts = (cell for cell in row.cells if cell and not is_numeral(cell))
    further = (
        TotalsLabel.LIKELY
        if mentions_total(itertools.islice(texts, _LABEL_CELLS))
        else TotalsLabel.NONE
    )
    return max(label_of(_start(row)), further)


class _FooterDetector:
    """The first and the last rows of a table, which are all of them if it is `whole`."""

    def __init__(
        self, heading: Heading, rows: Sequence[TextRow], sum_column: SumColumn | None, whole: bool
    ) -> None:
        self.rows = rows
        self._width = len(heading.names)
        self._number = heading.dialect.figure
        self._sum_column, self._whole = sum_column, whole
        self._passes_left = _MOST_PASSES

    def is_lone(self, row: TextRow) -> bool:
        """Whether a row has one cell filled, of several."""
        return self._width > 1 and sum(map(bool, row.cells)) == 1

    def footer_at(self, at: int) -> str | None:
        """What a row looks like, if not a row, given that no row follows it."""
        row, label = self.rows[at], _label(self.rows[at])
        if label is TotalsLabel.CERTAIN and self._width > 1:
            return "a line of totals"
        above = list(self.rows[:at])
        while above and (
            _NOTE.match(_start(above[-1])) or _label(above[-1]) is TotalsLabel.CERTAIN
        ):
            above.pop()
        if not above:
            return None
        start, lone = _start(row), self.is_lone(row)
        if label is TotalsLabel.POSSIBLE and any(_label(other) for other in above):
            label = TotalsLabel.NONE
        first = row.cells.index(start)
        misplaced = not is_numeral(start) and all(is_numeral(other.cell(first)) for other in above)
        places = range(self._width)
        gaps = any(not row.cell(p) and all(other.cell(p) for other in above) for p in places)
        apart = self._is_apart(at) and not any(map(self._is_apart, range(1, min(len(above), 4))))
        if label is TotalsLabel.LIKELY and self._width > 1 and (misplaced or gaps or apart):
            return "a line of totals"
        # The fewest numbers that it takes for their sum to be no accident.
        least = 1 if label >= TotalsLabel.LIKELY else 2 if label or misplaced else 3
        unlabelled = not row.cell(0) and all(other.cell(0) for other in above)
        if self._sums_up(row, above, label, least, bool(label or misplaced or unlabelled or apart)):
            return "a line of totals"
        if any(any(other.cells[:first]) for other in above):
            return None  # A note starts where the table does.
        if _NOTE.match(start) and (lone or (self._width > 1 and start.endswith((":", "：")))):
            return None if any(_NOTE.match(_start(other)) for other in above) else "a note"
        return "a note" if lone and " " in start and (misplaced or apart) else None

    def _is_apart(self, at: int) -> bool:
        before, row = self.rows[at - 1], self.rows[at]
        return row.line > before.line + 1 and not re.search(r"[\r\n]", "".join(before.cells))

    def _figures(self, row: TextRow) -> dict[int, float]:
        """A row's numbers, but for a 3 that only counts on from 1 and 2."""
        numbers = enumerate(map(self._number, row.cells))
        counted = [*itertools.takewhile(lambda other: other is not row, self.rows)][-2:]
        return {
            at: number
            for at, number in numbers
            if number and [each.cell(at) for each in (*counted, row)] != ["1", "2", "3"]
        }

    def _numbers(self, rows: Sequence[TextRow], at: int) -> list[float]:
        return [n for row in rows if (n := self._number(row.cell(at))) is not None]

    def _sum_of(self, rows: Sequence[TextRow], at: int) -> ColumnSum:
        numbers = self._numbers(rows, at)
        return ColumnSum(sum(numbers), len(numbers), sum(map(bool, numbers)))

    def _sum_of_all(self, at: int, stop: int) -> ColumnSum:
        self._passes_left -= 1
        return (
            self._sum_column(at, stop)
            if self._sum_column and self._passes_left >= 0
            else ColumnSum(0, 0, 0)
        )

    def _sums_up(
        self, row: TextRow, above: Sequence[TextRow], label: TotalsLabel, least: int, odd: bool
    ) -> bool:
        """Whether a row holds the sums of those above it, or under a label their means."""
        figures = self._figures(row)
        needed = 1 if odd else max(1, (len(figures) + 1) // 2)
        # Without a label, a sum shows only if it is clearly larger than each of its terms.
        sums = {
            at: self._sum_of(above, at)
            for at, figure in figures.items()
            if label or all(abs(self._number(r.cell(at)) or 0) < 0.999 * abs(figure) for r in above)
        }
        if not self._whole:
            large = [
                at
                for at, (total, _, terms) in sums.items()
                if label is TotalsLabel.POSSIBLE or (terms > 1 and abs(figures[at]) >= abs(total))
            ]
            if len(large) < needed:
                return False
            sums = {at: self._sum_of_all(at, self.rows[len(above)].line) for at in large}
            needed = min(needed, 2)
        fitting = copies = 0
        for at, (total, numbers, terms) in sums.items():
            # A labelled total may be that of figures which were rounded afterwards.
            tolerance = 1e-3 if label and terms > 1 else 1e-12 * max(numbers, 1) ** 0.5
            summed = terms >= least and math.isclose(figures[at], total, rel_tol=tolerance)
            copies += summed and terms == 1  # Any row may repeat a lone number, but not them all.
            fitting += summed and terms > 1 and (odd or _is_no_accident(row.cell(at), terms))
            if label is TotalsLabel.POSSIBLE and terms > 1:
                fitting += self._is_mean(figures[at], total / numbers, above, at)
        return fitting >= needed or 0 < copies == len(figures)

    def _is_mean(self, figure: float, mean: float, above: Sequence[TextRow], at: int) -> bool:
        """Years and ids all lie close to their mean, so closeness is judged by the spread too."""
        numbers = self._numbers(above, at)
        spread = max(numbers, default=0) - min(numbers, default=0)
        return math.isclose(figure, mean, rel_tol=1e-3) and abs(figure - mean) < spread / 50

    def subtotal(self) -> TextRow | None:
        """A labelled row that sums the run of rows before it or, if it is first, all after it."""
        if self._width == 1 or not mentions_total(cell for row in self.rows for cell in row.cells):
            return None
        start = 0
        for at, row in enumerate(self.rows):
            if _label(row) < TotalsLabel.LIKELY:
                continue
            for place, figure in self._figures(row).items():
                summed = self._sum_of(self.rows[start:at] if at else self.rows[1:], place)
                if not (at or self._whole) and abs(figure) >= abs(summed.total):
                    summed = self._sum_of_all(place, sys.maxsize)
                    summed = summed._replace(total=summed.total - figure)
                if summed.terms > 1 and math.isclose(figure, summed.total):
                    return row
            start = at + 1
        return None


def _is_no_accident(text: str, terms: int) -> bool:
    """One of `terms` + 1 like numbers is the others' sum about once in terms! × 10^digits."""
    digits = len(re.sub(r"\D", "", text).strip("0"))
    return math.log10(math.factorial(min(terms, 10))) + digits >= 4
