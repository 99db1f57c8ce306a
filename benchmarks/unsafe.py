"""The same work in hand-written NumPy, with no privacy guarantee and no input checks.

Where it is not obvious which way is the fastest there are several, and the best time counts.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

rng = np.random.default_rng()

_IN_CACHE = 1 << 16
_ANCHOR = np.float64(1.5 * 2**28)
"""Adding this rounds a cost to a multiple of 2⁻²⁴, which its bits then count from `_BIAS`."""
_BIAS = int(_ANCHOR.view(np.int64))


def laplace_draws(size):
    return rng.laplace(0.0, 1.0, size)


def gaussian_draws(size):
    return rng.normal(0.0, 4.2247, size)


def _noisy_mean(total, count):
    return (total + rng.laplace(0, 4000)) / max(count + rng.laplace(0, 2), 1)


def filtered_mean_by_indexing(db):
    costs = db["cost"][db["age"] >= 18].clip(0, 2000)
    return _noisy_mean(costs.sum(), costs.size)


def filtered_mean_by_mask(db):
    adult = db["age"] >= 18
    total = np.einsum("i,i", db["cost"].clip(0, 2000), adult)
    return _noisy_mean(total, np.count_nonzero(adult))


def filtered_mean_by_exact_passes(db):
    """The passes that an exact, checked sum needs and nothing else, in cache, on two threads."""

    def half(start):
        total = count = 0
        for at in range(start, len(db["age"]), 2 * _IN_CACHE):
            age, cost = (db[name][at : at + _IN_CACHE] for name in ("age", "cost"))
            if np.isnan(age.min() + cost.min()):
                raise ValueError("a value is missing")
            adult, steps = age >= 18, (cost + _ANCHOR).view(np.int64)
            steps.clip(_BIAS, _BIAS + 2000 * 2**24, out=steps)
            rows = int(np.count_nonzero(adult))
            total += (int(np.einsum("i,i", steps, adult)) - rows * _BIAS) % 2**64
            count += rows
        return total / 2**24, count

    with ThreadPoolExecutor(2) as pool:
        return _noisy_mean(*np.sum(list(pool.map(half, (0, _IN_CACHE))), axis=0))


def by_key(db, keys=None):
    keys = db["key"] if keys is None else keys
    counts = np.bincount(keys, minlength=100)
    totals = np.bincount(keys, db["cost"].clip(0, 2000), 100)
    return {"n": counts + rng.laplace(0, 2, 100), "total": totals + rng.laplace(0, 4000, 100)}


def by_name(db):
    """NumPy's own `unique` is far slower on strings than pandas' hash table."""
    codes, names = db["key"].factorize()
    return {name: part[names.argsort()] for name, part in by_key(db, codes).items()}


def histogram(db):
    return np.bincount(db["key"], minlength=10**6) + rng.laplace(0, 1, 10**6)


def people(db):
    """One sort of (person, random bits, key). A row goes if the fifth before is its person's."""
    packed = db["id"] << 32
    packed |= rng.integers(0, 1 << 25, len(packed)) << 7
    packed |= db["key"]
    packed.sort()
    person = packed >> 32
    keep = np.ones(len(packed), bool)
    np.not_equal(person[5:], person[:-5], out=keep[5:])
    return np.bincount(packed & 127, keep, 100) + rng.laplace(0, 5, 100)


def logistic(db, rate):
    """BLAS does both products, and the rows' norms are worked out once."""
    x, y, w = db["x"], db["y"], np.zeros(20)
    limit = 3 / np.sqrt(np.einsum("ij,ij->i", x, x))
    for _ in range(50):
        error = 1 / (1 + np.exp(-(x @ w))) - y
        w = w - rate * (error.clip(-limit, limit) @ x + rng.normal(0, 21.2, 20))
    return w


def minibatch(db, rate):
    """Only the sampled rows are touched, and the rows' norms are worked out once."""
    x, y, w = db["x"], db["y"], np.zeros(20)
    limits = 3 / np.sqrt(np.einsum("ij,ij->i", x, x))
    for _ in range(1000):
        rows = np.flatnonzero(rng.random(len(x)) < 0.01)
        batch, limit = x.take(rows, axis=0), limits.take(rows)
        error = 1 / (1 + np.exp(-(batch @ w))) - y.take(rows)
        w = w - rate * (error.clip(-limit, limit) @ batch + rng.normal(0, 3, 20))
    return w


def kmeans(db, centres):
    """BLAS finds the distances, and the rows are clipped once."""
    points = db["p"]
    clipped = np.ascontiguousarray(points.T)
    clipped *= np.minimum(1, 2 / np.abs(clipped).sum(axis=0))
    for _ in range(10):
        scores = points @ (-2 * centres.T)
        scores += (centres**2).sum(axis=1)
        group = scores.argmin(axis=1)
        counts = np.bincount(group, minlength=5) + rng.laplace(0, 20, 5)
        totals = np.stack([np.bincount(group, column, 5) for column in clipped], axis=1)
        centres = (totals + rng.laplace(0, 40, (5, 2))) / np.maximum(counts, 1)[:, None]
    return centres


def select_draws(scores, size):
    weights = np.exp((scores - scores.max()) / 2)
    return rng.choice(len(scores), size, p=weights / weights.sum())


def threshold_draws(scores, size):
    over = scores + rng.laplace(0, 4, (size, len(scores))) > 10 + rng.laplace(0, 2, (size, 1))
    return np.ma.array(over.argmax(axis=1), mask=~over.any(axis=1))
