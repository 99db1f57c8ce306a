"""The eigenvalues and eigenvectors of symmetric matrices, by Jacobi's rotations.

A row function may call this, so LAPACK is not used. Every step works entry by entry, and a matrix
that is already diagonal enough is rotated by exactly 0. So no result depends on another matrix.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

_MOST_SWEEPS = 40
_NEGLIGIBLE = 2.0**-53
"""An entry off the diagonal is left alone below this share of the two on it."""

_TIE = 1 - 2.0**-30
"""Entries of a vector count as equally large within this factor, so rounding picks no sign."""


def eigen(packed: Array, axis: int) -> Array:
    """Along `axis` lie n + 1 runs of n numbers: a matrix's rows, and one run that is ignored.

    They are replaced by the unit eigenvectors of its symmetric part, and then the eigenvalues,
    largest first. Each vector's first largest entry is positive. NaN and infinities count as 0.
    """
    moved = np.moveaxis(packed, axis, 0)
    n = math.isqrt(len(moved))
    given = moved[: n * n].reshape(n, n, math.prod(moved.shape[1:]))
    given = np.where(np.isfinite(given), given, 0.0)
    _, exponent = np.frexp(abs(given).max(axis=(0, 1)))
    with np.errstate(all="ignore"):
        half = np.ldexp(given, -1 - exponent)
        values, vectors = _diagonalized(half + half.swapaxes(0, 1))
        order = np.argsort(-values, axis=0, kind="stable")
        values = np.ldexp(np.take_along_axis(values, order, 0), exponent)
    vectors = np.take_along_axis(vectors, order[:, None], 0)
    sizes = abs(vectors)
    first = np.argmax(sizes >= _TIE * sizes.max(axis=1, keepdims=True), axis=1, keepdims=True)
    vectors *= np.sign(np.take_along_axis(vectors, first, 1))
    # A rotation by 0 can change the sign of a zero, and adding 0.0 takes that sign away.
    result: Array = np.concatenate([vectors, values[None]]) + 0.0
    return np.moveaxis(result.reshape(moved.shape), 0, axis)


def _diagonalized(matrix: Array) -> tuple[Array, Array]:
    n = len(matrix)
    vectors = np.eye(n)[:, :, None] + np.zeros(matrix.shape)
    for _ in range(_MOST_SWEEPS):
        rotated = [_rotate(matrix, vectors, p, q) for p, q in _rounds(n)]
        if not any(rotated):
            break
    return matrix[range(n), range(n)], vectors


def _rounds(n: int) -> Iterator[tuple[Array, Array]]:
    """Every pair of positions once, in rounds within which no two pairs share one."""
    positions = np.arange(n)
    for total in range(n):
        partners = (total - positions) % n
        yield positions[positions < partners], partners[positions < partners]


def _rotate(matrix: Array, vectors: Array, p: Array, q: Array) -> bool:
    """Makes the entries at (p, q) zero, in place. Gives whether any had to be."""
    first, second, between = matrix[p, p], matrix[q, q], matrix[p, q]
    needed = abs(between) > _NEGLIGIBLE * np.sqrt(abs(first * second)) + 1e-150
    if not needed.any():
        return False
    gap = (second - first) / 2
    root = np.sqrt(gap * gap + between * between)
    tangent = np.where(needed, between / np.where(gap < 0, gap - root, gap + root), 0.0)
    cosine = 1 / np.sqrt(1 + tangent * tangent)
    c, s = cosine[:, None], (tangent * cosine)[:, None]
    for rows in (vectors, matrix, matrix.swapaxes(0, 1)):
        upper, lower = rows[p], rows[q]
        rows[p], rows[q] = c * upper - s * lower, s * upper + c * lower
    matrix[p, p], matrix[q, q] = first - tangent * between, second + tangent * between
    for i, j in (p, q), (q, p):
        matrix[i, j] = np.where(needed, 0.0, matrix[i, j])
    return True
