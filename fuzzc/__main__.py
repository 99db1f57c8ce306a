"""`python -m fuzzc`."""

import sys

from fuzzc.cli import script

if __name__ == "__main__":
    sys.exit(script())
