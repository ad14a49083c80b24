"""On a path, the last two answers predict the next."""

import math
from typing import NamedTuple

import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Point
from pqframe.screening.working_set import WorkingSet


class _Answer(NamedTuple):
    lam: float
    coordinates: Indices | None
    x: Array


class Trail:
    def __init__(self) -> None:
        self._answers: list[_Answer] = []
        self._worthwhile = False

    def add(self, lam: float, coordinates: Indices | None, point: Point, iterations: int) -> None:
        self._answers = [*self._answers[-1:], _Answer(lam, coordinates, point.x)]
        # While one step is enough, a prediction could only add to it.
        self._worthwhile |= iterations > 1

    def predicted(self, space: WorkingSet) -> Point | None:
        """The current point extrapolated to the current lam, if that is any better."""
        if not self._worthwhile or len(self._answers) < 2:
            return None
        (older, coordinates, before), last = self._answers[0], self._answers[1].lam
        problem, point, lam = space.problem, space.point, space.problem.penalty.lam
        if not older > last > lam > 0:
            return None
        if coordinates is not space.coordinates:
            whole = before
            if coordinates is not None:
                whole = np.zeros(space.whole.size)
                whole[coordinates] = before
            before = whole if space.coordinates is None else whole[space.coordinates]
        # The lasso's path is linear in lam. Those of the other losses are nearer to it in log lam.
        reach = math.log(last / lam) / math.log(older / last)
        if problem.quadratic:
            reach = (last - lam) / (older - last)
        x = point.x + min(reach, 2.0) * (point.x - before)
        lead = problem.penalty.layout.lead
        x[lead:] *= x[lead:] * point.x[lead:] > 0
        ahead = problem.evaluate(x)
        return ahead if ahead.objective < point.objective else None
