"""`fuzzc sql`."""

from __future__ import annotations

import sys
from argparse import Namespace

from fuzzc.cli.programs import compiled_query


def command(options: Namespace) -> int:
    translation = compiled_query(options).translation
    assert translation is not None
    sys.stdout.buffer.write(translation.fuzz.text.encode())
    return 0
