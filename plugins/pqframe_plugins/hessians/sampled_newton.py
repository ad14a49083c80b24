"""A Gram matrix from a sample of rows, kept up to date by BFGS."""

import attrs
import numpy as np

from pqframe.parts import DenseForm, Form, Point, Problem, options
from pqframe_plugins.hessians.newton import Gram, Newton

# The matrix is measured again once f has moved by this share since it was measured.
_STALE = 0.08
_FEWEST_ROWS = 1000


@attrs.frozen(kw_only=True)
class SampledNewton(Newton):
    """The Hessian from about `rows_per_column` rows for each variable, drawn by their curvature.

    Between samples, each step corrects it by a BFGS update.
    """

    rows_per_column: int = options.count(20)

    def start(self, problem: Problem, rng: np.random.Generator) -> Gram:
        return _SampledGram(problem, self.rows_per_column, rng)


class _SampledGram(Gram):
    def __init__(self, problem: Problem, rows_per_column: int, rng: np.random.Generator) -> None:
        super().__init__(problem)
        self._rows_per_column, self._rng = rows_per_column, rng
        self._measured_at = 0.0
        self._age = 0

    def measured(self, point: Point) -> Form:
        problem = self.problem
        self._measured_at, self._age = point.value, 0
        sample = max(self._rows_per_column * problem.size, _FEWEST_ROWS)
        if sample >= problem.rows:
            return super().measured(point)
        matrix = self.matrix(point, sample, sample=sample, seed=int(self._rng.integers(2**63)))
        # A sample can miss the few rows of a rare column, so the true diagonal is a floor.
        diagonal, exact = matrix.reshape(-1)[:: len(matrix) + 1], problem.hessian_diagonal(point)
        np.copyto(diagonal, exact, where=diagonal < 0.6 * exact)
        return self.definite(matrix)

    def update(self, old: Point, new: Point) -> None:
        if not isinstance(self.current, DenseForm):
            self.current = None
            return
        step, change = new.x - old.x, new.gradient - old.gradient
        ratio = self.learn(step, change)
        self._age += 1
        moved = abs(new.value - self._measured_at) > _STALE * abs(new.value) or not 0.3 < ratio < 3
        if self._age >= 12 or (moved and not self.problem.quadratic):
            self.current = None
        if self.current is not None:
            self.current = self.current.updated(step, change)
