"""The trained examples beside diffprivlib and no privacy: `python -m benchmarks.training`.

Needs diffprivlib, scikit-learn and statsmodels. See docs/measurements.md.
"""

import argparse
import contextlib
import io
from pathlib import Path

import numpy as np
from diffprivlib.models import LogisticRegression as PrivateRegression
from sklearn.linear_model import LogisticRegression

import fuzzc
from benchmarks.measure import row, table
from examples.training import train
from fuzzc import cli

EPSILONS = (1, 8)
PENALTIES = (0.001, 0.01, 0.1, 1, 10, 100, 1000)
NORMS = {"digits": (1,), "patients": (1, 2, 3)}
"""The lengths to which diffprivlib may clip the features. Those of a digit have length 1."""


def _path(model):
    return Path(train.__file__).with_name(f"{model}.fz")


def _sigma(model, epsilon):
    command = ["solve", str(_path(model)), "sigma", "--epsilon", str(epsilon), "--export", "train"]
    with contextlib.redirect_stdout(io.StringIO()) as flag:
        if cli.main(command) != 0:
            raise SystemExit(1)
    return float(flag.getvalue().partition("=")[2])


def ours(model, epsilon, training, held_out, runs):
    program = fuzzc.load(_path(model), {"sigma": _sigma(model, epsilon)})
    assert program.train.guarantee["db"]["epsilon"] <= epsilon
    releases = (program.train(training.columns, seed=seed) for seed in range(runs))
    return [train.accuracy(program, weights, held_out) for weights in releases]


def _plain(x, rows, seed, penalty):
    return LogisticRegression(C=penalty, fit_intercept=False, max_iter=1000).fit(x, rows.labels)


def _private(x, rows, seed, penalty, norm, epsilon):
    """diffprivlib hides one row, so it is given one row of each person, chosen at random."""
    order = np.random.default_rng(seed).permutation(len(x))
    kept = order[np.unique(rows.people[order], return_index=True)[1]]
    model = PrivateRegression(
        epsilon=epsilon, data_norm=norm, C=penalty, fit_intercept=False, random_state=seed
    )
    return model.fit(x[kept], rows.labels[kept])


def tuned(fit, settings, features, training, held_out, runs):
    """The held-out accuracies of `fit`, at the setting that does best on a validation split."""

    def accuracies(setting, seen, unseen, runs):
        x, unseen_x = features(seen.columns), features(unseen.columns)
        models = (fit(x, seen, seed, *setting) for seed in range(runs))
        return [model.score(unseen_x, unseen.labels) for model in models]

    parts = training.split()
    best = max(settings, key=lambda setting: np.mean(accuracies(setting, *parts, min(runs, 3))))
    return accuracies(best, training, held_out, runs)


def _cell(accuracies):
    spread = f" ± {100 * np.std(accuracies, ddof=1):.1f}" if len(accuracies) > 1 else ""
    return f"{100 * np.mean(accuracies):.1f}{spread}"


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.training")
    parser.add_argument("--only", action="append", choices=train.DATA)
    parser.add_argument("--runs", type=int, default=10, help="of each private model")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    print("Percent of the held-out rows: the mean and the standard deviation of the runs.")
    table("Model", "ε", "fuzzc", "diffprivlib", "No privacy", "Commonest label")
    for model in options.only or train.DATA:
        parts = training, held_out = train.DATA[model]().split()
        features = fuzzc.load(_path(model)).features
        plain = tuned(_plain, [(penalty,) for penalty in PENALTIES], features, *parts, 1)
        guess = [np.mean(held_out.labels == np.bincount(training.labels).argmax())]
        for epsilon in EPSILONS:
            settings = [(penalty, norm, epsilon) for penalty in PENALTIES for norm in NORMS[model]]
            rival = tuned(_private, settings, features, *parts, options.runs)
            mine = ours(model, epsilon, *parts, options.runs)
            row(model, epsilon, *map(_cell, (mine, rival, plain, guess)))


if __name__ == "__main__":
    main()
