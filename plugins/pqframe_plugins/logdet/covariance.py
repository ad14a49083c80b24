"""From samples, or from a matrix that the user supplies, to a checked covariance matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pqframe import InputError
from pqframe.kernels import checked_matrix
from pqframe.parts import Array

_LARGEST = 20_000  # variables; each of a dozen dense matrices is then 3 GB
_ENTRIES_AT_ONCE = 2**22
# Curvatures are products of two variances, and must stay well inside the range of a float.
_WIDEST = 1e120


def covariance_matrix(X: Any, *, given: bool, center: bool, correlation: bool) -> Array:
    """A new, exactly symmetric matrix: X itself if `given`, or else X'X / n of the samples X.

    A constant column has a variance of exactly zero, in a correlation matrix too.
    """
    X = checked_matrix(X)
    if 0 in X.shape:
        raise InputError(f"X has shape {X.shape}, but needs at least one row and one column.")
    if X.shape[1] > _LARGEST:
        raise InputError(f"X has {X.shape[1]:,} columns; a covariance may have {_LARGEST:,}.")
    if _is_sparse(X):
        X = X.tocsr().astype(np.float64)
        X.sum_duplicates()
    if not np.isfinite(X.data if _is_sparse(X) else (X.min(), X.max())).all():
        raise InputError("X has NaN or infinite entries. Fill them in or drop their rows.")
    matrix, sizes = (_checked(X), np.ones(X.shape[1])) if given else _second_moments(X, center)
    varies = matrix.diagonal() > 0
    if correlation:
        sizes = 1 / np.sqrt(np.where(varies, matrix.diagonal(), 1.0))
    matrix *= np.outer(sizes, sizes)
    if correlation:
        np.fill_diagonal(matrix, varies)
    variances = matrix.diagonal()
    for j in np.flatnonzero(varies & ~((variances > 1 / _WIDEST) & (variances < _WIDEST))):
        raise InputError(
            f"The variance of column {j} is outside {1 / _WIDEST:g} to {_WIDEST:g}. "
            "Rescale it, or use the correlation matrix."
        )
    return matrix


def _is_sparse(X: object) -> bool:
    return not isinstance(X, np.ndarray)


def _checked(X: Any) -> Array:
    if X.shape[0] != X.shape[1]:
        raise InputError(f"A covariance matrix must be square, but X has shape {X.shape}.")
    matrix = np.asarray(X.toarray() if _is_sparse(X) else X, dtype=np.float64, order="C")
    for j in np.flatnonzero(matrix.diagonal() < 0):
        raise InputError(f"The variance of column {j} is negative: {matrix[j, j]:g}.")
    deviations = np.sqrt(matrix.diagonal())
    # Loose enough for a matrix that was computed in float32.
    uneven = np.abs(matrix - matrix.T) > 1e-6 * np.outer(deviations, deviations)
    for i, j in np.argwhere(uneven)[:1]:
        raise InputError(
            f"A covariance matrix must be symmetric, but X[{i}, {j}] is {matrix[i, j]:.9g} and "
            f"X[{j}, {i}] is {matrix[j, i]:.9g}."
        )
    return np.ascontiguousarray(matrix / 2 + matrix.T / 2)


def _second_moments(X: Any, center: bool) -> tuple[Array, Array]:
    """Those of X / sizes, and the sizes: powers of two that keep the squares in range."""
    count, width = X.shape
    low, high = (
        np.ravel(a.toarray() if _is_sparse(a) else a).astype(np.float64)
        for a in (X.min(axis=0), X.max(axis=0))
    )
    sizes = np.ldexp(0.5, np.frexp(np.maximum(np.maximum(high, -low), 1e-300))[1])
    # A column that is mostly zeros has a small mean, so X'X - mean mean' does not cancel.
    thin = _is_sparse(X) and X.nnz <= count * width / 10
    if thin and np.bincount(X.indices, minlength=1).max() <= count / 2:
        X.data /= sizes[X.indices]
        mean = np.ravel(X.sum(axis=0)) * (center / count)
        products = (X.T @ X).toarray() / count - np.outer(mean, mean)
        return np.ascontiguousarray((products + products.T) / 2), sizes

    from scipy.linalg.blas import dsyrk

    def batches() -> Iterator[Array]:
        height = max(1, _ENTRIES_AT_ONCE // width)
        for start in range(0, count, height):
            rows = X[start : start + height]
            yield (rows.toarray() if _is_sparse(rows) else rows) / sizes

    mean = np.zeros(width)
    if center:
        mean = np.where(low == high, low / sizes, sum(b.sum(axis=0) for b in batches()) / count)
    triangle = np.zeros((width, width), order="F")
    for batch in batches():
        triangle = dsyrk(1.0, (batch - mean).T, 1.0, triangle, overwrite_c=True)
    return np.ascontiguousarray(triangle + np.triu(triangle, 1).T) / count, sizes
