"""The Hessian of a linear model with sparse columns, too large to hold as a dense matrix."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np

from pqframe.linalg.band import Band
from pqframe.linalg.centred import CentredColumns
from pqframe.linalg.native import Array, Indices, dot

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Solve = Callable[[Array], Array]

# Conjugate gradients stop when the residual has fallen by this factor, or after this many steps.
_TOLERANCE, _MOST_ITERATIONS = 1e-3, 300
# A band is factorised if that costs less than those steps. Each of them takes about as long as
# this many multiply-adds of a factorisation: for Python, and for each stored entry.
_ITERATION_COST, _ENTRY_COST = 1e6, 20


def sparse_matrix(columns: CentredColumns) -> "csc_array":
    """The columns without their centring, which only changes H by a matrix of rank two."""
    from scipy.sparse import csc_array, hstack

    lines = csc_array(columns.design.lines.exported(), dtype=np.float64)
    X = csc_array(lines if columns.design.by_rows else lines.T)
    X.data = X.data * np.repeat(columns.multiplier, np.diff(X.indptr))
    return csc_array(hstack((csc_array((X.shape[0], 1)), X))) if columns.lead else X


@attrs.frozen(eq=False, slots=False)
class SparseForm:
    """H = A' diag(curvature) A + diag(ridge), where A is `columns` and `matrix` its sparse part."""

    columns: CentredColumns
    matrix: "csc_array"
    curvature: Array
    ridge: Array
    #: The diagonal of H.
    entries: Array

    def matvec(self, v: Array) -> Array:
        return self.columns.rmatvec(self.curvature * self.columns.matvec(v)) + self.ridge * v

    def diagonal(self) -> Array:
        return self.entries

    def stiffened(self, scale: float, shift: float) -> "SparseForm":
        ridge, entries = scale * self.ridge + shift, scale * self.entries + shift
        return SparseForm(self.columns, self.matrix, scale * self.curvature, ridge, entries)

    def solver(self, face: Indices, ridge: Array) -> Solve:
        """Rough solves with H[face, face] + diag(ridge)."""
        precondition = self._preconditioner(face, ridge)
        return functools.partial(self._conjugate_gradients, face, ridge, precondition)

    def _conjugate_gradients(
        self, face: Indices, ridge: Array, precondition: Solve, target: Array
    ) -> Array:
        solution, whole = np.zeros(len(face)), np.zeros(len(self.entries))
        if not target.any():
            return solution
        residual = target.copy()
        direction = precondition(residual)
        size = first = dot(residual, direction)
        for _ in range(_MOST_ITERATIONS):
            whole[face] = direction
            image = self.matvec(whole)[face] + ridge * direction
            if not (curvature := dot(direction, image)) > 0:
                break
            solution += size / curvature * direction
            residual -= size / curvature * image
            preconditioned = precondition(residual)
            size, previous = dot(residual, preconditioned), size
            if not size > _TOLERANCE**2 * first:
                break
            direction = preconditioned + size / previous * direction
        return solution

    @functools.cached_property
    def _band(self) -> Band | None:
        return Band.of(self.matrix, self.curvature)

    def _preconditioner(self, face: Indices, ridge: Array) -> Solve:
        if len(face) and (band := self._band) is not None:
            added = self.ridge.copy()
            for outside in (band.crowded, slice(self.columns.lead)):
                added[outside] = self.entries[outside]
            budget = _MOST_ITERATIONS * (_ITERATION_COST + _ENTRY_COST * self.matrix.nnz)
            if (solve := band.inverse(face, added[face] + ridge, budget)) is not None:
                return solve
        inverse = 1 / (self.entries[face] + ridge)
        return lambda v: inverse * v
