"""The columns on which a sequence of weighted L1 problems is solved.

Each problem would read all columns several times, to certify an answer that the next one discards.
So they are solved on a generous set of candidates, and the rest are read once for each.
"""

from typing import NamedTuple

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Point, Problem
from pqframe.problem.penalty.base import Penalty, Reweightable
from pqframe.solver.interface import SteerableFactory, SteerableSolver
from pqframe.solver.settings import Settings

# A new set needs a new solver, which forgets its Hessian. So there is room for the support to grow.
_FEWEST, _ROOM = 256, 3
# More than this share of the columns would save too little to be worth a copy.
_MOST_SHARE = 0.25


class Survey(NamedTuple):
    """An iterate, as seen from all columns."""

    whole: Point
    #: The same point on the candidates.
    part: Point
    #: By column, as in `Penalty.measure`. None if all columns are candidates.
    scores: Array | None = None
    #: The largest violation among the columns that are not.
    outside: float = 0.0


@attrs.frozen(eq=False)
class Candidates:
    """`solver` and `concave` know only `columns`, or all columns if that is None."""

    whole: Problem
    solver: SteerableSolver
    concave: Reweightable
    columns: Indices | None = None

    @classmethod
    def around(
        cls,
        whole: Problem,
        null: Point,
        point: Point,
        scores: Array | None,
        settings: Settings,
        factory: SteerableFactory,
    ) -> "Candidates":
        """The point's support and the columns with the best `scores`; without those, all."""
        concave = whole.penalty.concave
        assert concave is not None
        size = 0 if scores is None else max(_FEWEST, _ROOM * int(np.sum(scores == np.inf)))
        if scores is None or size > _MOST_SHARE * len(scores):
            own = Problem(whole.smooth, whole.penalty, whole.tally)  # its penalty will change
            return cls(whole, factory(own, null, point, settings), concave)
        columns = np.sort(scores.argpartition(-size)[-size:])
        part, kept = whole.restrict(columns), whole.penalty.layout.coordinates(columns)
        solver = factory(part, _within(part, kept, null), _within(part, kept, point), settings)
        return cls(whole, solver, concave.restrict(columns), columns)

    def part_of(self, point: Point) -> Point:
        """A point of the whole problem that is zero outside the candidates."""
        if self.columns is None:
            return point
        kept = self.whole.penalty.layout.coordinates(self.columns)
        return _within(self.solver.problem, kept, point)

    def within(self, x: Array) -> Array:
        """The candidates' entries of a vector of the whole problem."""
        return x if self.columns is None else x[self.whole.penalty.layout.coordinates(self.columns)]

    def lifted(self, part: Point) -> Point:
        if self.columns is None:
            return part
        x = np.zeros(self.whole.size)
        x[self.whole.penalty.layout.coordinates(self.columns)] = part.x
        return Point(self.whole.smooth, x, part.value, part.objective, part.state)

    def survey(self, point: Point, lam: float) -> Survey:
        if self.columns is None:
            return Survey(point, point)
        scores = scores_at(self.whole.penalty.at(lam), point)
        outside = scores.copy()
        outside[self.columns] = 0
        return Survey(point, self.part_of(point), scores, float(outside.max()))


def worth_choosing(whole: Problem, settings: Settings) -> bool:
    smooth, concave = whole.smooth, whole.penalty.concave
    possible = smooth.rows and smooth.restrictable and concave and concave.restrictable
    many = _MOST_SHARE * smooth.layout.columns >= _FEWEST
    return bool(possible and many and settings.method.working_sets and not smooth.remote)


def scores_at(at_zero: Penalty, point: Point) -> Array:
    """Any tangent has the weights of the one at zero wherever the coefficient is zero."""
    scores = np.empty(len(point.x))
    at_zero.measure(point.x, point.gradient, point.smooth.units, 0.0, scores)
    return at_zero.layout.by_column(scores)


def _within(part: Problem, kept: Indices, point: Point) -> Point:
    x, gradient = point.x[kept], point.gradient[kept]
    return Point(part.smooth, x, point.value, point.objective, point.state, gradient)
