"""`fuzzc ledger`."""

from __future__ import annotations

from argparse import Namespace

from fuzzc.cli.errors import UsageError
from fuzzc.cli.terminal_columns import aligned
from fuzzc_runtime import Ledger
from fuzzc_runtime.core.budget.amounts import format_amount, format_amounts


def command(options: Namespace) -> int:
    statement = (
        _create(options) if options.action == "create" else Ledger(options.file)
    ).statement()
    print(f"budget  {format_amounts(statement.limit, round_up=False)}")
    if kept := statement.filter:
        bounds = format_amounts(kept.bounds, round_up=False)
        print("        This is the guarantee, whatever is spent.")
        print(f"filter  {bounds}, at order {kept.order}")
    print(f"spent   {format_amounts(statement.spent, round_up=True)}")
    print(f"left    {format_amounts(statement.left, round_up=False)}")
    if statement.entries:
        rows = [
            [f"{entry.when:%Y-%m-%d %H:%M:%S}", entry.export, entry.releases]
            + [format_amount(entry.amounts[measure], round_up=True) for measure in statement.spent]
            for entry in statement.entries
        ]
        print("", *aligned(["when (UTC)", "export", "releases", *statement.spent], rows), sep="\n")
    return 0


def _create(options: Namespace) -> Ledger:
    try:
        return Ledger.create(
            options.file,
            epsilon=options.epsilon,
            delta=options.delta,
            rho=options.rho,
            composition=options.composition,
        )
    except ValueError as error:
        raise UsageError(str(error)) from None
