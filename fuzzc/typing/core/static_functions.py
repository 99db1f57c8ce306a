"""Conditions on the key of a `for`, worked out for each key when the program is compiled.

Only operations that give the same here as in the generated code are known.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

StaticFunction = Callable[[Any], Any]

MOST_KEYS = 10_000


def _whole(operation: Callable[[int, int], int]) -> Callable[[int, int], int]:
    """As in int64, and with 0 for a divisor of 0."""

    def wrapped(a: int, b: int) -> int:
        divides = operation in (operator.mod, operator.floordiv)
        return 0 if divides and not b else (operation(a, b) + 2**63) % 2**64 - 2**63

    return wrapped


_OPERATIONS: Mapping[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    **{"and": operator.and_, "or": operator.or_, "not": operator.not_},
    **{"add": _whole(operator.add), "subtract": _whole(operator.sub)},
    **{"multiply": _whole(operator.mul), "remainder": _whole(operator.mod)},
    "floor_divide": _whole(operator.floordiv),
}


def is_known(value: object) -> bool:
    """Reals are rounded as the code runs, and dates are converted."""
    return isinstance(value, int | str)


def constant(value: object) -> StaticFunction | None:
    return (lambda _: value) if is_known(value) else None


def applied(name: str, arguments: Sequence[StaticFunction | None]) -> StaticFunction | None:
    known = [argument for argument in arguments if argument is not None]
    if name not in _OPERATIONS or len(known) < len(arguments):
        return None
    return lambda key: _OPERATIONS[name](*(argument(key) for argument in known))
