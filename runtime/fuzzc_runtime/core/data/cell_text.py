"""What the cells of a CSV file and the lines of a key file have in common."""

PADDING = "\0 \t\r\n\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
"""Dropped from both ends of a cell."""

TRUTH = {"true": 1, "false": 0}
BOOLS = {**TRUTH, "yes": 1, "no": 0, "t": 1, "f": 0, "y": 1, "n": 0, "on": 1, "off": 0}
