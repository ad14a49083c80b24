"""A floor under curvature, for where a loss has next to none."""

import numpy as np

from pqframe.parts import Array, Point


def curvature_floor(diagonal: Array, squares: Array, point: Point, share: float) -> float:
    """The least curvature to allow, per unit of a column's mean square.

    It is `share` of what is usual on the diagonal. Where f is as good as linear, it is instead
    the curvature at which one gradient step would use up all of f.
    """
    usual = float(np.add.reduce(diagonal / squares)) / len(squares)
    if not 1e-8 < usual < np.inf:
        slope = float(np.add.reduce(point.gradient**2 / squares))
        exhausting = slope / abs(point.value) if slope and point.value else 1.0
        if not 1e-9 * exhausting < usual < np.inf:
            return exhausting
    return share * usual
