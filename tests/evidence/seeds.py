"""How many cases to run. `FUZZC_LONG=1` asks for many more, from fresh seeds."""

import os
import secrets
from random import Random

LONG = os.environ.get("FUZZC_LONG") == "1"
_START = secrets.token_hex(4) if LONG else ""


def sized(quick, long):
    return long if LONG else quick


def seeded(*names):
    """The same source for the same names: in every run or, in the longer mode, in this one."""
    return Random(f"{_START} {names}")


def randoms(count):
    """A source of randomness for each case."""
    return map(seeded, range(sized(count, 24 * count)))
