"""What holds of `bound` and a grouping's l whichever rows they keep."""

from collections import Counter
from functools import cache
from random import Random

import numpy as np
import pytest

from tests.evidence import boundary
from tests.support import module

KEYS = 5
PROGRAM = f"""
type Rows = users[id] {{id: int, k: int}}
def tally(rows: bag {{id: int, k: int}}) = group_by[{KEYS}](rows, fun r => r.k, count)
export def bounded(db: Rows) = geometric[1](tally(bound[2](db)))
export def grouped(db: Rows) =
  geometric[1](group_by[{KEYS}, 2](db, fun r => r.k, fun g => count(bound[99](g))))
export def discovered(db: Rows) =
  discover[1, 0.001, 2](db, fun r => r.k, fun g => geometric[1, auto](count(bound[99](g))))
"""


@cache
def program():
    return module(PROGRAM)


def noiseless(mechanism, _, arguments):
    return mechanism == "keep_keys" or int(arguments[0])


def kept(name, rows):
    """How many of these (person, key) rows are kept under each key."""
    columns = dict(zip(("id", "k"), np.reshape(rows, (-1, 2)).T, strict=True))
    result = boundary.call(getattr(program(), name), {"db": columns}, noiseless)
    keys, counts = result.values() if name == "discovered" else (range(KEYS), result)
    return +Counter(dict(zip(keys, counts, strict=True)))


@pytest.mark.parametrize("name", ["bounded", "grouped", "discovered"])
def test_the_choice_is_full_and_depends_on_one_persons_rows_alone(name):
    random = Random(0)
    people = [[(i, random.randrange(KEYS)) for _ in range(1 + i % 7)] for i in range(20)]
    alone = [kept(name, rows) for rows in people]
    for rows, chosen in zip(people, alone, strict=True):
        had = Counter(key for _, key in rows)
        if name == "bounded":
            assert chosen <= had and chosen.total() == min(2, len(rows))
        else:
            assert chosen.items() <= had.items() and len(chosen) == min(2, len(had))
    everyone = [row for rows in people for row in rows]
    random.shuffle(everyone)
    assert kept(name, everyone) == sum(alone, Counter())


@pytest.mark.parametrize("name", ["bounded", "grouped", "discovered"])
def test_no_value_is_favoured(name):
    counts = kept(name, [(person, key) for person in range(2000) for key in range(KEYS)])
    assert all(abs(counts[key] - 800) < 110 for key in range(KEYS))
