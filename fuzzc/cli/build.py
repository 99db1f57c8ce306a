"""`fuzzc build`."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from fuzzc.cli.errors import UsageError
from fuzzc.cli.output_files import write_whole
from fuzzc.cli.programs import compiled


def command(options: Namespace) -> int:
    output = None if options.output in (None, "-") else Path(options.output)
    if (
        output
        and output.exists()
        and (output.suffix in (".fz", ".sql") or output.samefile(options.program))
    ):
        raise UsageError(f"-o {output} would overwrite a program: name a .py file")
    program = compiled(options)
    if not program.procedures:
        print(f"fuzzc: warning: {options.program} has no `export def`", file=sys.stderr)
    text = program.text().encode("utf-8")
    if output:
        write_whole(options.output, text)
    else:
        sys.stdout.buffer.write(text)
    return 0
