"""The fixed Hessian of the paper's Algorithm 6."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pqframe import InputError
from pqframe.parts import Array, DenseForm, Form, HessianState, Point, Problem, Setup, options
from pqframe_plugins.hessians.identity import Constant
from pqframe_plugins.hessians.lbfgs import Pairs


def _positive_definite(matrix: ArrayLike | None) -> Array | None:
    if matrix is None:
        return None
    matrix = np.array(matrix, dtype=np.float64)
    side = round(matrix.size**0.5)
    if matrix.shape not in ((side, side), (side * side,)):
        raise InputError(f"matrix must be square, but has shape {matrix.shape}.")
    matrix = matrix.reshape(side, side)
    if not (
        np.isfinite(matrix).all() and np.allclose(matrix, matrix.T, atol=1e-12 * abs(matrix).max())
    ):
        raise InputError("matrix must be finite and symmetric.")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError as error:
        raise InputError("matrix must be positive definite.") from error
    return matrix


@attrs.frozen(kw_only=True, eq=False)
class Fixed:
    """L-BFGS for the first `k` iterations and then frozen; or your own `matrix` throughout.

    The matrix is over the flattened coefficients. An intercept gets a curvature of 1.
    """

    k: int = options.count(8, most=1000)
    seed: str = options.choice("diagonal", "scalar")
    matrix: Array | None = attrs.field(default=None, converter=_positive_definite)

    def refusal(self, setup: Setup) -> str | None:
        needed = setup.problem.coefficients
        if self.matrix is not None and len(self.matrix) != needed:
            return f"The fixed matrix has {len(self.matrix)} rows, for {needed} coefficients."
        return None

    def start(self, problem: Problem, rng: np.random.Generator) -> HessianState:
        if self.matrix is None:
            # A stiff seed would be frozen in for good, so it is s'y / s's, not y'y / s'y.
            diagonal = self.seed == "diagonal" and problem.has_diagonal
            return _Freezing(Pairs(problem, self.k, diagonal, soft=True), self.k)
        positions = problem.positions
        matrix, first = np.eye(problem.size), problem.size - len(positions)
        matrix[first:, first:] = self.matrix[np.ix_(positions, positions)]
        return Constant(DenseForm(matrix))


@attrs.define
class _Freezing:
    learner: HessianState
    steps_left: int

    @property
    def warming_up(self) -> bool:
        return self.steps_left > 0

    def form(self, point: Point) -> Form:
        return self.learner.form(point)

    def update(self, old: Point, new: Point) -> None:
        if self.steps_left:
            self.steps_left -= 1
            self.learner.update(old, new)
