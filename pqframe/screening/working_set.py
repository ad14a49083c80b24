"""Working sets: solve on a few columns, check them all, and repeat."""

import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Point, Problem

# The first set's size, and the next set's over the support. Spare columns cost less when they
# are sparse, or when their Gram entries are computed only once.
_CAUTIOUS, _BOLD = (56, 1.8), (110, 2.2)
# Room for columns that are close to wanting in, as a share of those that are in or do want in.
# On a path this is the strong rule, and the next check of all columns verifies it.
_SLACK = 0.15
# A set this close to everything might as well be everything.
_NEARLY_ALL = 0.8
_THINNING = 13


class WorkingSet:
    """The current `point` of the current `problem`, which is `whole` restricted to `columns`.

    `columns` is None for all of them, in their own order. They are chosen from the `scope`, which
    is `whole` or a shortlist of its columns.
    """

    def __init__(self, whole: Problem, point: Point, enabled: bool) -> None:
        self.whole = self.scope = self.problem = whole
        self.point = point
        self.columns: Indices | None = None
        self.coordinates: Indices | None = None
        self._listed: Indices | None = None
        #: `columns` and `coordinates`, counted within the scope.
        self._places: tuple[Indices, Indices] | None = None
        self._enabled = enabled and whole.smooth.restrictable and whole.penalty.restrictable
        self._chosen = False
        # Short columns cost less to carry along than to fetch one at a time.
        self._spare = 10 + min(40, 4000 * whole.size // max(whole.entries, 1) * (not whole.sparse))
        #: Whether the last choice had to leave out columns that want in.
        self.crowded = False

    def set_lam(self, lam: float) -> None:
        for problem in {self.whole, self.scope, self.problem}:
            problem.penalty = problem.penalty.at(lam)
        point = self.point
        self.point = self.problem.point(point.x, point.value, point.state, point.known_gradient)

    def narrow(self, listed: Indices) -> None:
        """Make the scope these columns, which ascend and include the current ones."""
        assert self.columns is not None
        self.scope, self._listed = self.whole.restrict(listed), listed
        places = listed.searchsorted(self.columns)
        self._places = places, self.whole.penalty.layout.coordinates(places)

    def widen(self) -> None:
        assert self.columns is not None and self.coordinates is not None
        self.scope, self._listed, self._places = self.whole, None, (self.columns, self.coordinates)

    def lifted(self) -> Point:
        """The current point, as a point of the scope."""
        point = self.point
        if self._places is None:
            return point
        x = np.zeros(self.scope.size)
        x[self._places[1]] = point.x
        return Point(self.scope.smooth, x, point.value, point.objective, point.state)

    def revise(self, lifted: Point, scores: Array) -> Indices | None:
        """Choose again if a column outside wants in. If so, returns the coordinates kept."""
        layout = self.whole.penalty.layout
        if not self._enabled or (self._chosen and self.problem.size == self.whole.size):
            return None
        if not (self._chosen or self.whole.penalty.keeps_zeros()):
            self._chosen = True
            return None
        scores = layout.by_column(scores)
        wanted = int(np.count_nonzero(scores > 0))
        self.crowded = False
        if self._places and wanted == np.count_nonzero(scores[self._places[0]] > 0):
            return None
        support = int(np.count_nonzero(scores == np.inf))
        smallest, growth = _BOLD if self.whole.sparse or self.whole.quadratic else _CAUTIOUS
        room = max(int(growth * support), support + smallest // 2, smallest)
        size = min(room, int(wanted * (1 + _SLACK)) + self._spare)
        everything = size >= _NEARLY_ALL * len(scores)
        self.crowded = wanted > size and not everything
        self._chosen = True
        if everything and self.columns is None:
            return None
        if everything:
            return self._move(lifted, np.arange(len(scores)))
        return self._move(lifted, self.scope.penalty.complete(_largest(scores, size)))

    def _move(self, lifted: Point, best: Indices) -> Indices:
        """Old columns stay in front, so that what a Hessian model knows is a leading block."""
        layout = self.scope.penalty.layout
        chosen = np.zeros(layout.columns, dtype=bool)
        chosen[best] = True
        if self._places is None:
            kept = columns = chosen.nonzero()[0]
        else:
            old = self._places[0]
            kept = chosen[old].nonzero()[0]
            chosen[old] = False
            columns = np.concatenate((old[kept], chosen.nonzero()[0]))
        places = columns, coordinates = columns, layout.coordinates(columns)
        if self._listed is not None:
            columns = self._listed[columns]
            coordinates = layout.coordinates(columns)
        problem, gradient = self.whole.restrict(columns), lifted.known_gradient
        point = Point(
            problem.smooth,
            lifted.x[places[1]],
            lifted.value,
            lifted.objective,
            lifted.state,
            None if gradient is None else gradient[places[1]],
        )
        self.columns, self.coordinates, self._places = columns, coordinates, places
        self.problem, self.point = problem, point
        return layout.coordinates(kept)


def _largest(scores: Array, count: int) -> Indices:
    """Partitioning everything is slow, so first drop what a thinned copy shows to be too low."""
    thinned = scores[::_THINNING]
    rank = 2 * count // _THINNING + 8
    if rank < len(thinned):
        candidates = (scores >= np.partition(thinned, -rank)[-rank]).nonzero()[0]
        if len(candidates) >= count:
            return candidates[scores[candidates].argpartition(-count)[-count:]]
    return scores.argpartition(-count)[-count:]
