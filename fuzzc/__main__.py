"""`python -m fuzzc`."""

import sys

from fuzzc.cli import main

if __name__ == "__main__":
    sys.exit(main())
