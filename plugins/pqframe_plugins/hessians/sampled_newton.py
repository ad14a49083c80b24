"""A Gram matrix from a sample of rows, kept up to date by BFGS."""

from typing import Any

import attrs
import numpy as np

from pqframe.parts import DenseForm, Form, Point, Problem, options
from pqframe_plugins.hessians.newton import Gram, Newton

# The sample is drawn again once f has moved by this share, or after this many steps.
_STALE, _OLDEST = 0.1, 25
_FEWEST_ROWS = 1000


@attrs.frozen(kw_only=True)
class SampledNewton(Newton):
    """The Hessian from a sample of rows, drawn by their curvature and corrected by BFGS updates.

    By default `rows_per_column` is 10 to 30: as many as cost about three iterations.
    """

    rows_per_column: int | None = options.count(None)

    def start(self, problem: Problem, rng: np.random.Generator) -> Gram:
        return _SampledGram(problem, self.rows_per_column, rng)


@attrs.frozen
class _Sample:
    """Enough to draw the same rows again, for the columns that join the working set later."""

    point: Point
    rows: int
    seed: int


class _SampledGram(Gram):
    def __init__(
        self, problem: Problem, rows_per_column: int | None, rng: np.random.Generator
    ) -> None:
        super().__init__(problem)
        self._rows_per_column, self._rng = rows_per_column, rng
        self._sample: Any = None
        self._age = 0

    def _rows_wanted(self) -> int:
        problem = self.problem
        affordable = (250 if problem.sparse else 100) * problem.entries // problem.size**3
        rows = (self._rows_per_column or min(max(affordable, 10), 30)) * problem.size
        return min(max(rows, _FEWEST_ROWS), problem.rows)

    def measured(self, point: Point) -> Form:
        problem, wanted = self.problem, self._rows_wanted()
        if not len(self.known) or self._sample.rows < min(wanted, 8 * problem.size):
            self.forget()
            self._sample, self._age = _Sample(point, wanted, int(self._rng.integers(2**63))), 0
        sample = self._sample
        matrix = self.extended(sample.point, sample.rows, sample=sample.rows, seed=sample.seed)
        if not isinstance(matrix, np.ndarray):
            return matrix
        if sample.rows < problem.rows:
            # A sample can miss the few rows of a rare column, so the true diagonal is a floor.
            diagonal, exact = (
                matrix.reshape(-1)[:: len(matrix) + 1],
                problem.hessian_diagonal(point),
            )
            np.copyto(diagonal, exact, where=diagonal < 0.6 * exact)
        return self.definite(matrix, point)

    def update(self, old: Point, new: Point) -> None:
        if not isinstance(self.current, DenseForm):
            self.forget()
            return
        step, change = new.x - old.x, new.gradient - old.gradient
        ratio = self.learn(step, change)
        self._age += 1
        moved = abs(new.value - self._sample.point.value) > _STALE * abs(new.value)
        if self._age >= _OLDEST or ((moved or not 0.3 < ratio < 3) and not self.problem.quadratic):
            self.forget()
        if self.current is not None:
            self.current = self.current.updated(step, change)
