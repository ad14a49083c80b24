"""lam_max: the least lam at which the penalty holds the coefficients at its own minimum.

It is read from the gradient at the null model, the best fit among the penalty's minimisers.
"""

import math

import numpy as np

from pqframe.linalg.native import EPSILON
from pqframe.problem.composite import Point, Problem
from pqframe.problem.null_space import fitted_null_space
from pqframe.solver.interface import SteerableFactory
from pqframe.solver.settings import Settings

# Newton's method needs about ten. This bounds the work where the free columns have no optimum.
_MOST_NULL_ITERATIONS = 200


def lam_max(problem: Problem, null: Point, settings: Settings, factory: SteerableFactory) -> float:
    """`null` has the intercepts fitted, but perhaps not all that the penalty leaves free."""
    with np.errstate(all="ignore"):
        point = fitted_null_space(problem, null, settings.deadline())
        if (limit := problem.penalty.limit()) is not None:
            held = Problem(problem.smooth, limit)
            x = limit.prox(null.x, 1.0)
            start = held.evaluate(x)
            if math.isfinite(start.value):  # f may be infinite there, as logdet is at zero
                point = fitted_exactly(held, start, settings, factory)
        return problem.penalty.zeroing_lam(point.gradient, point.x)


def fitted_exactly(
    problem: Problem, point: Point, settings: Settings | None, factory: SteerableFactory
) -> Point:
    """The optimum at lam = 0 to rounding, or the best point within the time limit of `settings`."""
    smooth = problem.smooth
    noise = 128 * EPSILON * smooth.gradient_scale(point)
    violation = (
        problem.penalty.at(0.0).measure(point.x, point.gradient, smooth.units, 0.0).violation
    )
    if not violation > noise:
        return point
    exact = Settings.of(
        {},
        method="auto:working_sets=false",
        tol=0.0,
        max_iter=_MOST_NULL_ITERATIONS,
        time_limit=settings.time_left() if settings else None,
    )
    solver = factory(problem, point, point, exact)
    if solver.run(0.0).status == "interrupted":
        raise KeyboardInterrupt
    return solver.point
