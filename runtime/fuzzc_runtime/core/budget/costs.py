"""What a call to an export costs, as a budget is told of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(frozen=True)
class Cost:
    """One private parameter's guarantee, and the number of times that the call releases it."""

    parameter: str
    guarantee: Mapping[str, Fraction]
    releases: int
    term: Mapping[str, str] = field(default_factory=dict)
    """What the verifier derived, where the module has it: a `rho`, and the cost term's `steps`."""
