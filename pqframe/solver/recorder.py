"""The history, the callback and the limits of one run."""

import math
import time
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Point
from pqframe.screening.working_set import WorkingSet
from pqframe.solver.result import Iteration, Progress
from pqframe.solver.settings import Settings
from pqframe.stopping.certificate import Certificate


@attrs.define
class Watch:
    space: WorkingSet
    certificate: Certificate
    settings: Settings
    started: float
    history: list[Iteration] = attrs.Factory(list)
    best: tuple[Indices | None, Point] = attrs.field(init=False)
    least_violation: float = math.inf
    last_improvement: int = 0

    def __attrs_post_init__(self) -> None:
        self.best = self.space.coordinates, self.space.point

    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def solution(self, coordinates: Indices | None, point: Point) -> tuple[Array, Any]:
        smooth = self.space.whole.smooth
        if coordinates is None:
            return smooth.to_user(point.x)
        return smooth.part_to_user(point.x, coordinates)

    def record(self, details: Any) -> str | None:
        """Note the current point, and return the status that ends the run, if any."""
        space, certificate, settings = self.space, self.certificate, self.settings
        snapshot = space.coordinates, space.point
        point, tally = space.point, space.whole.tally
        iteration, seconds = tally.iterations, self.seconds()
        if point.objective < self.best[1].objective:
            self.best, self.last_improvement = snapshot, iteration
        if certificate.violation < self.least_violation:
            self.least_violation, self.last_improvement = certificate.violation, iteration
        row = (
            iteration,
            point.objective,
            certificate.gap(point.objective),
            certificate.optimality,
            int(np.count_nonzero(point.x[space.whole.penalty.layout.lead :])),
            tally.evaluations,
            seconds,
            details,
        )
        self.history.append(Iteration(*row))
        callback: Callable[[Progress], Any] | None = settings.callback
        stopped = callback is not None and callback(
            Progress(*row, lambda: self.solution(*snapshot))
        )
        if certificate.converged:
            return "converged"
        if certificate.unbounded:
            return "unbounded"
        if stopped is True or stopped is np.True_:
            return "stopped"
        if iteration >= settings.max_iter:
            return "max_iter"
        if settings.time_limit is not None and seconds >= settings.time_limit:
            return "time_limit"
        # Momentum overshoots for longer the longer it has run.
        return "stalled" if iteration - self.last_improvement > 50 + iteration // 2 else None
