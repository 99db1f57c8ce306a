"""The flags that say how files are read, shared out among a command's tables."""

from __future__ import annotations

from argparse import ArgumentTypeError, Namespace
from collections.abc import Mapping
from typing import Any

from fuzzc.cli.errors import UsageError
from fuzzc.cli.options import whole
from fuzzc_runtime import CsvFile
from fuzzc_runtime.readers.csv.options import OPTIONS, flag, without
from fuzzc_runtime.readers.files import STANDARD_INPUT
from fuzzc_runtime.readers.formats.paths import options_taken


def files_of(paths: Mapping[str, str], options: Namespace) -> dict[str, CsvFile]:
    """The file of each table. No flag is ignored.

    A value that starts with a table's name and `=` is for that table, which must take it. Any other
    is for all the tables that take it, and there must be one.
    """
    if list(paths.values()).count(STANDARD_INPUT) > 1:
        raise UsageError("standard input can be only one table: save the others as files")
    shared: dict[str, Any] = {}
    own: dict[str, dict[str, Any]] = {name: {} for name in paths}
    for option in OPTIONS:
        for text in getattr(options, option) or ():
            name, equals, value = text.partition("=")
            if equals and name in paths:
                _set(own[name], option, value)
            else:
                _set(shared, option, text)
    if shared and not paths:
        raise UsageError(f"{flag(next(iter(shared)))} is for tables, and no --input is one")
    files = {name: CsvFile(path, **(shared | own[name])) for name, path in paths.items()}
    if len(files) == 1 or not shared:
        return files
    taken = {name: options_taken(file) for name, file in files.items()}
    # One that no table takes stays with all, to be refused with the reason.
    used = {option for option in shared if any(option in each for each in taken.values())}
    return {
        name: without(file, used - taken[name] - own[name].keys()) for name, file in files.items()
    }


def _set(settings: dict[str, Any], option: str, text: str) -> None:
    if option == "missing":
        settings.setdefault(option, []).append(text)
        return
    try:
        settings[option] = whole(text) if option.startswith("skip_") else text
    except ArgumentTypeError as error:
        raise UsageError(f"{flag(option)}: {error}") from None
