"""`fuzzc synthesize`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence

import numpy as np

from fuzzc.cli import standard_streams
from fuzzc.cli.errors import UsageError
from fuzzc.cli.output_files import check_writable, errors_named, write_whole
from fuzzc.cli.saving import flat_files
from fuzzc.cli.saving.destination import check_not_read, destination
from fuzzc.cli.table_flags import files_of
from fuzzc.synthesis.labels import printable
from fuzzc.synthesis.page import page
from fuzzc.synthesis.progress import Progress
from fuzzc.synthesis.synthesizer import Synthesizer
from fuzzc_runtime import Ledger
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.frames.sections import Section


def command(options: Namespace) -> int:
    if options.rows_per_person is not None and options.person is None:
        raise UsageError("--rows-per-person needs --person, the column that says whose a row is")
    tables = files_of({"table": options.table}, options)
    synthesizer = Synthesizer(
        options.domain,
        epsilon=options.epsilon,
        delta=options.delta,
        person=options.person,
        rows_per_person=options.rows_per_person,
        rows=options.rows,
        seed=options.seed,
        budget=None if options.ledger is None else Ledger(options.ledger),
    )
    others = {"the domain": options.domain, "the ledger": options.ledger}
    file = None
    if options.output in (None, "-"):
        standard_streams.check_output()
    else:
        file = destination(options.output, None, others, tables)
        listed = [x.listed() for x in synthesizer.domain if x.kind == "str"]
        names = {x.name: np.empty(0) for x in synthesizer.domain}
        file.check_table(_sections(names), synthesizer.rows or 0, listed)
    if options.report is not None:
        if not options.report.lower().endswith((".html", ".htm")):
            raise UsageError(f"--report {options.report} is a web page: end the name in .html")
        check_not_read("--report", options.report, others, tables)
        check_writable(options.report)

    progress = Progress(logged=True)
    try:
        with synthesizer.released(tables["table"], progress, standard_streams.tell) as synthetic:
            progress.clear()
            notes = [*synthesizer.promise(), *(f"warning: {x}" for x in synthetic.warnings())]
            standard_streams.tell(*map(printable, notes))
            sections = _sections(synthetic.columns)
            if file is None:
                _print(sections)
            else:
                try:
                    file.write_sections(sections)
                except BaseException as error:
                    error.add_note(f"{file.name} was not written, {_rescue(sections)}")
                    raise
                standard_streams.tell(f"wrote {sections[0].rows:,} rows to {file.name}")
            if options.report is not None:
                write_whole(options.report, page(synthetic, notes).encode())
                standard_streams.tell(f"wrote {options.report}")
    finally:
        progress.clear()
    return 0


def _sections(columns: Mapping[str, Array]) -> list[Section]:
    rows = len(next(iter(columns.values())))
    return [Section((), rows, (), False, {(name,): cells for name, cells in columns.items()})]


def _print(sections: Sequence[Section]) -> None:
    with errors_named(standard_streams.OUTPUT):
        flat_files.write_csv(sections, sys.stdout.buffer)
        sys.stdout.flush()


def _rescue(sections: Sequence[Section]) -> str:
    try:
        _print(sections)
    except (KeyboardInterrupt, Exception):
        return "and the table could not be printed in full either"
    return "so the table went to standard output, as CSV"
