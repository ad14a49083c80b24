"""Tall least squares, where a fold's rows matter only through their means and covariances.

One Gram matrix for each fold's held-out rows serves all the folds. A fold then trains on a few
made-up rows that have the moments of its real ones, so every solver and regularizer can take it.
"""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from pqframe.linalg.design import Design
from pqframe.linalg.gram import gram
from pqframe.linalg.native import Array, Indices
from pqframe.problem.datafit import Datafit
from pqframe.problem.rows import RowsInMemory
from pqframe.selection.folds import Fold
from pqframe.selection.sample import DatafitSample
from pqframe.solver.compiled.eligibility import twin_name

# With fewer rows for each column, or more columns, factoring a covariance costs more than it saves.
_ROWS_PER_COLUMN, _MOST_COLUMNS = 4, 2000
# Added to each correlation's diagonal, so that dependent columns can be factored.
_JITTER = 1e-12
# A variance below this share of the mean square is lost in the rounding of a sparse sum.
_LEAST_VARIANCE = 1e-8
# Numbers beyond this, or its inverse, have products that float64 may not hold.
_EXTREME = 1e100


@attrs.frozen(eq=False)
class JointMoments:
    """Of the columns of X, and then of the targets less any offset."""

    weight: float
    mean: Array
    covariance: Array
    columns: int

    @classmethod
    def of(cls, rows: RowsInMemory[Datafit], weight: float) -> "JointMoments":
        design, shares = rows.design, rows.weights
        assert isinstance(design, Design)
        y = rows.targets if rows.offset is None else rows.targets - rows.offset
        y, count = y.reshape(len(shares), -1), design.shape[1]
        mean = np.concatenate((design.rmatvec(shares), shares @ y))
        y = y - mean[count:]
        covariance = np.empty((len(mean), len(mean)))
        covariance[:count, :count] = gram(design, shares, ones=True, center=mean[:count])[1:, 1:]
        weighted = y * shares[:, None]
        covariance[:count, count:] = design.rmatvec(weighted)
        covariance[:count, count:] -= np.outer(mean[:count], weighted.sum(axis=0))
        covariance[count:, :count] = covariance[:count, count:].T
        covariance[count:, count:] = y.T @ weighted
        return cls(weight, mean, covariance, count)

    def __add__(self, other: "JointMoments") -> "JointMoments":
        """Adding the other folds, unlike subtracting one from all, cannot cancel."""
        weight, apart = self.weight + other.weight, other.mean - self.mean
        share = other.weight / weight
        covariance = np.outer(share * (1 - share) * apart, apart)
        covariance += (1 - share) * self.covariance
        covariance += share * other.covariance
        return JointMoments(weight, self.mean + share * apart, covariance, self.columns)

    def losses(self, x: Array, intercepts: Array) -> Array:
        """Half the mean squared error of each fit. `x` is (fits, columns, targets)."""
        fits, _, targets = x.shape
        residual = np.concatenate(
            (x, np.broadcast_to(-np.eye(targets), (fits, targets, targets))), 1
        )
        residual = residual.transpose(0, 2, 1).reshape(fits * targets, -1)
        bias = ((residual @ self.mean).reshape(fits, -1) + intercepts.reshape(fits, -1)).ravel()
        variance = np.maximum((residual @ self.covariance * residual).sum(axis=1), 0)
        return (variance + bias * bias).reshape(fits, targets).sum(axis=1) / 2

    def rows(self) -> tuple[Array, Array] | None:
        """X and y with these moments, in one row more than they have columns. None if rounding
        error hides a column's spread."""
        variance, size = self.covariance.diagonal(), len(self.mean)
        varies = variance > _LEAST_VARIANCE * self.mean**2
        if (np.abs(variance[~varies]) > (16 * np.finfo(float).eps * self.mean[~varies]) ** 2).any():
            return None
        spread = np.sqrt(np.where(varies, variance, 1))
        sizes = np.concatenate((spread, np.abs(self.mean[self.mean != 0])))
        if not ((sizes < _EXTREME) & (sizes > 1 / _EXTREME)).all():
            return None
        correlation = self.covariance * np.outer(varies / spread, varies / spread)
        np.fill_diagonal(correlation, 1 + _JITTER)
        try:
            root = np.linalg.cholesky(correlation)
        except np.linalg.LinAlgError:
            return None
        # A reflection turns the root's `size` columns into size + 1 that add up to zero.
        sums, scale = root.sum(axis=1, keepdims=True), np.sqrt(size + 1)
        table = np.concatenate((scale * root - sums / (scale + 1), -sums), axis=1)
        table *= (varies * spread)[:, None]
        table += self.mean[:, None]
        return table[: self.columns].T, table[self.columns :].T


def moments_suffice(sample: DatafitSample, folds: Sequence[Fold]) -> bool:
    """Whether the problem is tall least squares, and each fold trains on all the others' rows."""
    design, count = sample.design, len(sample.rows)
    if not isinstance(design, Design) or twin_name(sample.loss) != "squared":
        return False
    columns = design.shape[1]
    if columns > min(_MOST_COLUMNS, count / _ROWS_PER_COLUMN) or columns**2 > design.entries:
        return False

    def is_partition(*parts: Indices) -> bool:
        rows = np.concatenate(parts)
        return len(rows) == count and np.bincount(rows).max() == 1

    return is_partition(*(fold.test for fold in folds)) and all(is_partition(*f) for f in folds)


def training_rows(held_out: Sequence[JointMoments]) -> list[tuple[Array, Array]] | None:
    """Each fold's X and y, from the moments of what each holds out."""
    tables = []
    for own in held_out:
        others = (moments for moments in held_out if moments is not own)
        if (table := functools.reduce(JointMoments.__add__, others).rows()) is None:
            return None
        tables.append(table)
    return tables
