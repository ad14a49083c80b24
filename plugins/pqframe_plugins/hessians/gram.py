"""The Hessian as a dense matrix, which the Newton models share."""

import numpy as np

from pqframe import InputError
from pqframe.kernels import dot
from pqframe.parts import Array, DenseForm, Form, Indices, Point, Problem
from pqframe_plugins.hessians.floors import curvature_floor, next_damping

_LARGEST = 12_000  # variables; the matrix alone is then a gigabyte
# Multiply-adds above which float32 saves more than the extra step that it may cost.
_WORTH_SINGLE = 2e7
# Ridges, relative to the diagonal, that outweigh the rounding of each precision.
DOUBLE_RIDGE, _SINGLE_RIDGE = 1e-11, 1e-6
#: Along a step with less curvature than this many ridges, the matrix knows nothing.
BLIND = 20
# On an exponential tail, f flattens along every step, and plain Newton steps fall short. Below
# the first ratio of observed to modelled curvature, the next matrix is softened by its root.
_FLATTENS, _FLATTEST = 0.8, 0.4
_NOTHING: Array = np.empty((0, 0))


def too_large(problem: Problem) -> str | None:
    if not problem.rows or problem.size <= _LARGEST:
        return None
    return f"A Newton model of {problem.size:,} variables is too large; the limit is {_LARGEST:,}."


class Gram:
    """The matrix is made positive definite by a tiny ridge, and by damping where f turns out
    steeper than its Hessian said."""

    def __init__(self, problem: Problem, *, allow_single: bool = True) -> None:
        self.problem, self._squares = problem, problem.scales**2
        self.current: Form | None = None
        #: f's own Hessian on the leading coordinates, as far as it is still of use.
        self.known = _NOTHING
        self._damping = 0.0
        self._softening = self._softened = 1.0  # for the next matrix, and of the current one
        self._allow_single, self._single = allow_single, False

    def form(self, point: Point) -> Form:
        if self.current is None:
            self.current = self.measured(point)
        return self.current

    def measured(self, point: Point) -> Form:
        matrix = self.extended(point) if self.problem.quadratic else self._computed(point)
        return self.definite(matrix, point) if isinstance(matrix, np.ndarray) else matrix

    def forget(self) -> None:
        self.current, self.known = None, _NOTHING

    def _computed(
        self, point: Point, sample: int = 0, seed: int = 0, known: int = 0
    ) -> Array | Form:
        worth = (sample or self.problem.rows) * self.problem.size**2 / 2 > _WORTH_SINGLE
        self._single = self._allow_single and (self._single or worth)
        return self.problem.hessian(
            point, sample=sample, seed=seed, known=known, single=self._single
        )

    def extended(self, point: Point, sample: int = 0, seed: int = 0) -> Array | Form:
        """A copy of the Hessian, computing only what is not known."""
        count = len(self.known)
        if count < self.problem.size:
            matrix = self._computed(point, sample, seed, count)
            if not isinstance(matrix, np.ndarray):
                return matrix
            matrix[:count, :count] = self.known
            self.known = matrix
        return self.known.copy()

    def definite(self, matrix: Array, point: Point) -> DenseForm:
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        floor = curvature_floor(diagonal, self._squares, point, DOUBLE_RIDGE)
        diagonal *= 1 + (_SINGLE_RIDGE if self._single else DOUBLE_RIDGE)
        diagonal += (floor + self._damping) * self._squares
        if self._softening < 1:
            matrix *= self._softening
        self._softened = self._softening
        return DenseForm(matrix)

    def advance(self, step: Array, change: Array, value: float) -> None:
        """Learn from a step, its change in gradient, and the value of f at its end."""
        if isinstance(self.current, DenseForm) and (self._single or not self.problem.quadratic):
            self.learn(self.current, step, change)
        if not self.problem.quadratic:
            self.current = None

    def learn(self, form: DenseForm, step: Array, change: Array) -> float:
        """Adapt to an observed step. Returns the observed curvature over the modelled one."""
        observed, modelled = dot(step, change), dot(step, form.matvec(step))
        if not self.problem.quadratic:
            self._damping = next_damping(self._damping, observed, modelled, step, self._squares)
        if not (observed > 0 and modelled > 0):
            return 0.0
        if self._single and BLIND * _SINGLE_RIDGE * dot(step, form.diagonal() * step) > modelled:
            self._allow_single = False
            self.forget()
        flattening, self._softened = observed / modelled * self._softened, 1.0
        flattens = flattening < _FLATTENS and not (self.problem.quadratic or self._damping)
        self._softening = max(flattening, _FLATTEST) ** 0.5 if flattens else 1.0
        return observed / modelled

    def carry(self, problem: Problem, kept: Indices) -> None:
        if reason := too_large(problem):
            raise InputError(f"{reason} Use hessian=lbfgs.")
        self.problem, self._squares, self.current = problem, problem.scales**2, None
        if len(self.known):
            kept = kept[: kept.searchsorted(len(self.known))]
            if len(kept) < len(self.known):
                self.known = self.known.take(kept, axis=0).take(kept, axis=1)
