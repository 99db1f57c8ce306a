"""The error of a histogram of unknown keys: `python -m benchmarks.key_counts_error FILE COLUMN`.

On `educ` in SmartNoise's sample of 1,000 PUMS records, SmartNoise SQL's error is 2.15.
"""

import argparse
import csv
from collections import Counter

import numpy as np

import fuzzc
from benchmarks.measure import row, table

RELEASES = 20_000
FORMS = [
    "discover_counts[1, 1e-6](db, fun key => key)",
    "discover_counts_gaussian[1, 1e-6](db, fun key => key)",
    "discover[0.5, 1e-6](db, fun key => key, fun g => geometric[0.5](count(g)))",
]


def error(form, keys):
    """The mean over releases and over the keys in the data. A dropped key counts as 0."""
    f, counts = fuzzc.loads(f"export def f(db: bag str) = {form}").f, Counter(keys)
    releases = (
        dict(zip(x["key"], x["value"], strict=True)) for x in f(keys, size=RELEASES, seed=0)
    )
    return np.mean([abs(x.get(key, 0) - n) for x in releases for key, n in counts.items()])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="a CSV file with a row for each person")
    parser.add_argument("column", nargs="?", default="educ")
    options = parser.parse_args()
    with open(options.file, newline="", encoding="utf-8-sig") as file:
        keys = [record[options.column] for record in csv.DictReader(file)]
    table("At ε = 1 and δ = 1e-6", "Mean absolute error")
    for form in FORMS:
        row(f"`{form}`", f"{error(form, keys):.2f}")


if __name__ == "__main__":
    main()
