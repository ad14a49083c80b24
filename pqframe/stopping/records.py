"""The values that pass between the loop, the stopping rules and the working set."""

import attrs

from pqframe.linalg.native import Array
from pqframe.problem.composite import Point, Problem, State
from pqframe.problem.penalty.base import Measures
from pqframe.stopping.rounding import Rounding


@attrs.frozen(eq=False)
class ProgressEstimate:
    """An iterate, measured cheaply: on the working set alone."""

    point: Point
    measures: Measures


@attrs.frozen(eq=False)
class Scan:
    """The gradient on every column in scope. On a path it serves the next lam too."""

    #: The whole problem, or its restriction to a shortlist.
    scope: Problem
    #: The iterate, as a point of the scope.
    point: Point
    #: Where the gradient was taken: the iterate's state, or that of a dual point near it.
    state: State
    gradient: Array
    #: From this lam up, the columns outside the scope are proved content with zero.
    least_lam: float = 0.0


@attrs.frozen(eq=False)
class FullCheck:
    """What one pass over all columns shows."""

    #: The iterate, as a point of the scope.
    point: Point
    #: The largest entry of the least subgradient, or of the prox residual.
    violation: float
    #: For each coordinate in scope: infinite if it is not zero, positive if it wants to move.
    scores: Array
    #: False if columns outside the scope went unproved. Then only the scores are of use.
    complete: bool
    #: The best lower bound on the optimum so far, or minus infinity.
    dual: float
    #: A gap this small is rounding error.
    gap_floor: float
    rounding: Rounding
    #: On nearly collinear columns, how far Newton's model says that F can still fall.
    fall: float | None = None


@attrs.frozen
class Verdict:
    converged: bool = False
    #: Whether a duality gap within the tolerance proves it.
    certified: bool = False
    #: The violation at which the tolerance may be met, if the rule can tell.
    hopeful_violation: float | None = None
    #: Why there is no optimum to converge to, once that is known.
    unbounded: str | None = None
