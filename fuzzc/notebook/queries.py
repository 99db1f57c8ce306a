"""The `%%fuzzsql` cell."""

from __future__ import annotations

import shlex
from argparse import ArgumentParser
from typing import Any, NoReturn

from IPython.core.error import UsageError

from fuzzc.cli.options import add_budget, whole
from fuzzc.cli.programs import unit_lines, warn
from fuzzc.diagnostics import Source
from fuzzc.explain.guarantees import show_guarantee


class _Flags(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        form = "%%fuzzsql [NAME] [--epsilon E] [--delta D] [--ledger FILE] [--seed N]"
        raise UsageError(f"{message}; write {form}, with the SQL below it")


def release(line: str, source: Source, variables: dict[str, Any]) -> Any:
    """The query's frame, which is also given to the variable that the line may name."""
    from fuzzc.sql.compiling import compile_query, query_module
    from fuzzc_runtime import Ledger
    from fuzzc_runtime.frames.libraries import library_of

    flags = _Flags(add_help=False, allow_abbrev=False)
    flags.add_argument("name", nargs="?")
    flags.add_argument("--ledger")
    flags.add_argument("--seed", type=whole)
    add_budget(flags)
    try:
        options = flags.parse_args(shlex.split(line, comments=True))
    except ValueError as error:
        flags.error(str(error).lower())
    if options.name and not options.name.isidentifier():
        flags.error(f"{options.name!r} is not a name for a variable")
    program = compile_query(source, {"epsilon": options.epsilon, "delta": options.delta})
    warn(program.late_warnings)
    needed = program.translation.units if program.translation else {}
    if absent := [name for name in needed if name not in variables]:
        raise UsageError(f"set the variable {absent[0]} to that table's frame or path first")
    tables = {name: variables[name] for name in needed}
    query, budget = query_module(program, "cell").query, options.ledger and Ledger(options.ledger)
    frame = library_of(*tables.values())(query(tables, seed=options.seed, budget=budget))
    for name, bounds in query.guarantee.items():
        print(f"guarantee for {name}: {show_guarantee(bounds)}")
    print(*unit_lines(program), sep="\n")
    if options.seed is not None:
        print("this output is seeded, so it is not private")
    if options.name:
        variables[options.name] = frame
    return frame
