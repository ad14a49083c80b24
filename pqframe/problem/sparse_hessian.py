"""The Hessian of a linear model as products with its sparse columns."""

import numpy as np

from pqframe.linalg.native import Array
from pqframe.linalg.sparse_form import SparseForm, sparse_matrix
from pqframe.problem.composite import Point, Problem
from pqframe.problem.linear import LinearModel
from pqframe.problem.rows import LocalRows

# Where `overlap` starts, as shares of the columns.
_STARTS = np.array([0.25, 0.5, 0.75])


class SparseHessians:
    """Makes the forms of one problem, for which `available` must hold."""

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.smooth, LinearModel)
        self._smooth, self._columns = problem.smooth, problem.smooth.centred_columns()
        self._matrix = sparse_matrix(self._columns)

    @staticmethod
    def available(problem: Problem) -> bool:
        """Whether X is sparse and in this process, under a pointwise loss with one output."""
        smooth = problem.smooth
        if not (problem.sparse and isinstance(smooth, LinearModel) and smooth.stored_here):
            return False
        return isinstance(smooth.local_rows, LocalRows) and problem.outputs == 1

    @staticmethod
    def overlap(problem: Problem) -> float:
        """How many columns are within two shared rows of one: a guess at the Hessian's bandwidth,
        for the price of four products."""
        assert isinstance(problem.smooth, LinearModel)
        design = problem.smooth.centred_columns().design
        reached = np.zeros(design.shape[1])
        reached[(_STARTS * len(reached)).astype(np.int64)] = 1
        for _ in range(2):
            reached = np.abs(design.rmatvec(np.abs(design.matvec(reached))))
        return np.count_nonzero(reached) / len(_STARTS)

    def form(self, point: Point, diagonal: Array, ridge: Array) -> SparseForm:
        """The Hessian, whose diagonal this is, plus diag(ridge)."""
        curvature = self._smooth.local_rows.curvature(point.state)
        return SparseForm(self._columns, self._matrix, curvature, ridge, diagonal + ridge)
