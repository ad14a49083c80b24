"""Products, moments, transposes and the inspection of sparse indices, against NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from pqframe import InputError
from pqframe.linalg.design import Design
from pqframe.linalg.matrices import as_lines, as_matrix

# Around every vector width, and large enough, both ways round, to be split among three threads.
SHAPES = [(1, 1), (1, 53), (7, 3), (17, 9), (33, 65), (2503, 131), (67, 4999)]


def close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-11, atol=1e-11)


def contents(design):
    block = design.lines.exported()
    block = block.toarray() if sp.issparse(block) else block
    return block if design.by_rows else block.T


def test_products_and_moments(storage, rng):
    for shape in SHAPES:
        designs, A = storage.designs(shape)
        r, w = rng.normal(size=shape[0]), rng.normal(size=shape[1])
        thin = w * (rng.random(shape[1]) < 0.3)
        for design in designs:
            close(design.matvec(w), A @ w)
            close(design.matvec(thin, 0.75), A @ thin + 0.75)
            close(design.matvec(0 * w, -2.0), np.full(shape[0], -2.0))
            close(design.rmatvec(r), r @ A)
            close(design.moments(r), (r @ A, r @ A**2))


def test_products_with_several_outputs(storage, rng):
    designs, A = storage.designs((37, 53))
    for outputs in (1, 3, 10):
        R, W = rng.normal(size=(37, outputs)), rng.normal(size=(53, outputs))
        close(designs[1].matvec(W, W[0]), A @ W + W[0])
        close(designs[1].rmatvec(R), A.T @ R)
        close(designs[1].moments(R), (A.T @ R, (A**2).T @ R))


def test_columns_and_rows(storage, rng):
    for shape in SHAPES:
        designs, A = storage.designs(shape)
        r = rng.normal(size=shape[0])
        for design in designs:
            # The second choice overlaps the first, whose columns may have been kept.
            for count in (shape[1] // 3 + 1, shape[1] // 2 + 1):
                columns = rng.permutation(shape[1])[:count]
                close(design.columns(columns).rmatvec(r), r @ A[:, columns])
                w = rng.normal(size=count)
                close(design.columns(columns).matvec(w), A[:, columns] @ w)
            rows = np.sort(rng.permutation(shape[0])[: shape[0] // 2 + 1])
            close(design.rows(rows).rmatvec(r[rows]), r[rows] @ A[rows])


def test_copies_are_exact(storage, rng):
    designs, A = storage.designs((33, 65))
    columns, rows = rng.permutation(65)[:21], np.arange(1, 33, 3)
    assert_array_equal(contents(designs[0]), A)
    assert_array_equal(contents(designs[0].columns(columns)), A[:, columns])
    assert_array_equal(contents(designs[0].rows(rows)), A[rows])
    assert_array_equal(designs[0].extremes(columns), (A.min(0)[columns], A.max(0)[columns]))


def test_no_columns(storage):
    designs, _ = storage.designs((33, 65))
    none = designs[1].columns(np.empty(0, np.int64))
    assert_array_equal(none.matvec(np.empty(0), 1.5), np.full(33, 1.5))
    assert none.rmatvec(np.ones(33)).shape == (0,)


@pytest.mark.parametrize("layout", [sp.csr_array, sp.csc_array])
def test_indices_beyond_sixteen_bits(layout, rng):
    size = 70_001
    where = np.append(rng.integers(size, size=(2, 5000)), [[size - 1, 2**16]] * 2, axis=1)
    X = layout((rng.normal(size=5002), tuple(where)), shape=(size, size))
    design, v, columns = Design.of(X, 2), rng.normal(size=size), np.arange(1, size)
    close(design.matvec(v), X @ v)
    close(design.columns(columns).rmatvec(v), (X.T @ v)[1:])


def full(count, length, values, indices):
    X = sp.csr_array(np.ones((count, length), values))
    X.indices = X.indices.astype(indices)
    return X


@pytest.mark.parametrize("values", [np.float64, np.float32])
@pytest.mark.parametrize("indices", [np.int32, np.int64])
@pytest.mark.parametrize(
    ("count", "length", "threads", "entries"),
    [(2, 19, 1, range(38)), (1301, 101, 3, [0, 65_000, 131_400])],
)
def test_inspection_sees_one_odd_entry_anywhere(values, indices, count, length, threads, entries):
    v = np.arange(1.0, length + 1)
    for entry in entries:
        X = full(count, length, values, indices)
        X.data[entry] = 2
        assert_array_equal(Design.of(X, threads).matvec(v), X @ v)

        for index in (-1, length, np.iinfo(indices).max, np.iinfo(indices).min):
            X.indices[entry] = index
            with pytest.raises(InputError, match="out of range"):
                as_lines(as_matrix(X), threads)

        # A repeated index changes the squares unless the two entries are added first.
        X.indices[entry] = entry % length - 1 if entry % length else 1
        before = X.indices.copy()
        squares = Design.of(X, threads).moments(np.ones(count))[1]
        assert_array_equal(squares, (X.toarray() ** 2).sum(axis=0))
        assert_array_equal(X.indices, before)
