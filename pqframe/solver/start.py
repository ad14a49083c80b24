"""Where a solve begins: the null model, or the user's own point."""

import math

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.problem.composite import Point, Problem
from pqframe.problem.null_space import fitted_null_space
from pqframe.problem.penalty.elementwise import ElementwisePenalty
from pqframe.problem.penalty.opaque import ProxPenalty
from pqframe.solver.lam_max import fitted_exactly
from pqframe.solver.loop import PythonSolver
from pqframe.solver.settings import Settings


def null_point(problem: Problem, settings: Settings | None = None) -> Point:
    """The optimum for a huge lam: only the intercept and unpenalised columns are fitted.

    If the time limit of `settings` cuts that short, it is the best point so far.
    """
    smooth, penalty = problem.smooth, problem.penalty
    x, layout = smooth.guess(penalty), penalty.layout
    if not (smooth.restrictable and smooth.rows):
        return _finite(problem.evaluate(x))

    unpenalised = layout.by_column(penalty.unpenalised())
    # With no penalty at all, fitting these columns is the solve itself.
    fitted = unpenalised if not unpenalised.all() else ~unpenalised
    columns = np.flatnonzero(fitted | layout.by_column(x != 0))
    if len(columns) and not (penalty.restrictable and fitted[columns].all()):
        return _finite(problem.evaluate(x))
    kept = layout.coordinates(columns)
    none = ElementwisePenalty(
        layout.restricted(columns), 0.0, np.zeros(len(kept)), None, None, None
    )
    part = Problem(smooth.restrict(columns), penalty.restrict(columns) if len(columns) else none)
    point = _finite(part.evaluate(x[kept]))
    point = _bracketed(part, point) if layout.lead == 1 else point
    scale = part.smooth.gradient_scale(point)
    point = fitted_exactly(part, point, settings, PythonSolver)
    x[kept] = point.x
    null = problem.point(x, point.value, point.state)
    if scale < 1e-145 and null.gradient.any() and abs(null.value) < 1e-290:
        raise InputError("The loss is too small to tell from zero in float64. Rescale y.")
    return null


def _bracketed(part: Problem, point: Point) -> Point:
    """Stride towards the best intercept. From a large offset, Newton's method would creep."""
    for power in range(9):
        if abs(point.gradient[0]) <= part.smooth.gradient_scale(point) / 100:
            break
        x = point.x.copy()
        x[0] -= math.copysign(2.0**power, point.gradient[0])
        if not (ahead := part.evaluate(x)).value < point.value:
            break
        point = ahead
    return point


def _finite(point: Point) -> Point:
    if not math.isfinite(point.value):
        raise InputError(
            "The loss is not finite at the starting point. Rescale y or the offset; or, if the "
            "loss is your own and is infinite at z = 0, define its `link`."
        )
    return point


def first_point(
    problem: Problem, null: Point, x0: Array | None, deadline: float = math.inf
) -> Point:
    """x0, moved inside the regularizer's bounds; or the null point if f is not finite there."""
    if x0 is None:
        return fitted_null_space(problem, null, deadline)
    point = problem.evaluate(problem.penalty.at(0.0).prox(x0, 1.0))
    # From a start astronomically worse than none, as exp(z) can make it, Newton steps only crawl.
    hopeless = not problem.quadratic and point.value > 1e6 * (abs(null.value) + 1)
    # A perfect null fit leaves no scale by which to measure another start's progress.
    perfect = not (null.value or null.gradient.any())
    useless = problem.rows and (hopeless or perfect)
    return point if math.isfinite(point.objective) and not useless else null


def calibrate(problem: Problem, null: Point) -> None:
    """A prox residual measures optimality only with a step near 1 / L, so estimate L."""
    penalty = problem.penalty
    if not isinstance(penalty, ProxPenalty):
        return
    metric = penalty.admissible(problem.smooth.units**-2)
    direction = -null.gradient / metric
    slope = -float((null.gradient * direction).sum())
    reach = abs(null.value) / slope if slope > 0 and null.value else 1.0
    for _ in range(60 if slope > 0 else 0):
        probe = problem.evaluate(null.x + reach * direction)
        rise = probe.value - null.value + reach * slope
        if rise <= 1e-3 * reach * slope:
            reach *= 16
        elif rise > 4 * reach * slope:
            reach /= 16
        else:
            problem.set_penalty(attrs.evolve(penalty, reach=reach * (reach * slope) / (2 * rise)))
            return
