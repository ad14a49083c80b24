"""Nearly collinear columns: how to tell, and their QR factorisation."""

import math

import attrs
import numpy as np

from pqframe.linalg.centred import CentredColumns
from pqframe.linalg.native import EPSILON, Array, Indices, dot

#: An eigenvalue of a scaled Gram matrix below this has lost half of its digits.
LEAST_EIGENVALUE = 1e-8
# Columns that are independent on a sample of rows are independent on all of them.
_SAMPLED_ROWS_PER_COLUMN, _FEWEST_SAMPLED_ROWS = 5, 500
# Each solve with the Gram matrix gains at least half of the digits.
_REFINEMENTS = 3
# Bounds on a factorisation: the entries of Q, and the columns.
_MOST_ENTRIES, _MOST_COLUMNS = 6e7, 2500


def can_factorise(rows: int, columns: int) -> bool:
    return columns <= _MOST_COLUMNS and rows * columns <= _MOST_ENTRIES


def resolution(columns: CentredColumns) -> Array:
    """The share of each column that may be rounding: in sums over rows, and in its own entries,
    which were rounded before they were centred."""
    offsets = columns.after(0.0, np.abs(columns.center * columns.multiplier)) * columns.units
    return EPSILON * (8 + 2 * math.sqrt(columns.shape[0]) + offsets)


def nearly_collinear(columns: CentredColumns) -> bool:
    """Whether some combination is too small for a Gram matrix to see, and yet is not zero.

    Exact dependence, as of a full set of dummies, is harmless: no fit can gain by it.
    """
    (rows, count), units = columns.shape, columns.units
    sample = max(_SAMPLED_ROWS_PER_COLUMN * count, _FEWEST_SAMPLED_ROWS)
    for size in (sample, 0) if 2 * sample < rows else (0,):
        matrix = columns.gram(size) * units * units[:, None]
        try:
            np.linalg.cholesky(matrix - LEAST_EIGENVALUE * np.eye(count))
        except np.linalg.LinAlgError:
            continue
        return False
    return not _exactly_dependent(columns, matrix)


def _exactly_dependent(columns: CentredColumns, gram: Array) -> bool:
    """Regress one random mixture of the weak columns on the others, and see what is left."""
    from scipy.linalg import cho_solve
    from scipy.linalg.lapack import dpstrf

    factor, pivots, rank, _ = dpstrf(gram, tol=LEAST_EIGENVALUE)
    if rank in (0, len(gram)):
        return not rank
    strong, units = pivots[:rank] - 1, columns.units
    mixture = np.random.default_rng(0).uniform(1, 2, len(gram))
    mixture[strong] = 0
    rest = columns.matvec(mixture * units)
    for _ in range(_REFINEMENTS):
        products = (columns.rmatvec(columns.weights * rest) * units)[strong]
        mixture[strong] -= cho_solve((factor[:rank, :rank], False), products, check_finite=False)
        rest = columns.matvec(mixture * units)
    noise = mixture * resolution(columns)
    return dot(rest, columns.weights * rest) <= dot(noise, noise)


@attrs.frozen(eq=False)
class Factors:
    """columns = q r up to `resolution`, and q is orthonormal under the rows' weights."""

    q: Array
    #: As many rows as the columns have rank. Its columns `pivots` are upper triangular.
    r: Array
    pivots: Indices
    resolution: Array


def orthogonalise(columns: CentredColumns) -> Factors:
    from scipy.linalg import qr

    roots, shares = np.sqrt(columns.weights)[:, None], resolution(columns)
    noise = shares / columns.units
    scaled = columns.dense()
    scaled *= roots
    scaled /= noise
    # Pivoting is slow, so it is done on the small factor alone.
    tall, square = qr(scaled, overwrite_a=True, mode="economic", check_finite=False)
    rotation, r, order = qr(square, mode="economic", pivoting=True, check_finite=False)
    rank = max(int(np.count_nonzero(np.abs(r.diagonal()) > 1)), 1)
    q = (rotation[:, :rank].T @ tall.T).T
    q /= roots
    return Factors(q, r[:rank, order.argsort()] * noise, order[:rank], shares)
