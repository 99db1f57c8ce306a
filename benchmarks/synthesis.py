"""Synthetic tables of the Adult census extract, beside MST in `mbi`.

    MBI_PYTHON=env/bin/python python -m benchmarks.synthesis adult.csv

The table is in codes, as `data/adult.csv` of https://github.com/ryan112358/mbi has it, with
`adult-domain.json` beside it. MBI_PYTHON names a Python that has `mbi` 2.0 and pandas.
Each time is that of a whole process, from the CSV file to the CSV file. MST runs beside ours.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier

from benchmarks.measure import row, table
from fuzzc.synthesis.privacy_filter import PrivacyFilter

EPSILON, DELTA = "1", "1e-9"


def three_way_error(real, synthetic, sizes):
    def shares(frame, columns):
        shape = [sizes[name] for name in columns]
        cells = np.ravel_multi_index([frame[name].to_numpy() for name in columns], shape)
        return np.bincount(cells, minlength=np.prod(shape)) / len(frame)

    triples = combinations(sizes, 3)
    return np.mean([np.abs(shares(real, x) - shares(synthetic, x)).sum() / 2 for x in triples])


def accuracy(training, held_out):
    """Of predicting the last column."""
    *features, label = held_out.columns
    model = HistGradientBoostingClassifier(random_state=0).fit(training[features], training[label])
    return model.score(held_out[features], held_out[label])


def started(*command):
    """Start a process whose last argument is its output. The result waits for that and its time."""
    process = subprocess.Popen(command)

    def finished():
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        return pd.read_csv(command[-1]), usage.ru_utime + usage.ru_stime

    return finished


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.synthesis", description=__doc__)
    parser.add_argument("table", type=Path, help="the path of adult.csv")
    parser.add_argument("--runs", type=int, default=3, help="of ours, whose mean counts")
    options = parser.parse_args()
    domain = options.table.with_name(f"{options.table.stem}-domain.json")
    sizes, rng = json.loads(domain.read_text("utf-8")), np.random.default_rng(0)
    whole = pd.read_csv(options.table).sample(frac=1, random_state=0)
    held_out, real = whole[: len(whole) // 5], whole[len(whole) // 5 :]

    def scores(frame):
        return three_way_error(real, frame, sizes), accuracy(frame, held_out)

    def show(title, error, right, seconds=None):
        row(title, f"{error:.4f}", f"{right:.2%}", "" if seconds is None else f"{seconds:.1f} s")

    def result(finished):
        frame, seconds = finished()
        return *scores(frame), seconds

    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "real.csv")
        real.to_csv(source, index=False)
        if python := os.environ.get("MBI_PYTHON"):
            rho = float(PrivacyFilter(Fraction(EPSILON), Fraction(DELTA), Fraction(0)).rho)
            script = Path(__file__).with_name("with_mbi.py")
            mst = started(python, script, source, domain, str(rho), Path(folder, "mst.csv"))
        table("", "Mean total variation of 3-way marginals", "Gradient boosting", "CPU time")
        ours = [sys.executable, "-m", "fuzzc", "synthesize", source, "--domain", domain]
        ours += ["--epsilon", EPSILON, "--delta", DELTA, "-o", Path(folder, "ours.csv")]
        runs = []
        for at in range(options.runs):
            runs.append(result(started(*ours)))
            show(f"fuzzc, run {at + 1}", *runs[-1])
        show("fuzzc, mean", *np.mean(runs, axis=0))
        show("The real rows", *scores(real))
        show("Independent columns, without noise", *scores(real.apply(rng.permutation)))
        if python:
            show("MST, in `mbi`", *result(mst))
        else:
            print("\nMST was not measured: set MBI_PYTHON")


if __name__ == "__main__":
    main()
