"""The function that users of a generated module call."""

from __future__ import annotations

import inspect
import keyword
import math
import unicodedata
from collections.abc import Callable, Mapping
from fractions import Fraction
from numbers import Integral
from typing import Any

from fuzzc_runtime import hooks
from fuzzc_runtime.core.budget.statement import Entry
from fuzzc_runtime.core.calls.call import Call, Spec
from fuzzc_runtime.core.calls.modules import load_export, source_of
from fuzzc_runtime.core.data.schema import Schema
from fuzzc_runtime.core.exact.rationals import Rational
from fuzzc_runtime.core.noise import Noise
from fuzzc_runtime.errors import BudgetError, InputError
from fuzzc_runtime.ledger import Ledger, note_charge


class Export:
    """What an `export def` becomes in a generated module. Call it to make a release.

    An export holds no state, so threads can share it, and it can be pickled. Its own docstring
    gives its type and its guarantee. Get one from a module, and never from this class.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._source = source_of(spec.setup)
        self.__name__ = self.__qualname__ = spec.name
        self.__module__ = spec.setup.__module__
        self.__doc__ = spec.setup.__doc__
        self._names = {_python_name(name): name for name in spec.parameters}
        either, by_name = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
        self.__signature__ = inspect.Signature(
            [inspect.Parameter(name, either) for name in self._names]
            + [inspect.Parameter(n, by_name, default=None) for n in ("size", "seed", "budget")]
        )

    @property
    def guarantee(self) -> dict[str, dict[str, float]]:
        """The proved cost of one release, for each private parameter, rounded up.

        An example is `{"db": {"epsilon": 1.0, "delta": 0.0}}`. Other kinds of result have one of
        `rho`, `sd`, `kl`, `chi2`, `hellinger` or `sensitivity` instead.
        """
        return {
            name: {measure: _rounded_up(bound) for measure, bound in bounds.items()}
            for name, bounds in self._spec.guarantee.items()
        }

    def __call__(
        self,
        /,
        *positional: Any,
        size: Any = None,
        seed: int | None = None,
        budget: Ledger | None = None,
        **named: Any,
    ) -> Any:
        """Make a release, with fresh noise. Each call costs the guarantee again.

        Args:
            *positional: The program's parameters, in order. A table may be a frame, a mapping
                of columns, a path, a `CsvFile` or a cursor.
            size: A number or a tuple, as in NumPy. It makes that many independent releases, on
                the leading axes, and costs that many times as much.
            seed: A whole number that makes the output reproducible, and not private.
            budget: A ledger, which is charged before the result is returned.
            **named: The program's parameters, by name. A Python keyword gets a trailing `_`.

        Returns:
            The result, as scalars, NumPy arrays, tuples and dicts.

        Raises:
            InputError: An argument does not fit its type.
            BudgetError: The ledger cannot pay for the call, or was given with a seed.
        """
        try:
            given = self.__signature__.bind(*positional, **named).arguments
        except TypeError as error:
            raise TypeError(f"{self.__name__}(): {error}") from None
        call = Call(self._spec, {self._names[name]: value for name, value in given.items()}, size)
        return released(call, seed, budget)

    def to_pandas(self, result: Any) -> Any:
        """Label a result as a `pandas.DataFrame`. This is post-processing, and spends nothing.

        Args:
            result: What a call of this export returned. Its arrays may be rounded or clipped.

        Returns:
            A frame with a row for each key and draw, or a dict of frames if parts of the result
                have different keys.

        Raises:
            InputError: The value does not have the parts, shapes or keys of such a result.
        """
        return hooks.labelled(self.__name__, self._spec.tree, result, "pandas")

    def to_polars(self, result: Any) -> Any:
        """As `to_pandas`, but giving a `polars.DataFrame`."""
        return hooks.labelled(self.__name__, self._spec.tree, result, "polars")

    def to_arrow(self, result: Any) -> Any:
        """As `to_pandas`, but giving a `pyarrow.Table`."""
        return hooks.labelled(self.__name__, self._spec.tree, result, "arrow")

    def __reduce__(self) -> str | tuple[Any, ...]:
        """By source, since another process may have no way to import the module."""
        if self._source is None:
            return self.__name__
        return load_export, (self._source, self.__module__, self.__name__)

    def __repr__(self) -> str:
        return f"<fuzzc export {self.__name__}({', '.join(self._names)})>"


def released(
    call: Call,
    seed: int | None,
    budget: Ledger | None,
    deliver: Callable[[Any, Entry | None], None] | None = None,
) -> Any:
    """The call's result, which is charged to the budget before anyone can see it.

    `deliver` is given the result and its entry. Any exception after a charge has a note of it.
    """
    check_options(seed, budget)
    if budget is not None:
        budget.check(call.costs())
    # Rows are checked as they stream by, so the charge waits until none can be at fault.
    result, entry = call.result(Noise(seed)), None
    try:
        if budget is not None:
            entry = budget.charge(call.spec.name, call.costs())
        if deliver is not None:
            deliver(result, entry)
        return result
    except BaseException as error:
        if budget is not None and entry is not None:
            note_charge(error, budget, entry)
        raise


def spec_of(export: Export) -> Spec:
    """For the compiler's own commands, which look inside an export."""
    return export._spec


def export(
    *,
    parameters: Mapping[str, Schema],
    result: Schema,
    guarantee: Mapping[str, Mapping[str, Rational]],
    width: int,
    checks: Callable[..., None] | None = None,
    cost_terms: Mapping[str, Mapping[str, str]] | None = None,
) -> Callable[[Callable[..., Any]], Export]:
    exact = {
        name: {measure: Fraction(bound) for measure, bound in bounds.items()}
        for name, bounds in guarantee.items()
    }
    return lambda setup: Export(
        Spec(setup.__name__, parameters, result, exact, width, setup, checks, cost_terms or {})
    )


def check_options(seed: object, budget: object) -> None:
    whole = isinstance(seed, Integral) and not isinstance(seed, bool) and int(seed) >= 0
    if seed is not None and not whole:
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}")
    if budget is not None and not isinstance(budget, Ledger):
        raise BudgetError(f"budget must be a fuzzc_runtime.Ledger(FILE), not {budget!r}")
    if budget is not None and seed is not None:
        raise BudgetError(
            "a seeded release is not private, so a ledger cannot account for it: "
            "leave out the seed to publish, or the ledger to experiment"
        )


def _python_name(name: str) -> str:
    name = unicodedata.normalize("NFKC", name)
    return f"{name}_" if keyword.iskeyword(name) else name


def _rounded_up(bound: Fraction) -> float:
    """A float that is `bound` or reads as it, or else lies above it and reads so too."""
    near = float(bound)
    if bound not in (Fraction(near), Fraction(repr(near))):
        while min(Fraction(near), Fraction(repr(near))) < bound:
            near = math.nextafter(near, math.inf)
    return near
