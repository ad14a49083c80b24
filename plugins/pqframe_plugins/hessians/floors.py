"""Curvature to add where a loss has next to none, or has more than its Hessian says."""

import numpy as np

from pqframe.kernels import dot
from pqframe.parts import Array, Point

# f counts as linear if its usual curvature is below both of these: the first as it stands, and
# the second as a share of the curvature that would use up f in one step.
_FLAT, _FLAT_SHARE = 1e-8, 1e-9
# A step that meets this many times the modelled curvature adds a share of the difference as
# damping. Any other step divides the damping.
_SURPRISE, _DAMPING_SHARE, _DAMPING_DECAY = 4.0, 0.25, 10.0


def curvature_floor(diagonal: Array, squares: Array, point: Point, share: float) -> float:
    """The least curvature to allow, per unit of a column's mean square.

    It is `share` of what is usual on the diagonal. Where f is as good as linear, it is instead
    the curvature at which one gradient step would use up all of f.
    """
    usual = float(np.add.reduce(diagonal / squares)) / len(squares)
    if not _FLAT < usual < np.inf:
        slope = float(np.add.reduce(point.gradient**2 / squares))
        exhausting = slope / abs(point.value) if slope and point.value else 1.0
        if not _FLAT_SHARE * exhausting < usual < np.inf:
            return exhausting
    return share * usual


def next_damping(
    damping: float, observed: float, modelled: float, step: Array, squares: Array
) -> float:
    """More after a step on which f was steeper than modelled, as Huber's loss is far from the
    data. It is per unit of a column's mean square too."""
    if observed > _SURPRISE * modelled > 0:
        return damping + _DAMPING_SHARE * (observed - modelled) / dot(step, squares * step)
    return damping / _DAMPING_DECAY
