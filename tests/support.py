"""What many tests share: compiling a few lines, running the command, and the RAND data."""

import contextlib
import io
from dataclasses import dataclass
from functools import cache
from importlib import util
from pathlib import Path

from fuzzc.cli import main
from fuzzc.frontend.source_files import source_from_text
from fuzzc.pipeline import compile_source, module_of

ROOT = Path(__file__).parent.parent


def compiled(text, **defines):
    return compile_source(source_from_text(text, "test.fz"), defines, None)


def module(text, **defines):
    """The generated module of a program."""
    return module_of(compiled(text, **defines).verified, "program")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def fuzzc(*arguments):
    """Run the command in this process."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", newline="") for _ in range(2)]
    with contextlib.redirect_stdout(streams[0]), contextlib.redirect_stderr(streams[1]):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Outcome(status, *(stream.detach().getvalue().decode() for stream in streams))


def rand_path():
    """The RAND Health Insurance Experiment (public domain), as statsmodels ships it."""
    package = Path(util.find_spec("statsmodels").origin).parent
    return package / "datasets" / "randhie" / "src" / "randhie.csv"


@cache
def rand_frame():
    import pandas as pd

    return pd.read_csv(rand_path(), engine="pyarrow")
