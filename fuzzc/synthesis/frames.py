"""A synthetic table as a frame, for `fuzzc.synthesize`."""

from __future__ import annotations

import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from fuzzc.synthesis.page import page
from fuzzc.synthesis.progress import Progress
from fuzzc.synthesis.synthesizer import Synthesizer
from fuzzc_runtime import InputError
from fuzzc_runtime.frames.libraries import library_of


def synthetic_frame(
    synthesizer: Synthesizer, table: Any, report: str | os.PathLike[str] | None
) -> Any:
    if report is not None:
        _check_report(Path(report))
    progress = Progress(logged=False)
    try:
        with synthesizer.released(table, progress, lambda charge: None) as synthetic:
            progress.clear()
            frame, notes = library_of(table)(synthetic.columns), list(synthetic.warnings())
            if report is not None:
                try:
                    Path(report).write_text(page(synthetic, synthesizer.promise() + notes), "utf-8")
                except OSError as error:  # the table is paid for, so it is still returned
                    notes.append(f"{report} was not written: {error.strerror}")
            for note in notes:
                warnings.warn(note, stacklevel=3)
            return frame
    finally:
        progress.clear()


def _check_report(path: Path) -> None:
    """With this ending, it is not the table, the domain or the ledger by mistake."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report is a web page: end its name in .html, not as {path.name!r}")
    try:
        with suppress(FileNotFoundError):
            path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"the report cannot be written: {error}") from None
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"the report {path} cannot be written: check its folder")
