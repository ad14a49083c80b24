"""The state that the Hessians which are never formed share."""

from pqframe.kernels import ImplicitHessians, SparseHessians, dot
from pqframe.parts import Form, Indices, Point, Problem
from pqframe_plugins.hessians.floors import curvature_floor, next_damping

# The least curvature, as a share of the usual. It only keeps an empty column's entry positive.
_FLOOR = 1e-12


class Products:
    def __init__(self, problem: Problem, kind: type[ImplicitHessians | SparseHessians]) -> None:
        self._problem, self._hessians = problem, kind(problem)
        self._form: Form | None = None
        self._damping = 0.0

    def form(self, point: Point) -> Form:
        if self._form is None:
            diagonal, squares = self._problem.hessian_diagonal(point), self._problem.scales**2
            floor = curvature_floor(diagonal, squares, point, _FLOOR)
            self._form = self._hessians.form(point, diagonal, floor + self._damping)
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
        self._problem, self._hessians, self._form = problem, type(self._hessians)(problem), None
