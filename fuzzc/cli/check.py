"""`fuzzc check`."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Iterator

from fuzzc.cli.programs import compiled, unit_lines
from fuzzc.explain.guarantees import show_guarantee
from fuzzc.verify import Verified


def command(options: Namespace) -> int:
    program = compiled(options)
    if options.json:
        print(json.dumps(program.to_json(), indent=2))
        return 0
    exports = {each.procedure.export.name: each for each in program.verified}
    for definition in program.checked.definitions:
        if program.translation and not definition.exported:
            continue
        print(f"{definition.name} : {definition.signature}")
        if definition.exported:
            print(*_statement(exports[definition.name]), sep="", end="")
    for line in unit_lines(program):
        print(f"  {line}")
    return 0


def _statement(verified: Verified) -> Iterator[str]:
    parameters = verified.procedure.export.parameters
    private = {x.name: x.guarantee for x in parameters if x.guarantee is not None}
    yield from (f"  {name}: {show_guarantee(bounds)}\n" for name, bounds in private.items())
    if private:
        units = "; ".join(f"of {name} is {verified.units[name]}" for name in private)
        yield f"  {'not verified' if verified.assumed else 'verified'}; the privacy unit {units}\n"
