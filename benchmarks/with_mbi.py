"""MST (McKenna, Miklau and Sheldon, 2021), fitted by `mbi`, in an environment of its own.

    python with_mbi.py TABLE.csv DOMAIN.json RHO OUTPUT.csv

The library has the fitting and not the mechanism, so the three stages are here. Each gets a third
of ρ, and the fits take as many steps as in the example of `mbi`'s repository. The noise is NumPy's.
"""

import json
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from mbi import Dataset, Domain, LinearMeasurement, WeightedQuery
from mbi.estimation import MirrorDescent

rng = np.random.default_rng()


def noisy(data, columns, sigma):
    return rng.normal(np.asarray(data.project(columns).datavector()), sigma)


def merged_rare_values(data, rho):
    """Each column's merged codes, and its measurement in those."""
    sigma = np.sqrt(len(data.domain) / (2 * rho))
    merges, measurements = {}, []
    for column in data.domain:
        counts = noisy(data, (column,), sigma)
        common = counts >= 3 * sigma
        merges[column] = np.where(common, common.cumsum() - 1, common.sum())
        weights = np.bincount(merges[column]) ** -0.5
        merged = weights * np.bincount(merges[column], counts)
        # The library estimates the number of rows from unweighted measurements alone.
        query = {} if common.all() else {"query": WeightedQuery(weights)}
        measurements.append(LinearMeasurement(merged, (column,), sigma, **query))
    return merges, measurements


def spanning_tree(data, model, rho):
    def error(pair):
        real, fitted = (np.asarray(x.project(pair).datavector()) for x in (data, model))
        return np.abs(real - fitted).sum()

    errors = {pair: error(pair) for pair in combinations(data.domain, 2)}
    component, edges = {column: column for column in data.domain}, []
    epsilon = np.sqrt(8 * rho / (len(component) - 1))
    while joining := [(a, b) for a, b in errors if component[a] != component[b]]:
        a, b = max(joining, key=lambda pair: rng.gumbel(errors[pair], 2 / epsilon))
        component = {c: component[a] if x == component[b] else x for c, x in component.items()}
        edges.append((a, b))
    return edges


def main(table, domain, rho, output):
    frame, third = pd.read_csv(table), float(rho) / 3
    sizes = json.loads(Path(domain).read_text("utf-8"))
    data = Dataset({name: frame[name].to_numpy() for name in sizes}, Domain.fromdict(sizes))
    merges, measurements = merged_rare_values(data, third)
    data = data.compress(merges)
    independent = MirrorDescent().estimate(data.domain, measurements, iters=2500)
    edges = spanning_tree(data, independent, third)
    sigma = np.sqrt(len(edges) / (2 * third))
    measurements += [LinearMeasurement(noisy(data, edge, sigma), edge, sigma) for edge in edges]
    model = MirrorDescent().estimate(data.domain, measurements, iters=10_000)
    pd.DataFrame(model.synthetic_data().decompress(merges).to_dict()).to_csv(output, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
