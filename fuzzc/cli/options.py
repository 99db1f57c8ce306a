"""The commands and their flags."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from fuzzc.version import __version__

_FILE_FLAGS = (
    ("--delimiter", "CHAR", "between cells; by default the header's"),
    ("--decimal", "CHAR", "the decimal separator: . or ,"),
    ("--thousands", "CHAR", "the thousands separator"),
    ("--encoding", "NAME", "such as cp1252, if it is not Unicode"),
    ("--missing", "TEXT", "marks a missing cell; may be repeated"),
    ("--columns", "A,B,...", "the names, if there is no header"),
    ("--skip-lines", "N", "leave out the first N lines"),
    ("--skip-footer", "N", "leave out the last N lines"),
    ("--sheet", "NAME", "the sheet of a workbook"),
    ("--date-format", "FORMAT", "such as %%d/%%m/%%Y, %%d/%%m/%%1930y or %%s"),
)


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    options, left = parser.parse_known_args(arguments)
    # argparse gives up on an optional NAME once it has met a flag.
    if left and getattr(options, "name", "") is None and not left[0].startswith("-"):
        options.name = left.pop(0)
    if left:
        parser.error(f"unrecognized arguments: {' '.join(left)}")
    return options


def _parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
        prog="fuzzc",
        description="Prove a Fuzz program's privacy cost, and compile it to NumPy.",
        allow_abbrev=False,
    )
    root.add_argument("--version", action="version", version=f"fuzzc {__version__}")
    commands = root.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for add in (
        _build,
        _check,
        _explain,
        _solve,
        _run,
        _synthesize,
        _accuracy,
        _audit,
        _sql,
        _ledger,
        _lsp,
    ):
        add(commands)
    return root


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    made: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    return made


def _with_program(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    command = _command(commands, name, summary)
    kinds = {"solve": "a .fz file", "sql": "a .sql file"}.get(name, "a .fz or a .sql file")
    command.add_argument("program", metavar="PROGRAM", help=kinds)
    add_defines(command)
    if name != "solve":
        add_budget(command)
    return command


def add_budget(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--epsilon", type=budget, metavar="E", help="for SQL with no clause: its ε"
    )
    command.add_argument("--delta", type=chance, metavar="D", help="for SQL with no clause: its δ")


def add_defines(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "-D",
        dest="defines",
        action="append",
        default=[],
        type=assignment,
        metavar="NAME=VALUE",
        help="override a const; NAME=@FILE reads a list, with one key on each line",
    )


def _with_inputs(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    command = _with_program(commands, name, summary)
    command.add_argument("name", metavar="NAME", nargs="?", help="the export, if there are several")
    command.add_argument(
        "--input",
        dest="inputs",
        action="append",
        default=[],
        type=assignment,
        metavar="NAME=VALUE",
        help="a parameter: a path for a table, a scalar as it is, otherwise JSON",
    )
    _add_seed_and_file_flags(command, "A value that starts with TABLE= is for that table alone.")
    return command


def _add_seed_and_file_flags(command: argparse.ArgumentParser, note: str | None) -> None:
    command.add_argument("--seed", type=whole, metavar="N", help="reproducible, and not private")
    files = command.add_argument_group("files of tables", note)
    for flag, metavar, summary in _FILE_FLAGS:
        files.add_argument(flag, action="append", metavar=metavar, help=summary)


def _build(commands: Any) -> None:
    command = _with_program(commands, "build", "compile a program to a Python module")
    command.add_argument("-o", "--output", metavar="FILE", help="by default, standard output")


def _check(commands: Any) -> None:
    command = _with_program(commands, "check", "print each definition's type and guarantee")
    command.add_argument("--json", action="store_true", help="print them as JSON")


def _run(commands: Any) -> None:
    command = _with_inputs(commands, "run", "make a release")
    command.add_argument("--size", type=whole, metavar="N", help="N releases, at N times the cost")
    command.add_argument("--format", choices=["table", "json", "csv"], help="by default, table")
    command.add_argument(
        "--key-names", action="store_true", help="call keys after their fields, as -o does"
    )
    command.add_argument("-o", "--output", metavar="FILE", help="write .csv, .parquet or .xlsx")
    command.add_argument("--ledger", metavar="FILE", help="charge the release to this budget")


def _synthesize(commands: Any) -> None:
    command = _command(commands, "synthesize", "make a private synthetic copy of a table")
    add = command.add_argument
    add("table", metavar="TABLE", help="a file, folder or pattern, or - for standard input")
    add("--domain", required=True, metavar="FILE", help="each column's public values, as JSON")
    add("--epsilon", required=True, type=budget, metavar="E", help="the ε to spend")
    add("--delta", required=True, type=chance, metavar="D", help="the δ to spend, such as 1e-9")
    add("--person", metavar="COLUMN", help="the id of the person to protect; by default, a row")
    add("--rows-per-person", type=whole, metavar="K", help="the most that count; by default 1")
    add("--rows", type=whole, metavar="N", help="how many to make; by default, a noisy count")
    add("-o", "--output", metavar="FILE", help="write .csv, .parquet or .xlsx; by default, print")
    add("--report", metavar="FILE", help="write a page that compares it with the noisy counts")
    add("--ledger", metavar="FILE", help="charge the release to this budget")
    _add_seed_and_file_flags(command, None)


def _explain(commands: Any) -> None:
    command = _with_program(commands, "explain", "show how a guarantee was proved")
    command.add_argument("name", metavar="NAME", nargs="?", help="by default, every export")
    command.add_argument(
        "--format", choices=["text", "json", "latex", "html", "coq"], default="text"
    )
    command.add_argument("--depth", type=whole, metavar="N", help="levels of the proof to show")


def _solve(commands: Any) -> None:
    command = _with_program(commands, "solve", "find the value of a const that spends a budget")
    command.add_argument("const", metavar="CONST", help="such as a noise scale or a count of steps")
    command.add_argument(
        "--epsilon", required=True, type=budget, metavar="E", help="the most to spend"
    )
    command.add_argument("--delta", type=chance, metavar="D", help="the most δ to spend")
    command.add_argument("--export", dest="name", metavar="NAME", help="if there are several")


def _accuracy(commands: Any) -> None:
    command = _with_inputs(commands, "accuracy", "measure the error on sample data (not private)")
    command.add_argument("--size", type=whole, metavar="N", help="how many releases to draw")
    command.add_argument(
        "--sweep", type=assignment, metavar="NAME=A,B,...", help="compare values of a const"
    )
    command.add_argument("--plot", metavar="FILE", help="draw the errors, as in out.png")


def _audit(commands: Any) -> None:
    command = _with_inputs(commands, "audit", "test an export against its guarantee (not private)")
    command.add_argument("--size", type=whole, metavar="N", help="samples to draw on each input")


def _sql(commands: Any) -> None:
    _with_program(commands, "sql", "print the Fuzz that a SQL query is translated to")


def _ledger(commands: Any) -> None:
    command = _command(commands, "ledger", "keep a privacy budget across releases")
    actions = command.add_subparsers(dest="action", metavar="ACTION", required=True)
    create = _command(actions, "create", "make a ledger with a budget")
    create.add_argument("file", metavar="FILE")
    measure = create.add_mutually_exclusive_group(required=True)
    measure.add_argument("--epsilon", metavar="E", help="the total ε")
    measure.add_argument("--rho", metavar="R", help="the total ρ, for zero-concentrated privacy")
    create.add_argument("--delta", metavar="D", help="with --epsilon, the total δ; by default 0")
    create.add_argument(
        "--composition", choices=["renyi"], help="fit many more small releases into E and D"
    )
    show = _command(actions, "show", "list what was spent, when, and by which export")
    show.add_argument("file", metavar="FILE")


def _lsp(commands: Any) -> None:
    command = _command(commands, "lsp", "serve an editor, on standard input and output")
    command.add_argument("--stdio", action="store_true", help="ignored; some editors add it")


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), value


def budget(text: str) -> Fraction:
    """Exactly as written, so that 0.3 is three tenths."""
    try:
        if 0 < float(text) < math.inf:
            return Fraction(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number above 0, not {text!r}")


def chance(text: str) -> Fraction:
    try:
        if 0 <= float(text) < 1:
            return Fraction(text) if float(text) else Fraction(0)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number from 0 up to below 1, not {text!r}")


def whole(text: str) -> int:
    """Also written as 1_000 or 1e6."""
    digits, _, exponent = text.lower().partition("e")
    try:
        if int(digits) >= 0 and 0 <= int(exponent or "0") <= 100:
            return int(int(digits) * 10 ** int(exponent or "0"))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number from 0 up, not {text!r}")
