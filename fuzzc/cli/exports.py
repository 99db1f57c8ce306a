"""An export, loaded to be called."""

from __future__ import annotations

from fuzzc.ir.program import Procedure
from fuzzc.pipeline import module_of
from fuzzc.typing.exports import python_name
from fuzzc_runtime.calls.export import Export


def loaded(procedure: Procedure) -> Export:
    export: Export = getattr(module_of([procedure], "program"), python_name(procedure.export.name))
    return export
