"""Rows with several targets, each of which has its own column of coefficients."""

import attrs
import numpy as np

from pqframe.linalg.native import Array, dot, returned
from pqframe.linalg.operator import Operator
from pqframe.problem.rows import LocalRows, RowState


@attrs.define(eq=False, kw_only=True)
class TaskRows(LocalRows):
    """A pointwise loss of every entry of z, added up over the tasks."""

    #: Each row's weight, once for each task.
    entry_weights: Array

    def on(self, design: Operator) -> "TaskRows":
        fields = design, self.loss, self.targets, self.weights, self.offset
        return TaskRows(*fields, entry_weights=self.entry_weights)

    def at(self, z: Array) -> tuple[float, RowState]:
        loss, targets, threads = self.loss, self.targets.ravel(), self.design.threads
        value, *parts = loss.fused(z.ravel(), targets, self.entry_weights, threads)
        slope, curvature = (
            None if part is None else returned(part, targets.shape, loss, "fused").reshape(z.shape)
            for part in parts
        )
        return value, RowState(z, slope, curvature)

    def gram(
        self,
        state: RowState,
        ones: bool,
        center: Array | None,
        sample: int,
        seed: int,
        known: int = 0,
        single: bool = False,
    ) -> Array:
        curvature, size = self.curvature(state), self.shape[1] + ones
        tasks = curvature.shape[1]
        out = np.zeros((size, tasks, size, tasks))
        for task in range(tasks):
            if not task or not np.array_equal(curvature[:, task], curvature[:, task - 1]):
                weights = np.ascontiguousarray(curvature[:, task])
                block = self._gram(weights, ones, center, sample, seed, known // tasks, single)
            out[:, task, :, task] = block
        return out.reshape(size * tasks, -1)

    def curved(self, state: RowState, move: Array) -> Array:
        return self.curvature(state) * move

    def conjugate(self, state: RowState, factor: float) -> float:
        slope, targets, threads = self.slope(state), self.targets.ravel(), self.design.threads
        weights = self.entry_weights
        total = self.loss.fused_conjugate(slope.ravel(), targets, weights, factor, threads)
        return total if self.offset is None else total - factor * dot(slope, self.offset)
