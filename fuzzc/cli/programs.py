"""The program that a command is about."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from fuzzc.cli.errors import RefusedError, UsageError
from fuzzc.frontend.reading import read_source
from fuzzc.ir.program import Procedure
from fuzzc.limits import MAX_KEY_FILE_BYTES
from fuzzc.pipeline import Compiled, compile_source
from fuzzc.typing.defines import DefineLines, DefineText


def defines_of(options: Namespace) -> dict[str, object]:
    return {name: _define(text) for name, text in options.defines}


def _define(text: str) -> object:
    if text.startswith("@"):
        return DefineLines(tuple(read_source(text[1:], MAX_KEY_FILE_BYTES).text.split("\n")))
    return DefineText(text)


def compiled(options: Namespace, **overrides: object) -> Compiled:
    """Compile the command's program, and print its warnings."""
    path = Path(options.program)
    program = compile_source(read_source(path), defines_of(options) | overrides, path.parent)
    for warning in program.checked.warnings:
        print(warning.render("warning"), file=sys.stderr)
    return program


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
