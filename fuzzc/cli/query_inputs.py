"""A SQL query's tables on the command line, which are called what the SQL calls them."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from fuzzc.cli.errors import UsageError
from fuzzc.pipeline import Compiled
from fuzzc_runtime import InputError
from fuzzc_runtime.frames.queries import in_terms_of_sql, matched
from fuzzc_runtime.readers.csv.options import OPTIONS


def for_export(program: Compiled, options: Namespace) -> Namespace:
    """The flags with the names of the export's parameters, less the tables that are not read."""
    if program.translation is None:
        return options
    tables = program.translation.tables
    names = [name.lower() for name, _ in options.inputs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise UsageError(f"--input {repeated[0]} is given more than once")
    try:
        given = matched(dict(options.inputs), tables)
    except InputError as error:
        raise UsageError(f"{error}: give each table as --input TABLE=FILE") from None
    paths = {name.lower(): path and ".".join(path) for name, path in tables.items()}
    changed: dict[str, object] = {
        "inputs": [(paths[name.lower()], file) for name, file in given.items() if tables[name]]
    }
    for option in OPTIONS:
        texts = []
        for text in getattr(options, option) or ():
            name, equals, value = text.partition("=")
            if not equals or name.lower() not in paths:
                texts.append(text)
            elif path := paths[name.lower()]:
                texts.append(f"{path}={value}")
        changed[option] = texts
    return Namespace(**(vars(options) | changed))


@contextmanager
def errors_of(program: Compiled) -> Iterator[None]:
    if program.translation is None:
        yield
    else:
        with in_terms_of_sql(program.translation.tables):
            yield
