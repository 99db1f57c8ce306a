"""What a call to an export costs, as a budget is told of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Cost:
    """One private parameter's guarantee, and the number of times that the call releases it."""

    parameter: str
    guarantee: Mapping[str, Fraction]
    releases: int
