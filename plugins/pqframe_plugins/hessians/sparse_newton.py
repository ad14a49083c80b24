"""The exact Hessian of a linear model with many sparse columns, never formed as a dense matrix."""

import attrs
import numpy as np

from pqframe.kernels import SparseForm, SparseHessians, dot
from pqframe.parts import Indices, Point, Problem, Setup
from pqframe_plugins.hessians.floors import curvature_floor, next_damping

# The least curvature, as a share of the usual. It only keeps an empty column's entry positive.
_FLOOR = 1e-12


@attrs.frozen
class SparseNewton:
    """The Hessian as products with sparse columns, solved by a band factor where one is cheap."""

    def refusal(self, setup: Setup) -> str | None:
        if SparseHessians.available(setup.problem):
            return None
        return (
            "The Hessian 'sparse-newton' needs a sparse X in this process, and a pointwise loss "
            "with one output."
        )

    def start(self, problem: Problem, rng: np.random.Generator) -> "_Products":
        return _Products(problem)


class _Products:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._hessians = problem, SparseHessians(problem)
        self._form: SparseForm | None = None
        self._damping = 0.0

    def form(self, point: Point) -> SparseForm:
        if self._form is None:
            diagonal, squares = self._problem.hessian_diagonal(point), self._problem.scales**2
            floor = curvature_floor(diagonal, squares, point, _FLOOR)
            self._form = self._hessians.form(point, diagonal, (floor + self._damping) * squares)
        return self._form

    def update(self, old: Point, new: Point) -> None:
        if self._form is None or self._problem.quadratic:
            return
        step, squares = new.x - old.x, self._problem.scales**2
        observed = dot(step, new.gradient - old.gradient)
        modelled = dot(step, self._form.matvec(step))
        self._damping = next_damping(self._damping, observed, modelled, step, squares)
        self._form = None

    def carry(self, problem: Problem, kept: Indices) -> None:
        self._problem, self._hessians, self._form = problem, SparseHessians(problem), None
