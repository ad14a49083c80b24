"""Limited-memory BFGS, in the diagonal-plus-low-rank form that coordinate descent needs."""

import attrs
import numpy as np

from pqframe.kernels import dot
from pqframe.parts import Array, Indices, LowRankForm, Point, Problem, options
from pqframe_plugins.hessians.floors import curvature_floor

# The diagonal costs a pass over the data, so it is renewed only after F has moved by this share.
_STALE = 0.02
# The least entry of the seed, as a share of the usual one. It bounds the steps of rare columns.
_FLOOR = 1e-4


@attrs.frozen(kw_only=True)
class LBFGS:
    """BFGS from the last `memory` steps. The seed is a multiple of I, or of f's own diagonal."""

    memory: int = options.count(15, most=1000)
    seed: str = options.choice("diagonal", "scalar")

    def start(self, problem: Problem, rng: np.random.Generator) -> "Pairs":
        return Pairs(problem, self.memory, self.seed == "diagonal" and problem.has_diagonal)


class Pairs:
    """The latest steps and changes in gradient, in a ring."""

    def __init__(self, problem: Problem, memory: int, diagonal: bool, soft: bool = False) -> None:
        self._problem, self._use_diagonal, self._soft = problem, diagonal, soft
        self._steps, self._changes = np.zeros((2, memory, problem.size))
        self._order: list[int] = []
        self._diagonal: Array | None = None
        self._measured_at = 0.0
        self._form: LowRankForm | None = None

    def form(self, point: Point) -> LowRankForm:
        if self._form is None:
            seed = self._shape(point)
            if self._order:
                step, change = self._steps[self._order[-1]], self._changes[self._order[-1]]
                seed = seed * self._multiple(seed, step, change)
            self._form = LowRankForm.from_secants(seed, self._steps, self._changes, self._order)
        return self._form

    def _multiple(self, seed: Array, step: Array, change: Array) -> float:
        observed = dot(step, change)
        multiple = dot(change, change / seed) / observed
        if self._use_diagonal:
            multiple = (multiple * observed / dot(step, seed * step)) ** 0.5
        elif self._soft:
            multiple = observed / (dot(step, step) or np.inf)
        return multiple if 0 < multiple < np.inf else 1.0

    def _shape(self, point: Point) -> Array:
        if not self._use_diagonal:
            return np.ones(self._problem.size)
        moved = abs(point.value - self._measured_at) > _STALE * abs(point.value)
        if self._diagonal is None or (moved and not self._problem.quadratic):
            diagonal, squares = self._problem.hessian_diagonal(point), self._problem.scales**2
            floor = curvature_floor(diagonal, squares, point, _FLOOR)
            self._diagonal = np.maximum(diagonal, floor * squares)
            self._measured_at = point.value
        return self._diagonal

    def update(self, old: Point, new: Point) -> None:
        step, change = new.x - old.x, new.gradient - old.gradient
        if not 0 < dot(step, change) < np.inf:
            return
        order = self._order
        row = order.pop(0) if len(order) == len(self._steps) else len(order)
        self._steps[row], self._changes[row] = step, change
        order.append(row)
        self._form = None

    def carry(self, problem: Problem, kept: Indices) -> None:
        """New coordinates did not move, and their change in gradient is taken to be zero."""
        pairs = np.zeros((2, len(self._steps), problem.size))
        rows = [
            row for row in self._order if dot(self._steps[row, kept], self._changes[row, kept]) > 0
        ]
        for target, source in zip(pairs, (self._steps, self._changes), strict=True):
            target[: len(rows), : len(kept)] = source[rows][:, kept]
        self._steps, self._changes = pairs
        self._problem, self._order = problem, list(range(len(rows)))
        self._diagonal = self._form = None
