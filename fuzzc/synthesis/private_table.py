"""The one holder of the private rows. It codes each by itself, and passes them to Fuzz exports.

Every argument of a method is public, and every result is an export's, which the filter paid for.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fuzzc.frontend.source_files import read_source
from fuzzc.pipeline import lowered, module_of
from fuzzc.synthesis.domain import Attribute
from fuzzc.synthesis.privacy_filter import PrivacyFilter
from fuzzc.typing.programs.program import check_program
from fuzzc_runtime.core.calls.export import Export, spec_of
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.passes.whole_tables import concatenated
from fuzzc_runtime.readers import open_table
from fuzzc_runtime.readers.cells.libraries import is_a

Constants = Mapping[str, int | Fraction]


class PrivateTable:
    """Reads and checks the whole table once, so no later step can fail on a row."""

    def __init__(
        self,
        source: Any,
        domain: Sequence[Attribute],
        person: str | None,
        rows_per_person: int,
        budget: PrivacyFilter,
        seed: int | None,
    ) -> None:
        columns = [Column((x.name,), x.read_as, optional=True) for x in domain]
        if person is not None:
            columns.append(Column((person,), "str", identifies=True))
        if is_a(source, "dask.dataframe", "DataFrame"):
            source = source.compute()
        batches = open_table(source, "table", columns).batches(columns)
        self._private_rows = concatenated(
            [Rows.of(load()) for load in batches] or [Rows.none(columns)]
        )
        self._private_ids = {} if person is None else {"id": self._text(person)}
        self._program = "rows.fz" if person is None else "people.fz"
        self._k, self._budget = rows_per_person, budget
        self._seeds = None if seed is None else np.random.default_rng([seed, 0])
        self.code(domain)

    def code(self, domain: Sequence[Attribute]) -> None:
        """Give each value its code, which depends on that value and the public domain alone."""
        self._private_codes = np.empty((self._private_rows.count, len(domain)), np.int16, order="F")
        for at, attribute in enumerate(domain):
            codes = _codes_of(self._private_rows[attribute.name], attribute)
            present = self._private_rows.presence[attribute.name,]
            self._private_codes[:, at] = np.where(present, codes, attribute.empty_code)

    def keys(self, name: str, constants: Constants) -> list[str]:
        """Those values of a text column that pass partition selection."""
        return list(self._release("keys", constants, {"key": self._text(name)}, {})["key"])

    def measure(self, constants: Constants, **public: Any) -> Array:
        """A marginal's counts, with normal noise."""
        return np.asarray(
            self._release("measure", constants, {"codes": self._private_codes}, public)
        )

    def choose(self, constants: Constants, **public: Any) -> int:
        """The place of a marginal that the model gets badly wrong."""
        return int(self._release("choose", constants, {"codes": self._private_codes}, public))

    def _release(
        self, step: str, constants: Constants, table: dict[str, Any], public: dict[str, Any]
    ) -> Any:
        export = _export(self._program, step, (("k", self._k), *constants.items()))
        spec = spec_of(export)
        self._budget.charge(spec.guarantee["db"], spec.cost_terms["db"])
        seed = None if self._seeds is None else int(self._seeds.integers(1 << 63))
        return export(db=table | self._private_ids, seed=seed, **public)

    def _text(self, name: str) -> Array:
        """As Python's strings, since Arrow's would refuse half of a surrogate pair."""
        text, present = self._private_rows[name], self._private_rows.presence.get((name,))
        assert isinstance(text, Text)
        return (
            text.strings() if present is None else np.where(present, text.strings(), np.array(None))
        )


def _codes_of(values: Array | Text, attribute: Attribute) -> Array:
    """A range takes what lies beyond an end as that end."""
    if attribute.edges is not None:
        return np.searchsorted(attribute.boundaries, np.asarray(values), side="right")
    listed, codes = attribute.spellings()
    if isinstance(values, Text):
        places = values.places_in(Text.of(listed))  # one past the end, if it is not there
        return np.asarray(np.append(codes, attribute.outside_code)[places])
    order = np.argsort(listed)
    places = order[np.searchsorted(listed[order], values).clip(max=len(listed) - 1)]
    return np.where(listed[places] == values, codes[places], attribute.outside_code)


@lru_cache(maxsize=64)
def _export(program: str, step: str, constants: tuple[tuple[str, int | Fraction], ...]) -> Export:
    folder = Path(__file__).parent
    checked = check_program(read_source(folder / program), dict(constants), folder)
    exports = tuple(x for x in checked.exports if x.name == step)
    compiled = lowered(replace(checked, exports=exports))
    if any(x.assumed for x in compiled.verified):
        raise RuntimeError(f"the verifier does not cover `{step}` in {program}")
    export: Export = getattr(module_of(compiled.verified, "synthesis"), step)
    return export
