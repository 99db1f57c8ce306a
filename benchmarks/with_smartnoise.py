"""Releases of SmartNoise SQL: `python with_smartnoise.py FILE DRAWS QUERY ...`.

It pins old libraries, so it runs in an environment of its own. Its `epsilon` is for each
mechanism, so each query's is scaled until its own accounting gives a total of ε = 1 and δ = 1e-6.
For each query it prints a line of JSON, with the rows of every draw.
"""

import json
import sys

import pandas as pd
import snsql

COLUMNS = {
    "age": {"type": "int", "lower": 0, "upper": 100},
    "income": {"type": "float", "lower": 0, "upper": 500000},
    "educ": {"type": "int"},
    "married": {"type": "int"},
}


def reader(frame, epsilon, delta, keys_are_private):
    table = {"row_privacy": True, "censor_dims": keys_are_private, **COLUMNS}
    privacy = snsql.Privacy(epsilon=epsilon, delta=delta)
    return snsql.from_df(frame, privacy=privacy, metadata={"": {"pums": {"pums": table}}})


def main(path, draws, *queries):
    frame = pd.read_csv(path)
    for query in queries:
        query, keys_are_private = query.replace("FROM pums", "FROM pums.pums"), "GROUP BY" in query
        epsilon, delta = reader(frame, 1, 1e-6, keys_are_private).get_privacy_cost(query)
        scaled = reader(frame, 1 / epsilon, 1e-12 / max(delta, 1e-6), keys_are_private)
        print(json.dumps([scaled.execute(query)[1:] for _ in range(int(draws))], default=float))


if __name__ == "__main__":
    main(*sys.argv[1:])
