"""`fuzzc run`."""

from __future__ import annotations

import io
import math
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from fuzzc.cli import standard_streams
from fuzzc.cli.chosen_export import chosen, loaded
from fuzzc.cli.errors import UsageError
from fuzzc.cli.inputs import arguments_of
from fuzzc.cli.output_files import errors_named
from fuzzc.cli.programs import compiled
from fuzzc.cli.result_formats import json_pieces, margin_text, table_lines, write_csv
from fuzzc.cli.terminal_columns import shown
from fuzzc.explain.guarantees import show_guarantee
from fuzzc.margins import margins
from fuzzc_runtime import InputError, Ledger
from fuzzc_runtime.core.budget.statement import Entry
from fuzzc_runtime.core.calls.call import Call
from fuzzc_runtime.core.calls.export import released, spec_of
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.result_tree import column_name
from fuzzc_runtime.frames.sections import Section, sections_of
from fuzzc_runtime.ledger import charged

MAX_PRINTED_ENTRIES = 20_000_000
"""Numbers in a result that is printed or written."""


def command(options: Namespace) -> int:
    if options.key_names and options.format == "json":
        raise UsageError("--key-names is for columns, and JSON has none: drop it")
    program = compiled(options)
    procedure = chosen(program, options)
    spec = spec_of(loaded(program, procedure))
    arguments = arguments_of(spec, options)
    file = None
    if options.output not in (None, "-"):
        from fuzzc.cli.saving.destination import destination  # Arrow is slow to import

        others = {"the program": options.program, "the ledger": options.ledger}
        others |= {f"the keys of {x}": text[1:] for x, text in options.defines if text[:1] == "@"}
        file = destination(options.output, options.format, others, arguments)
    budget = None if options.ledger is None else Ledger(options.ledger)
    call = Call(spec, arguments, options.size)
    if math.prod(call.batch) * spec.entries > MAX_PRINTED_ENTRIES:
        raise InputError(
            f"the result would hold more than {MAX_PRINTED_ENTRIES:,} numbers, too many to "
            f"{'write' if file else 'print'}: use a smaller --size, or call the module from Python"
        )
    if file:
        file.check_fits(call)
    else:
        standard_streams.check_output()
    notes, noise = _guarantee(call, options.seed is not None), margins(procedure)
    if noise:
        each = ", ".join(f"{shown(column_name(path))} {margin_text(noise[path])}" for path in noise)
        notes.append(f"95% margin from the noise alone: {each}")

    printer = _Printer(call, noise, options.key_names)

    def deliver(result: Any, entry: Entry | None) -> None:
        if budget and entry:  # at once, since a process that is killed can say nothing later
            standard_streams.tell(charged(budget, entry))
        if file is None:
            printer.print(result, options.format)
            standard_streams.tell(*notes)
            return
        try:
            file.write(call, result)
        except BaseException as error:
            error.add_note(f"{file.name} was not written, {printer.rescue(result)}")
            standard_streams.tell(*notes)
            raise
        standard_streams.tell(*notes, f"wrote {file.name}")

    released(call, options.seed, budget, deliver)
    return 0


@dataclass(frozen=True)
class _Printer:
    call: Call
    noise: Mapping[Path, float]
    named: bool

    def print(self, result: Any, form: str | None) -> None:
        with errors_named(standard_streams.OUTPUT):
            if form == "json":
                sys.stdout.writelines(chain(json_pieces(result), "\n"))
            else:
                tree, batch = self.call.spec.tree, self.call.batch
                self._print_sections(sections_of(tree, result, batch, named=self.named), form)
            sys.stdout.flush()

    def rescue(self, result: Any) -> str:
        """Print a release that has nowhere else to go, and say how that went."""
        try:
            self.print(result, "csv")
        except (KeyboardInterrupt, Exception):
            return "and the release could not be printed in full either"
        return "so the release went to standard output, as CSV"

    def _print_sections(self, sections: Sequence[Section], form: str | None) -> None:
        if form != "csv":
            sys.stdout.writelines(f"{x}\n" for x in table_lines(sections, self.noise, self.named))
        elif self.named:
            from fuzzc.cli.saving import flat_files  # Arrow is slow to import

            flat_files.write_csv(sections, sys.stdout.buffer)
        else:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
            write_csv(sections, sys.stdout)


def _guarantee(call: Call, seeded: bool) -> list[str]:
    notes = []
    for cost in call.costs():
        each = f" for each of {cost.releases:,} releases" if cost.releases != 1 else ""
        notes.append(f"guarantee for {cost.parameter}: {show_guarantee(cost.guarantee)}{each}")
    return [*notes, "this output is seeded, so it is not private"] if seeded else notes
