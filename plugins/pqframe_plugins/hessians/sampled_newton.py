"""A Gram matrix from a sample of rows, kept up to date by BFGS."""

import attrs
import numpy as np

from pqframe.parts import Array, DenseForm, Form, Point, Problem, options
from pqframe_plugins.hessians.gram import Gram
from pqframe_plugins.hessians.newton import GramOrRoot, Newton

# The sample is drawn again once f has moved by this share, or after this many steps, or when the
# observed curvature over the modelled one is outside this range.
_STALE, _OLDEST, _PLAUSIBLE = 0.1, 25, (0.3, 3.0)
_FEWEST_ROWS, _FEWEST_PER_COLUMN, _MOST_PER_COLUMN = 1000, 10, 30
# A sample is too small once the working set has grown to leave fewer rows a column than this.
_OUTGROWN = 8
# Multiply-adds of a Gram matrix that cost as much as three iterations do for one stored entry.
_AFFORDABLE = {"dense": 100, "sparse": 250}
# A diagonal entry below this share of the true one shows that the sample missed a rare column.
_MISSED = 0.6


@attrs.frozen(kw_only=True)
class SampledNewton(Newton):
    """The Hessian from a sample of rows, drawn by their curvature and corrected by BFGS updates.

    By default `rows_per_column` is 10 to 30: as many as cost about three iterations.
    """

    rows_per_column: int | None = options.count(None)

    def start(self, problem: Problem, rng: np.random.Generator) -> GramOrRoot:
        return GramOrRoot(_SampledGram(problem, self.rows_per_column, rng))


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
        self._sample: _Sample | None = None
        self._age = 0

    def _rows_wanted(self) -> int:
        problem = self.problem
        if not problem.samples_rows:
            return problem.rows
        work = _AFFORDABLE["sparse" if problem.sparse else "dense"] * problem.entries
        affordable = min(max(work // problem.size**3, _FEWEST_PER_COLUMN), _MOST_PER_COLUMN)
        rows = (self._rows_per_column or affordable) * problem.size
        return min(max(rows, _FEWEST_ROWS), problem.rows)

    def measured(self, point: Point) -> Form:
        problem, wanted, sample = self.problem, self._rows_wanted(), self._sample
        enough = min(wanted, _OUTGROWN * problem.size)
        if sample is None or not len(self.known) or sample.rows < enough:
            self.forget()
            sample = self._sample = _Sample(point, wanted, int(self._rng.integers(2**63)))
            self._age = 0
        matrix = self.extended(sample.point, sample.rows, sample.seed)
        if not isinstance(matrix, np.ndarray):
            return matrix
        if sample.rows < problem.rows:
            diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
            exact = problem.hessian_diagonal(point)
            np.copyto(diagonal, exact, where=diagonal < _MISSED * exact)
        return self.definite(matrix, point)

    def advance(self, step: Array, change: Array, value: float) -> None:
        form, sample = self.current, self._sample
        if sample is None or not isinstance(form, DenseForm):
            self.forget()
            return
        plausible = _PLAUSIBLE[0] < self.learn(form, step, change) < _PLAUSIBLE[1]
        self._age += 1
        moved = abs(value - sample.point.value) > _STALE * abs(value)
        if self._age >= _OLDEST or ((moved or not plausible) and not self.problem.quadratic):
            self.forget()
        if self.current is not None:
            self.current = form.updated(step, change)
