"""Passes over the columns. On a path, most need only a shortlist of them.

Write the loss's derivatives as a times those at an earlier pass, plus a rest of norm e. By Cauchy
and Schwarz, no column-scaled gradient then exceeds a times its old value, plus e. So a column that
was a distance R inside the dual ball of some lam' is inside that of max(a, e / R) lam', provided
that R is at most its own threshold at lam'.
"""

import math
from typing import Any

import attrs
import numpy as np

from pqframe.linalg.native import Array
from pqframe.problem.composite import Point
from pqframe.problem.penalty.elementwise import ElementwisePenalty
from pqframe.screening.working_set import WorkingSet

# A shortlist is drawn up to last for this many values of lam, if they are spaced as the last were.
_HORIZON = 7
_FEWEST_COLUMNS, _LARGEST_SHARE = 500, 0.5


@attrs.define(eq=False)
class Pass:
    """The gradient at `state`, on the scope's columns. It serves the next lam of a path too."""

    point: Point
    state: Any
    gradient: Array
    #: From this lam up, the columns outside the scope are proved content with zero.
    least_lam: float = 0.0


class Passes:
    """Makes the passes of one solver, and keeps the `last`."""

    def __init__(self, space: WorkingSet) -> None:
        self._space, whole = space, space.whole
        self.last: Pass | None = None
        self._screens = (
            whole.rows > 0
            and not whole.remote
            and whole.outputs == 1
            and whole.size >= _FEWEST_COLUMNS
            and isinstance(whole.penalty, ElementwisePenalty)
        )
        self._earlier: Any = None
        #: The state, R and lam' of the shortlist.
        self._anchor: tuple[Any, float, float] = (None, 0.0, 0.0)

    def current(self, for_dual: bool, noise: float) -> Pass:
        """The pass at the current point: of a dual point near it, if `for_dual`."""
        space = self._space
        if self.last is not None and self.last.point.state is space.point.state:
            return self.last
        scope, lifted, least_lam = space.scope, space.lifted(), 0.0
        state = scope.smooth.dual_state(lifted, scope.penalty, noise) if for_dual else lifted.state
        if scope is not space.whole:
            anchor, radius, lam = self._anchor
            multiple, rest = scope.smooth.drift(state, anchor)
            least_lam = max(multiple, rest / radius) * lam
            if not (multiple > 0 and least_lam <= scope.penalty.lam):
                space.widen()
                return self.current(for_dual, noise)
        gradient = lifted.gradient if state is lifted.state else scope.smooth.gradient(state)
        self.last = Pass(lifted, state, gradient, least_lam)
        return self.last

    def look_ahead(self, lam: float) -> None:
        """Before moving on to this lam, turn a pass over all columns into a shortlist."""
        space, last, whole = self._space, self.last, self._space.whole
        if not self._screens or last is None or last.point.state is not space.point.state:
            return
        earlier, self._earlier = self._earlier, last.state
        if earlier is None or earlier is last.state or space.scope is not whole:
            return
        multiple, rest = whole.smooth.drift(last.state, earlier)
        if space.columns is None or not (multiple > 0 and 0 < lam < whole.penalty.lam):
            return
        fall = min(lam / whole.penalty.lam / multiple, 0.99)
        radius, least_lam = _HORIZON * rest, whole.penalty.lam * fall**_HORIZON
        scores, penalty = np.empty(whole.size), whole.penalty.at(least_lam)
        penalty.measure(last.point.x, last.gradient, whole.smooth.units, 0.0, scores)
        assert isinstance(penalty, ElementwisePenalty)
        if penalty.lower is not None:  # a push against a bound lies deeper than the threshold
            np.maximum(scores, -least_lam * penalty.l1 * whole.smooth.units, out=scores)
        listed = ~(penalty.layout.by_column(scores) <= -radius)
        listed[space.columns] = True
        columns = listed.nonzero()[0]
        if len(columns) > _LARGEST_SHARE * len(listed) or not 0 < radius < math.inf:
            return
        space.narrow(columns)
        lifted, gradient = space.lifted(), last.gradient[penalty.layout.coordinates(columns)]
        if last.state is lifted.state:
            lifted.known_gradient = gradient
        self._anchor = last.state, radius, least_lam
        self.last = Pass(lifted, last.state, gradient, least_lam)
