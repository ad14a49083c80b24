"""Unpenalised coordinates of a linear model: a dual point must zero their gradient, and they are
the only way in which the objective can fall for ever."""

import numpy as np
from numpy.typing import NDArray

from pqframe.linalg.native import Array, dot
from pqframe.problem.composite import Point, Smooth
from pqframe.problem.penalty.base import Penalty

# A Newton step in more free coordinates than this costs too much, so there is no duality gap.
_MOST = 2000

NO_OPTIMUM = (
    "No finite optimum exists: the loss falls for ever along coefficients that are not penalised, "
    "as it does when they separate the classes. Add a penalty, or remove those columns."
)


def affordable(model: Smooth, count: int) -> bool:
    return count <= max(_MOST, model.layout.lead)


def newton_step(part: Smooth, state: object, gradient: Array, inside: NDArray[np.bool_]) -> Array:
    """The Newton step in the `inside` coordinates of `part`. Zero if there is none."""
    units = part.units
    matrix = part.hessian(state) * units * units[:, None]
    matrix, step = matrix[inside][:, inside], np.zeros(len(units))
    matrix.flat[:: len(matrix) + 1] += 1e-14 * abs(matrix.trace()) + 1e-300
    try:
        step[inside] = np.linalg.solve(matrix, -(gradient * units)[inside]) * units[inside]
    except np.linalg.LinAlgError:
        return np.zeros(len(units))
    return step if np.isfinite(step).all() else np.zeros(len(units))


def _falls(
    model: Smooth, penalty: Penalty, x: Array, move: Array, value: float, margin: float
) -> bool:
    """Whether f is lower by `margin` after a long move, and has not begun to rise again.

    Coordinates that would run into a bound in the end stay where they are.
    """
    beyond = x + 1e100 * move
    move = move * (penalty.at(0.0).prox(beyond, 1.0) == beyond)
    far = model.evaluate(x + move)[0]
    return far < value - margin and model.evaluate(x + 2 * move)[0] - far <= min(
        margin, 1e-6 * abs(far)
    )


def separates(model: Smooth, penalty: Penalty, point: Point, free: NDArray[np.bool_]) -> bool:
    """Whether f is lower when the free coordinates are scaled up beyond all reason."""
    ray = np.where(free, point.x, 0.0)
    length = np.abs(ray / model.units).max()
    margin = 1e-3 * abs(point.value)
    if not length > 0:
        return False
    # Huge coefficients that cancel must still be multiplied, for the predictions to move far.
    return _falls(model, penalty, point.x, ray * max(1e9 / length, 1e6), point.value, margin)


def separates_some(
    model: Smooth,
    part: Smooth,
    penalty: Penalty,
    point: Point,
    free: NDArray[np.bool_],
    inside: NDArray[np.bool_],
) -> bool:
    """Whether some rows can be fitted ever better at no cost to the rest.

    Near a true optimum, Newton steps shrink at once and a thousand of them overshoot. Near a
    false one they settle on the direction of escape.
    """
    x, value, state = point.x, point.value, point.state
    for _ in range(3):
        gradient = part.gradient(state)
        step = np.zeros(len(x))
        step[free] = newton_step(part, state, gradient, inside)[inside]
        promised = -dot(gradient[inside], step[free])
        if not promised > 1e-14 * abs(value):
            return False
        if _falls(model, penalty, x, 1000 * step, value, promised / 4):
            return True
        x = penalty.at(0.0).prox(x + step, 1.0)
        value, state = model.evaluate(x)
    return False
