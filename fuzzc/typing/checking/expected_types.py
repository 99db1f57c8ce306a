"""What the context knows of an expression's type before it is checked."""

from __future__ import annotations

from typing import NamedTuple

from fuzzc.typing.metrics.types import Type
from fuzzc.typing.wording.public_values import Origin


class FunctionHint(NamedTuple):
    """A function is expected, though its sensitivity and result are its own to choose."""

    parameter: Type | None
    public: bool
    result: FunctionHint | None = None
    origin: Origin | None = None
    """Where a public parameter's value comes from."""


Hint = Type | FunctionHint | None
"""A hint fills in parameter types and says where to convert. It never replaces a check."""
