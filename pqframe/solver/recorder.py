"""The history, the callback and the limits of one run."""

import math
import time
from collections.abc import Mapping

import numpy as np

from pqframe.linalg.native import Array
from pqframe.problem.composite import Intercept, Point
from pqframe.screening.working_set import WorkingSet
from pqframe.solver.result import Iteration, Progress
from pqframe.solver.settings import Settings
from pqframe.stopping.monitor import Monitor

# A run has stalled after this many iterations without a better objective or violation, plus half
# of those made: momentum overshoots for longer the longer it has run.
_PATIENCE = 50


def solution(columns: WorkingSet, point: Point) -> tuple[Array, Intercept]:
    """The coefficients and the intercept, in the user's units."""
    if columns.in_whole is None:
        return columns.whole.smooth.to_user(point.x)
    return columns.whole.smooth.part_to_user(point.x, columns.in_whole.coordinates)


class Recorder:
    def __init__(
        self, settings: Settings, started: float, columns: WorkingSet, point: Point
    ) -> None:
        self._settings, self._started = settings, started
        self._least_violation, self._last_improvement = math.inf, 0
        self.history: list[Iteration] = []
        #: What Ctrl-C returns.
        self.best = columns, point

    def record(
        self, columns: WorkingSet, point: Point, monitor: Monitor, details: Mapping[str, float]
    ) -> str | None:
        """Note an iterate, and return the status of any limit that it has reached."""
        settings, whole = self._settings, columns.whole
        iteration, seconds = whole.tally.iterations, time.perf_counter() - self._started
        if point.objective < self.best[1].objective:
            self.best, self._last_improvement = (columns, point), iteration
        if monitor.violation < self._least_violation:
            self._least_violation, self._last_improvement = monitor.violation, iteration
        row = (
            iteration,
            point.objective,
            monitor.gap(point.objective),
            monitor.optimality,
            int(np.count_nonzero(point.x[whole.penalty.layout.lead :])),
            whole.tally.evaluations,
            seconds,
            details,
        )
        self.history.append(Iteration(*row))
        if settings.callback is not None:
            answer = settings.callback(Progress(*row, lambda: solution(columns, point)))
            if answer is True or answer is np.True_:
                return "stopped"
        if iteration >= settings.max_iter:
            return "max_iter"
        if settings.time_limit is not None and seconds >= settings.time_limit:
            return "time_limit"
        stalled = iteration - self._last_improvement > _PATIENCE + iteration // 2
        return "stalled" if stalled else None
