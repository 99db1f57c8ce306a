"""The program that a command is about."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from fuzzc.cli.errors import UsageError
from fuzzc.cli.terminal_columns import shown
from fuzzc.diagnostics import Diagnostic, Source
from fuzzc.frontend.source_files import read_source
from fuzzc.limits import MAX_KEY_FILE_BYTES
from fuzzc.pipeline import Compiled, lowered
from fuzzc.sql.translation import is_sql
from fuzzc.typing.programs.defines import DefineEither, DefineLines, DefineText
from fuzzc.typing.programs.program import Checked, check_program


def define_of(text: str) -> object:
    """What `-D NAME=text` gives. For a string, an `@` that names no file is only text."""
    if not text.startswith("@"):
        return DefineText(text)

    def lines() -> DefineLines:
        return DefineLines(tuple(read_source(text[1:], MAX_KEY_FILE_BYTES).text.split("\n")))

    return lines() if os.path.exists(text[1:]) else DefineEither(text, lines)


def defines_of(options: Namespace) -> dict[str, object]:
    return {name: define_of(text) for name, text in options.defines}


def checked(options: Namespace, source: Source | None = None, /, **overrides: object) -> Checked:
    """Type-check the command's program, or its `source` if that is read, and print warnings."""
    path = Path(options.program)
    if options.epsilon is not None or options.delta is not None:
        raise UsageError("--epsilon and --delta are for a .sql file: set a const with -D")
    defines = defines_of(options) | overrides
    program = check_program(source or read_source(path), defines, path.parent)
    warn(program.warnings)
    return program


def compiled(options: Namespace, /, **overrides: object) -> Compiled:
    """The command's program, accepted or refused as it is by every other command."""
    if is_sql(options.program):
        return compiled_query(options, **overrides)
    program = lowered(checked(options, **overrides))
    warn(program.late_warnings)
    return program


def compiled_query(options: Namespace, /, **overrides: object) -> Compiled:
    from fuzzc.sql.compiling import compile_query  # sqlglot is slow to import

    budget = {"epsilon": options.epsilon, "delta": options.delta}
    swept = {name: x.text for name, x in overrides.items() if isinstance(x, DefineText)}
    program = compile_query(read_source(options.program), budget, dict(options.defines) | swept)
    warn(program.late_warnings)
    return program


def unit_lines(program: Compiled) -> list[str]:
    """A translation could protect the wrong unit, so the verified one is always shown."""
    units = program.translation.units if program.translation else {}
    return [f"table {shown(name)}: {unit}" for name, unit in units.items()]


def warn(warnings: Iterable[Diagnostic]) -> None:
    for warning in warnings:
        print(warning.render("warning"), file=sys.stderr)
