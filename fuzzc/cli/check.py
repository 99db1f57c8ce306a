"""`fuzzc check`."""

from __future__ import annotations

import json
from argparse import Namespace

from fuzzc.cli.programs import compiled
from fuzzc.explain.guarantees import show_guarantee


def command(options: Namespace) -> int:
    program = compiled(options).checked
    if options.json:
        print(json.dumps(program.to_json(), indent=2))
        return 0
    for definition in program.definitions:
        print(f"{definition.name} : {definition.signature}")
        for parameter in definition.parameters:
            if parameter.guarantee is not None:
                print(f"  {parameter.name}: {show_guarantee(parameter.guarantee)}")
    return 0
