"""On a path, the last two answers predict the next."""

import math
from typing import NamedTuple

import numpy as np

from pqframe.linalg.native import Array
from pqframe.problem.composite import Point
from pqframe.screening.working_set import Places, WorkingSet

# In lengths of the last move. Further out, a kink in the path is likely to have spoilt the line.
_LONGEST_REACH = 2.0


class _Answer(NamedTuple):
    lam: float
    places: Places | None
    x: Array


class PathPredictor:
    def __init__(self) -> None:
        self._answers: list[_Answer] = []
        self._worthwhile = False

    def add(self, lam: float, columns: WorkingSet, point: Point, iterations: int) -> None:
        self._answers = [*self._answers[-1:], _Answer(lam, columns.in_whole, point.x)]
        # While one step is enough, a prediction could only add to it.
        self._worthwhile |= iterations > 1

    def predicted(self, columns: WorkingSet, point: Point) -> Point | None:
        """The point extrapolated to the current lam, if that is any better."""
        if not self._worthwhile or len(self._answers) < 2:
            return None
        (older, places, before), last = self._answers[0], self._answers[1].lam
        problem, lam = columns.problem, columns.problem.penalty.lam
        if not older > last > lam > 0:
            return None
        if places is not columns.in_whole:
            whole = before
            if places is not None:
                whole = np.zeros(columns.whole.size)
                whole[places.coordinates] = before
            before = whole if columns.in_whole is None else whole[columns.in_whole.coordinates]
        # The lasso's path is linear in lam. Those of the other losses are nearer to it in log lam.
        reach = math.log(last / lam) / math.log(older / last)
        if problem.quadratic:
            reach = (last - lam) / (older - last)
        x = point.x + min(reach, _LONGEST_REACH) * (point.x - before)
        lead = problem.penalty.layout.lead
        x[lead:] *= x[lead:] * point.x[lead:] > 0
        ahead = problem.evaluate(x)
        return ahead if ahead.objective < point.objective else None
