"""Static dates: reading them, and the functions of them that keys and ranges need."""

from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta

from fuzzc.diagnostics import Span, refusal
from fuzzc.ir.shapes import Sort
from fuzzc.typing.metrics.statics import Atom
from fuzzc.typing.wording.printing import show_value

_EXAMPLES = {Sort.DATE: "2024-01-31", Sort.DATETIME: "2024-01-31 09:30:00"}


def moment_of(text: str, sort: Sort, span: Span) -> date:
    """A date or a datetime in ISO 8601. As in a table, a zone is dropped."""
    try:
        if sort is Sort.DATE:
            return date.fromisoformat(text)
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        title = f"{show_value(text)} is not a {sort.value}"
        hint = f'write a day that exists, in the form "{_EXAMPLES[sort]}"'
        raise refusal("bad-static", title, span, hint) from None


def _add_days(moment: date, days: int) -> date:
    """It stops at the ends of the calendar, as it does at run time."""
    try:
        return moment + timedelta(days)
    except OverflowError:
        return type(moment).max if days > 0 else type(moment).min


FOLDS: Mapping[str, Callable[..., Atom]] = {
    "year": lambda moment: int(moment.year),
    "to_date": lambda moment: date.fromordinal(moment.toordinal()),
    "add_days": _add_days,
    "days_between": lambda a, b: int(b.toordinal() - a.toordinal()),
}
