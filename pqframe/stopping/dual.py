"""From a scan to a lower bound on the optimum."""

import math

from pqframe.errors import PluginError
from pqframe.problem.composite import Point, Problem
from pqframe.problem.penalty.base import Measures
from pqframe.stopping.records import Scan
from pqframe.stopping.rounding import Rounding

# The rounding estimates are typical sizes and not bounds, so a test against one allows this factor.
_ROUNDING_MARGIN = 100
# A dual value above the objective by this share of it, and by this many rounding errors, is a bug.
_WRONG_SHARE, _WRONG_ROUNDINGS = 1e-6, 1e6


def dual_value(
    whole: Problem, point: Point, scan: Scan, measures: Measures, rounding: Rounding
) -> float:
    """That of the scan's dual point, scaled to be feasible. Minus infinity if it proves nothing."""
    if not measures.loose <= _ROUNDING_MARGIN * rounding.noise:
        return -math.inf
    dual = -whole.smooth.conjugate(scan.state, measures.factor) - measures.conjugate
    if point.smooth.cancellation(point.x, point.state) > 1:  # the floor does not cover this
        dual -= _ROUNDING_MARGIN * rounding.in_products(point)
    return plausible(dual, point, rounding)


def perfect_fit_bound(whole: Problem, point: Point, rounding: Rounding, floor: float) -> float:
    """At a perfect fit the derivatives are all rounding, and the dual point zero proves more.

    It needs a penalty that is never negative. Minus infinity anywhere else.
    """
    perfect = abs(point.objective - rounding.least_value) <= floor
    if not (perfect and whole.smooth.rows and whole.penalty.structured):
        return -math.inf
    return min(-point.smooth.conjugate(point.state, 0.0), point.objective)


def plausible(dual: float, point: Point, rounding: Rounding) -> float:
    """The dual value, unless it is above the objective by more than rounding explains."""
    excess = dual - point.objective
    if excess <= 0:
        return dual
    error = rounding.in_gap(point) + 1e-300
    if excess > _WRONG_SHARE * abs(point.objective) + _WRONG_ROUNDINGS * error:
        raise PluginError(
            f"The dual value {dual:.9g} is above the objective {point.objective:.9g}, so a "
            "conjugate or a dual norm is wrong. `pqframe check NAME` tests a part."
        )
    return dual if excess <= _ROUNDING_MARGIN * error else -math.inf
