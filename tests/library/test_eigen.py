"""`eigen` against LAPACK, on any entries, and with each matrix apart from the others."""

from functools import cache

import numpy as np
import pytest

from fuzzc import CompileError
from tests.support import compiled, module


@cache
def eigen(n):
    return module(f"export def f(m: public vec[{n}] vec[{n}] real) = eigen(m)").f


@pytest.mark.parametrize("n", [1, 2, 3, 8, 25])
def test_it_decomposes_the_symmetric_part(n):
    rng = np.random.default_rng(n)
    some, column = rng.normal(size=(n, n)), rng.normal(size=(n, 1))
    matrices = np.array([some, some * 1e300, some * 1e-300, column * column.T, 0 * some, np.eye(n)])
    found = eigen(n)(matrices)
    for matrix, values, vectors in zip(matrices, found["value"], found["vector"], strict=True):
        symmetric, close = matrix / 2 + matrix.T / 2, 1e-13 * n * abs(matrix).max()
        np.testing.assert_allclose(values, np.linalg.eigvalsh(symmetric)[::-1], 0, close)
        np.testing.assert_allclose(vectors.T * values @ vectors, symmetric, 0, close)
        np.testing.assert_allclose(vectors @ vectors.T, np.eye(n), 0, 1e-13)
        assert (vectors.max(1) >= -vectors.min(1) - 1e-9).all()


def test_of_equally_large_entries_the_first_is_positive():
    found = eigen(2)([[1, -0.3], [-0.3, 1]])
    np.testing.assert_allclose(found["vector"] * 2**0.5, [[1, -1], [1, 1]])


def test_nan_and_infinity_count_as_zero():
    text = "export def f(x: public real) = eigen([[2, x / x, 1 / x], [0, log(x), 0], [0, 0, 5]])"
    found = module(text).f(0.0)
    assert found["value"].tolist() == [5, 2, 0]
    assert found["vector"].tolist() == [[0, 0, 1], [1, 0, 0], [0, 1, 0]]


def test_no_bit_of_a_result_depends_on_another_matrix():
    rng = np.random.default_rng(0)
    matrices = rng.normal(size=(12, 5, 5)) * (rng.random((12, 5, 5)) < rng.random((12, 1, 1)))
    matrices[3] *= 1e307
    together = eigen(5)(matrices)
    for at, matrix in enumerate(matrices):
        alone = eigen(5)(matrix)
        assert all(alone[x].tobytes() == together[x][at].tobytes() for x in ("value", "vector"))


def test_a_row_function_may_use_it():
    program = module("""export def f(db: bag {k: int, x: real}) =
      group_by[[1, 2]](db, fun r => r.k, fun g => laplace[1e12, auto](sum[0, 9](
        map(g, fun r => eigen([[r.k, r.x], [r.x, r.k]])[0].value))))""")
    assert program.f({"k": [1, 2, 2], "x": [3, -1, np.inf]}, seed=1) == pytest.approx([4, 5])
    assert program.f({"k": [], "x": []}, seed=1) == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("matrix", "code"),
    [
        ("[1, 2]", "type-mismatch"),
        ("[[1, 2]]", "type-mismatch"),
        ('[["a"]]', "type-mismatch"),
        ("[[count(db)]]", "unbounded"),
    ],
)
def test_it_takes_only_a_square_matrix_of_public_numbers(matrix, code):
    with pytest.raises(CompileError) as refusal:
        compiled(f"export def f(db: bag real) = laplace[1](eigen({matrix})[0].value)")
    assert refusal.value.diagnostic.code == code
