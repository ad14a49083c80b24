"""The exact Hessian: for a linear model, the Gram matrix of the working set."""

from typing import Any

import attrs
import numpy as np

from pqframe import InputError
from pqframe.kernels import dot
from pqframe.parts import Array, DenseForm, Form, Point, Problem, Setup
from pqframe_plugins.hessians.floors import curvature_floor

LARGEST = 12_000  # variables; the matrix alone is then a gigabyte
# Multiply-adds above which float32 saves more than the extra step that it may cost.
_WORTH_SINGLE = 2e7
# Ridges, relative to the diagonal, that outweigh the rounding of each precision.
_RIDGES = {False: 1e-11, True: 1e-6}
_NOTHING: Array = np.empty((0, 0))


@attrs.frozen
class Newton:
    """The Hessian of f at each iterate. For a quadratic f, each entry is computed only once."""

    def refusal(self, setup: Setup) -> str | None:
        if not setup.problem.has_hessian:
            return "A Newton model needs the Hessian of f, and this loss does not provide one."
        return _too_large(setup.problem) if setup.problem.rows else None

    def start(self, problem: Problem, rng: np.random.Generator) -> "Gram":
        return Gram(problem)


def _too_large(problem: Problem) -> str | None:
    if problem.size <= LARGEST:
        return None
    return f"A Newton model of {problem.size:,} variables is too large; the limit is {LARGEST:,}."


class Gram:
    """The matrix is made positive definite by a tiny ridge, and by damping where f turns out
    steeper than its Hessian said, as Huber's loss does far from the data."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._squares = problem, problem.scales**2
        self.current: Any = None
        #: f's own Hessian on the leading coordinates, as far as it is still of use.
        self.known = _NOTHING
        self._damping = 0.0
        self._softening = self._softened = 1.0  # for the next matrix, and of the current one
        self._allow_single, self._single = True, False

    def form(self, point: Point) -> Form:
        if self.current is None:
            self.current = self.measured(point)
        return self.current

    def measured(self, point: Point) -> Form:
        if self.problem.quadratic:
            matrix = self.extended(point, self.problem.rows)
        else:
            matrix = self._computed(point, self.problem.rows)
        return self.definite(matrix, point) if isinstance(matrix, np.ndarray) else matrix

    def forget(self) -> None:
        self.current, self.known = None, _NOTHING

    def _computed(self, point: Point, rows: int, **options: Any) -> Any:
        worth = rows * self.problem.size**2 / 2 > _WORTH_SINGLE
        self._single = self._allow_single and (self._single or worth)
        return self.problem.hessian(point, single=self._single, **options)

    def extended(self, point: Point, rows: int, **options: Any) -> Any:
        """A copy of the Hessian from about `rows` rows, computing only what is not known."""
        count = len(self.known)
        if count < self.problem.size:
            matrix = self._computed(point, rows, known=count, **options)
            if not isinstance(matrix, np.ndarray):
                return matrix
            matrix[:count, :count] = self.known
            self.known = matrix
        return self.known.copy()

    def definite(self, matrix: Array, point: Point) -> DenseForm:
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        floor = curvature_floor(diagonal, self._squares, point, 1e-11)
        diagonal *= 1 + _RIDGES[self._single]
        diagonal += (floor + self._damping) * self._squares
        if self._softening < 1:
            matrix *= self._softening
        self._softened = self._softening
        return DenseForm(matrix)

    def update(self, old: Point, new: Point) -> None:
        if isinstance(self.current, DenseForm) and (self._single or not self.problem.quadratic):
            self.learn(new.x - old.x, new.gradient - old.gradient)
        if not self.problem.quadratic:
            self.current = None

    def learn(self, step: Array, change: Array) -> float:
        """Adapt to an observed step. Returns the observed curvature over the modelled one."""
        observed, modelled = dot(step, change), dot(step, self.current.matvec(step))
        if not (observed > 0 and modelled > 0):
            self._damping /= 10
            return 0.0
        if (
            self._single
            and 20 * _RIDGES[True] * dot(step, self.current.diagonal() * step) > modelled
        ):
            self._allow_single = False  # the step went where float32 knows nothing
            self.forget()
        if observed > 4 * modelled and not self.problem.quadratic:
            self._damping += (observed - modelled) / dot(step, self._squares * step) / 4
        else:
            self._damping /= 10
        # On an exponential tail, f flattens along every step, and plain Newton steps fall short.
        flattening, self._softened = observed / modelled * self._softened, 1.0
        flattens = flattening < 0.8 and not (self.problem.quadratic or self._damping)
        self._softening = max(flattening, 0.4) ** 0.5 if flattens else 1.0
        return observed / modelled

    def carry(self, problem: Problem, kept: Any) -> None:
        if problem.rows and (reason := _too_large(problem)):
            raise InputError(f"{reason} Use hessian=lbfgs.")
        self.problem, self._squares, self.current = problem, problem.scales**2, None
        if len(self.known):
            kept = kept[: kept.searchsorted(len(self.known))]
            if len(kept) < len(self.known):
                self.known = self.known.take(kept, axis=0).take(kept, axis=1)
