"""The Hessian of a linear model as products with its columns."""

import functools

import attrs
import numpy as np

from pqframe.linalg.implicit_form import ImplicitForm
from pqframe.linalg.native import Array
from pqframe.linalg.sparse_form import SparseForm, sparse_matrix
from pqframe.problem.composite import Point, Problem
from pqframe.problem.linear import LinearModel
from pqframe.problem.rows import LocalRows
from pqframe.problem.tasks import TaskRows

# As a share of the usual curvature.
_RIDGE = 1e-12
# Where `overlap` starts, as shares of the columns.
_STARTS = np.array([0.25, 0.5, 0.75])


class ImplicitHessians:
    """Makes the forms of one problem, for which `available` must hold."""

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.smooth, LinearModel)
        rows, columns = problem.smooth.local_rows, problem.smooth.centred_columns()
        assert isinstance(rows, LocalRows)
        if columns.design.by_rows:
            design = columns.design.columns(np.arange(rows.shape[1]))
            columns = attrs.evolve(columns, design=design)
        self._rows, self._columns, self._squares = rows, columns, problem.scales**2
        self._coupled = problem.outputs > 1 and not isinstance(rows, TaskRows)

    @staticmethod
    def available(problem: Problem) -> bool:
        """Whether X is stored in this process, under a pointwise loss."""
        smooth = problem.smooth
        if not (isinstance(smooth, LinearModel) and smooth.stored_here):
            return False
        return isinstance(smooth.local_rows, LocalRows)

    def form(self, point: Point, diagonal: Array, floor: float) -> ImplicitForm:
        """The Hessian, whose diagonal this is, with `floor` added to each row's curvature."""
        rows = self._rows
        curvature = rows.curvature(point.state).reshape(rows.shape[0], -1)
        coupling = functools.partial(rows.curved, point.state) if self._coupled else None
        entries = diagonal + floor * self._squares
        ridge = _RIDGE * float((entries / self._squares).mean()) * self._squares
        return ImplicitForm(self._columns, curvature, coupling, floor, entries + ridge, ridge)


class SparseHessians:
    """Makes the forms of one problem, for which `available` must hold."""

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.smooth, LinearModel)
        self._smooth, self._columns = problem.smooth, problem.smooth.centred_columns()
        self._matrix, self._squares = sparse_matrix(self._columns), problem.scales**2

    @staticmethod
    def available(problem: Problem) -> bool:
        """Whether X is sparse and in this process, under a pointwise loss with one output."""
        return problem.sparse and problem.outputs == 1 and ImplicitHessians.available(problem)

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

    def form(self, point: Point, diagonal: Array, floor: float) -> SparseForm:
        """The Hessian, whose diagonal this is, plus `floor` times each column's mean square."""
        curvature, ridge = self._smooth.local_rows.curvature(point.state), floor * self._squares
        return SparseForm(self._columns, self._matrix, curvature, ridge, diagonal + ridge)
