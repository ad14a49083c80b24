"""Scans of the columns. On a path, most need only a shortlist of them.

Write the loss's derivatives as a times those at an earlier scan, plus a rest of norm e. By Cauchy
and Schwarz, no column-scaled gradient then exceeds a times its old value, plus e. So a column that
was a distance R inside the dual ball of some lam' is inside that of max(a, e / R) lam', provided
that R is at most its own threshold at lam'.
"""

import math
from typing import NamedTuple

import numpy as np

from pqframe.linalg.native import Indices
from pqframe.problem.composite import Point, Problem, State
from pqframe.problem.null_space import dual_state
from pqframe.problem.penalty.elementwise import ElementwisePenalty
from pqframe.screening.working_set import WorkingSet
from pqframe.stopping.records import Scan

# A shortlist is drawn up to last for this many values of lam, if they are spaced as the last were.
_HORIZON = 7
# With fewer columns, or a longer list, drawing it up costs more than it saves.
_FEWEST_COLUMNS, _LARGEST_SHARE = 500, 0.5
# The proof needs lam' below the present lam, even where the derivatives have not shrunk.
_SLOWEST_FALL = 0.99


class _Proof(NamedTuple):
    """The earlier scan's state, R and lam'."""

    state: State
    radius: float
    lam: float


class Screen:
    """Makes the scans of one solver, and never the same one twice."""

    def __init__(self, whole: Problem) -> None:
        self._shortlists = (
            whole.rows > 0
            and not whole.remote
            and whole.outputs == 1
            and whole.size >= _FEWEST_COLUMNS
            and isinstance(whole.penalty, ElementwisePenalty)
        )
        self._last: Scan | None = None
        self._request = False, 0.0
        self._earlier: State = None
        self._proof = _Proof(None, 0.0, 0.0)

    def scan(
        self, columns: WorkingSet, point: Point, for_dual: bool, noise: float, deadline: float
    ) -> tuple[WorkingSet, Scan]:
        """The scan at this point, or at a dual point near it.

        The working set comes back without its shortlist, if the proof of that has run out.
        """
        last, scope = self._last, columns.scope
        if last and last.point.state is point.state and self._request == (for_dual, noise):
            if last.least_lam > scope.penalty.lam:  # its scores serve once, but it proves nothing
                self._last = None
            return columns, last
        lifted, least_lam = columns.lifted(point), 0.0
        state = dual_state(scope, lifted, noise, deadline) if for_dual else lifted.state
        if scope is not columns.whole:
            multiple, rest = scope.smooth.slope_projection(state, self._proof.state)
            least_lam = max(multiple, rest / self._proof.radius) * self._proof.lam
            if not (multiple > 0 and least_lam <= scope.penalty.lam):
                return self.scan(columns.within(None), point, for_dual, noise, deadline)
        gradient = lifted.gradient if state is lifted.state else scope.smooth.gradient(state)
        self._last = Scan(scope, lifted, state, gradient, least_lam)
        self._request = for_dual, noise
        return columns, self._last

    def shortlisted(self, columns: WorkingSet, point: Point, lam: float) -> WorkingSet:
        """Before moving on to this lam, turn a scan of all columns into a shortlist."""
        last, whole = self._last, columns.whole
        if not self._shortlists or last is None or last.point.state is not point.state:
            return columns
        earlier, self._earlier = self._earlier, last.state
        if earlier is None or earlier is last.state or columns.scope is not whole:
            return columns
        multiple, rest = whole.smooth.slope_projection(last.state, earlier)
        if columns.in_whole is None or not (multiple > 0 and 0 < lam < whole.penalty.lam):
            return columns
        fall = min(lam / whole.penalty.lam / multiple, _SLOWEST_FALL)
        proof = _Proof(last.state, _HORIZON * rest, whole.penalty.lam * fall**_HORIZON)
        listed = _unproved(last, proof, columns.in_whole.columns)
        if listed is None:
            return columns
        columns, gradient = columns.within(listed), last.gradient
        gradient = gradient[whole.penalty.layout.coordinates(listed)]
        lifted = columns.lifted(point, gradient if last.state is point.state else None)
        self._proof = proof
        self._last = Scan(columns.scope, lifted, last.state, gradient, proof.lam)
        return columns


def _unproved(scan: Scan, proof: _Proof, working: Indices) -> Indices | None:
    """The working columns and those that the proof does not cover, unless they are too many."""
    units, penalty = scan.scope.smooth.units, scan.scope.penalty.at(proof.lam)
    assert isinstance(penalty, ElementwisePenalty)
    scores = np.empty(len(units))
    penalty.measure(scan.point.x, scan.gradient, units, 0.0, scores)
    if penalty.lower is not None:  # a push against a bound lies deeper than the threshold
        np.maximum(scores, -proof.lam * penalty.l1 * units, out=scores)
    listed = ~(penalty.layout.by_column(scores) <= -proof.radius)
    listed[working] = True
    columns = listed.nonzero()[0]
    useful = len(columns) <= _LARGEST_SHARE * len(listed) and 0 < proof.radius < math.inf
    return columns if useful else None
