"""The export that a command is about."""

from __future__ import annotations

from argparse import Namespace

from fuzzc.cli.errors import RefusedError, UsageError
from fuzzc.ir.procedure import Procedure
from fuzzc.ir.signature import python_name
from fuzzc.pipeline import Compiled, module_of
from fuzzc_runtime.core.calls.export import Export


def chosen(program: Compiled, options: Namespace) -> Procedure:
    """The export that the command names, or the only one."""
    exports = {procedure.export.name: procedure for procedure in program.procedures}
    if not exports:
        raise RefusedError(f"{options.program} exports nothing: write `export` before a `def`")
    if options.name is None and len(exports) == 1:
        return program.procedures[0]
    if options.name not in exports:
        problem = f"has no export {options.name!r}" if options.name else "has several exports"
        raise UsageError(f"{options.program} {problem}: name one of {', '.join(exports)}")
    return exports[options.name]


def loaded(program: Compiled, procedure: Procedure) -> Export:
    verified = [each for each in program.verified if each.procedure is procedure]
    export: Export = getattr(module_of(verified, "program"), python_name(procedure.export.name))
    return export
