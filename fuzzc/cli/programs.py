"""The program that a command is about."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

from fuzzc.diagnostics import Diagnostic, Source
from fuzzc.frontend.source_files import read_source
from fuzzc.limits import MAX_KEY_FILE_BYTES
from fuzzc.pipeline import Compiled, lowered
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
    defines = defines_of(options) | overrides
    program = check_program(source or read_source(path), defines, path.parent)
    warn(program.warnings)
    return program


def compiled(options: Namespace, /, **overrides: object) -> Compiled:
    """The command's program, accepted or refused as it is by every other command."""
    program = lowered(checked(options, **overrides))
    warn(program.late_warnings)
    return program


def warn(warnings: Iterable[Diagnostic]) -> None:
    for warning in warnings:
        print(warning.render("warning"), file=sys.stderr)
