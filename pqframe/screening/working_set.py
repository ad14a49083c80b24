"""Working sets: solve on a few columns, check them all, and repeat."""

from typing import NamedTuple

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Point, Problem
from pqframe.stopping.records import FullCheck

# The first set's size, and the next set's over the support. Spare columns cost less when they
# are sparse, or when their Gram entries are computed only once.
_CAUTIOUS, _BOLD = (56, 1.8), (110, 2.2)
# Room for columns that are close to wanting in, as a share of those that are in or do want in.
# On a path this is the strong rule, and the next full check verifies it.
_SLACK = 0.15
# Spare columns on top of that. Short dense ones cost less to carry along than to fetch one at a
# time, so more of them are taken, up to about this many entries.
_SPARE, _MOST_SHORT_SPARE, _SPARE_ENTRIES = 10, 40, 4000
# A set this close to everything might as well be everything.
_NEARLY_ALL = 0.8
# One score in this many sets the bar for the rest. It is prime, so as to miss regular layouts.
_THINNING = 13


class Places(NamedTuple):
    """Some columns, and their coordinates together with the intercepts'."""

    columns: Indices
    coordinates: Indices


@attrs.frozen(eq=False)
class WorkingSet:
    """`problem` is `whole` restricted to some columns of `scope`: `whole`, or a shortlist."""

    whole: Problem
    scope: Problem
    problem: Problem
    #: False once it is all columns for good.
    revisable: bool
    #: Where its columns are in `whole` and in `scope`. None for all, in their own order.
    in_whole: Places | None = None
    in_scope: Places | None = None
    #: The columns of a shortlist.
    listed: Indices | None = None

    @classmethod
    def everything(cls, whole: Problem, revisable: bool) -> "WorkingSet":
        possible = whole.smooth.restrictable and whole.penalty.restrictable
        return cls(whole, whole, whole, revisable and possible)

    def within(self, listed: Indices | None) -> "WorkingSet":
        """With no shortlist, or with this one, which ascends and includes its columns."""
        assert self.in_whole is not None
        whole, scope, in_scope = self.whole, self.whole, self.in_whole
        if listed is not None:
            scope, columns = whole.restrict(listed), listed.searchsorted(self.in_whole.columns)
            in_scope = Places(columns, whole.penalty.layout.coordinates(columns))
        return WorkingSet(
            whole, scope, self.problem, self.revisable, self.in_whole, in_scope, listed
        )

    def lifted(self, point: Point, gradient: Array | None = None) -> Point:
        """A point of `problem`, as a point of the scope."""
        if self.in_scope is None:
            return point
        smooth = self.scope.smooth
        x = np.zeros(len(smooth.units))
        x[self.in_scope.coordinates] = point.x
        return Point(smooth, x, point.value, point.objective, point.state, gradient)

    def expanded(self, x: Array) -> Array:
        """A vector of `problem`, as one of `whole`."""
        if self.in_whole is None:
            return x
        whole = np.zeros(self.whole.size)
        whole[self.in_whole.coordinates] = x
        return whole

    def revised(self, check: FullCheck) -> "Revision | None":
        """The next set, if a column outside this one wants in."""
        if not self.revisable:
            return None
        whole, in_scope = self.whole, self.in_scope
        if in_scope is None and not whole.penalty.keeps_zeros():
            return Revision(attrs.evolve(self, revisable=False))
        scores = whole.penalty.layout.by_column(check.scores)
        wanted = int(np.count_nonzero(scores > 0))
        if in_scope and wanted == np.count_nonzero(scores[in_scope.columns] > 0):
            return None
        size = _next_size(whole, wanted, support=int(np.count_nonzero(scores == np.inf)))
        if size < _NEARLY_ALL * len(scores):
            best = self.scope.penalty.complete(_largest(scores, size))
            return self._moved(check.point, best, columns_waiting=wanted > size)
        if in_scope is None:
            return Revision(attrs.evolve(self, revisable=False))
        return self._moved(check.point, np.arange(len(scores)), columns_waiting=False)

    def _moved(self, lifted: Point, best: Indices, columns_waiting: bool) -> "Revision":
        """Old columns stay in front, so that what a Hessian model knows is a leading block."""
        whole, layout = self.whole, self.scope.penalty.layout
        chosen = np.zeros(layout.columns, dtype=bool)
        chosen[best] = True
        if self.in_scope is None:
            kept = columns = chosen.nonzero()[0]
        else:
            old = self.in_scope.columns
            kept = chosen[old].nonzero()[0]
            chosen[old] = False
            columns = np.concatenate((old[kept], chosen.nonzero()[0]))
        in_whole = in_scope = Places(columns, layout.coordinates(columns))
        if self.listed is not None:
            columns = self.listed[columns]
            in_whole = Places(columns, layout.coordinates(columns))
        problem, x = whole.restrict(columns), lifted.x[in_scope.coordinates]
        known = lifted.known_gradient
        gradient = None if known is None else known[in_scope.coordinates]
        point = Point(problem.smooth, x, lifted.value, lifted.objective, lifted.state, gradient)
        revisable = len(x) < len(whole.smooth.units)
        moved = WorkingSet(whole, self.scope, problem, revisable, in_whole, in_scope, self.listed)
        return Revision(moved, point, layout.coordinates(kept), columns_waiting)


class Revision(NamedTuple):
    """The next working set. `point` and `kept` are None if its columns are the same."""

    working_set: WorkingSet
    #: The iterate, as a point of the new set.
    point: Point | None = None
    #: The coordinates of the old set that lead the new one.
    kept: Indices | None = None
    #: Whether columns that want in had to be left out.
    columns_waiting: bool = False


def _next_size(whole: Problem, wanted: int, support: int) -> int:
    smooth = whole.smooth
    smallest, growth = _BOLD if smooth.sparse or smooth.quadratic else _CAUTIOUS
    room = max(int(growth * support), support + smallest // 2, smallest)
    short = 0 if smooth.sparse else _SPARE_ENTRIES * len(smooth.units) // (smooth.entries or 1)
    return min(room, int(wanted * (1 + _SLACK)) + _SPARE + min(short, _MOST_SHORT_SPARE))


def _largest(scores: Array, count: int) -> Indices:
    """Partitioning everything is slow, so first drop what a thinned copy shows to be too low."""
    thinned = scores[::_THINNING]
    rank = 2 * count // _THINNING + 8
    if rank < len(thinned):
        candidates = (scores >= np.partition(thinned, -rank)[-rank]).nonzero()[0]
        if len(candidates) >= count:
            return candidates[scores[candidates].argpartition(-count)[-count:]]
    return scores.argpartition(-count)[-count:]
