"""Fitting f along the null space of a penalty. lam_max and dual points both need a zero gradient
there. It takes only values and gradients, so it serves every kind of f."""

import math
import time

import numpy as np

from pqframe.linalg.native import EPSILON, Array
from pqframe.problem.composite import Point, Problem, Smooth

_MOST_STEPS, _MOST_HALVINGS = 50, 60
# A curvature is measured over this share of the distance at which f would change by its own size.
_PROBE = 1e-6
# Relative to the largest curvature, what differences of gradients cannot tell from zero.
_FLAT = 1e-10
# The curvatures are measured again after a step that leaves more than this share of the slope.
_SLOW = 0.05


def fitted_along(
    smooth: Smooth, point: Point, directions: Array, noise: float, deadline: float
) -> Point:
    """The least f on point + span(directions), by Newton steps, until no slope is above `noise`.

    Each direction has length 1 as a sum of column-scaled coordinates. The penalty is unchanged.
    No step begins after the `deadline`, a reading of `time.perf_counter`.
    """
    slopes, eigen = directions @ point.gradient, None
    for _ in range(_MOST_STEPS):
        if not (steepest := np.abs(slopes).max()) > noise or time.perf_counter() > deadline:
            break
        fresh = eigen is None
        curvatures, axes = eigen = eigen or _curvatures(smooth, point, directions)
        along = axes.T @ slopes
        along[np.abs(along) <= noise / len(along)] = 0  # a flat direction would drift on rounding
        ahead = _descended(smooth, point, -(axes @ (along / curvatures)) @ directions)
        if ahead is None:
            break
        ahead_slopes = directions @ ahead.gradient
        left = np.abs(ahead_slopes).max() / steepest
        if fresh and not (left < 1 or ahead.value < point.value):
            break
        point, slopes, eigen = ahead, ahead_slopes, eigen if left < _SLOW else None
    return point


def _moved(smooth: Smooth, point: Point, step: Array) -> Point:
    x = point.x + step
    value, state = smooth.evaluate(x)
    return Point(smooth, x, value, point.objective + (value - point.value), state)


def _curvatures(smooth: Smooth, point: Point, directions: Array) -> tuple[Array, Array]:
    """The eigenvalues, made positive, and eigenvectors of the Hessian along the directions."""
    slope = smooth.gradient_scale(point)
    distance = max(abs(point.value) / slope, 1e-2 * float(np.abs(point.x / smooth.units).max()))
    h = _PROBE * distance or _PROBE
    changes = [_moved(smooth, point, h * d).gradient - point.gradient for d in directions]
    matrix = np.nan_to_num(directions @ np.array(changes).T / h, posinf=0, neginf=0)
    curvatures, axes = np.linalg.eigh(matrix + matrix.T)
    least = _FLAT * curvatures[-1] if curvatures[-1] > 0 else slope * _PROBE / h
    return np.maximum(curvatures / 2, least), axes


def _descended(smooth: Smooth, point: Point, step: Array) -> Point | None:
    """The first of step, step / 2, ... at which f has not risen by more than rounding."""
    rounding = (
        abs(point.value) + smooth.gradient_scale(point) * np.abs(point.x / smooth.units).sum()
    )
    for halvings in range(_MOST_HALVINGS):
        ahead = _moved(smooth, point, step / 2**halvings)
        if ahead.value <= point.value + 64 * EPSILON * rounding:
            return ahead
    return None


def fitted_null_space(problem: Problem, point: Point, deadline: float = math.inf) -> Point:
    """The best point that differs from this one only within a declared null space."""
    smooth = problem.smooth
    if (directions := problem.penalty.null_space(smooth.units)) is None:
        return point
    noise = 32 * EPSILON * smooth.gradient_scale(point)
    best = fitted_along(smooth, point, directions, noise, deadline)
    return problem.point(best.x, best.value, best.state, best.known_gradient)


def dual_state(problem: Problem, point: Point, noise: float, deadline: float) -> object:
    """A state near the point's whose gradient is zero wherever the penalty is constant."""
    smooth, penalty = problem.smooth, problem.penalty
    if (directions := penalty.null_space(smooth.units)) is None:
        return smooth.dual_state(point, penalty, noise)
    return fitted_along(smooth, point, directions, noise, deadline).state
