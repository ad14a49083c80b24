"""Where a sequence of weighted L1 problems is heading.

By itself it converges linearly, and often slowly. Weights taken at any point with a lower
objective serve as well, and those at the limit end it at once.
"""

import math
from collections.abc import Callable

import numpy as np

from pqframe.linalg.blocks import BlockCholesky
from pqframe.linalg.forms import DenseForm
from pqframe.linalg.native import Array, Indices, dot
from pqframe.problem.composite import Point, Smooth
from pqframe.problem.penalty.base import Penalty, Reweightable

# A Hessian of more coordinates than this costs more than the problems that it saves.
_LARGEST_SUPPORT = 1000
# The relative move over which the weights' own slopes are measured.
_NUDGE = 1e-7
# Relative to the diagonal. It lets through directions in which f is flat, as for one-hot columns.
_RIDGE = 1e-10
_MOST_HALVINGS, _MOST_DOUBLINGS = 3, 20
# The Hessian of a quadratic serves for ever, so it is taken whole once the pieces of it have cost
# this share of that.
_PIECES = 0.3


class LookAhead:
    """For one f and one penalty, at any lam."""

    def __init__(self, smooth: Smooth, concave: Reweightable) -> None:
        self._smooth, self._concave = smooth, concave
        self._whole_hessian: Array | None = None
        self._spent = 0

    def lower(self, tangent: Penalty, point: Point, before: Array | None) -> Array:
        """An x with a lower objective, or else the point's own. `before` is the last iterate."""
        smooth, concave, lam, x = self._smooth, self._concave, tangent.lam, point.x
        layout, free = tangent.layout, tangent.unpenalised()
        if not x[layout.lead :].any():
            return x
        part, kept, moving = smooth, np.arange(len(x)), (x != 0) | free
        if smooth.restrictable and self._whole_hessian is None:
            columns = layout.by_column(moving).nonzero()[0]
            part, kept = smooth.restrict(columns), layout.coordinates(columns)
        support = moving.nonzero()[0]
        hessian = self._hessian(point, support, part, moving[kept])

        def landing(step: Array) -> tuple[float, Array]:
            ahead = x + step
            ahead[~free & (ahead * x <= 0)] = 0
            if hessian is None or not smooth.quadratic:
                return part.evaluate(ahead[kept])[0] + concave.value(ahead, lam), ahead
            move = (ahead - x)[support]
            change = dot(move, point.gradient[support] + DenseForm(hessian).matvec(move) / 2)
            return point.value + change + concave.value(ahead, lam), ahead

        best = point.value + concave.value(x, lam), x
        step = None if hessian is None else _newton_step(concave, tangent, point, support, hessian)
        for halvings in range(_MOST_HALVINGS):
            if step is not None and (trial := landing(step / 2**halvings))[0] <= best[0]:
                return trial[1]
        return x if before is None else _extended(landing, best, (x - before) * moving)

    def _hessian(
        self, point: Point, support: Indices, part: Smooth, inside: np.ndarray
    ) -> Array | None:
        """On the support, which is `inside` the coordinates of `part`. None if it is too dear."""
        smooth, size = self._smooth, len(point.x)
        if not (smooth.rows and smooth.has_hessian and len(support) <= _LARGEST_SUPPORT):
            return None
        if smooth.quadratic and size <= _LARGEST_SUPPORT and self._whole_hessian is None:
            self._spent += len(support) ** 2
            if self._spent >= _PIECES * size**2:
                self._whole_hessian = smooth.hessian(point.state)
        if self._whole_hessian is not None:
            return self._whole_hessian.take(support, 0).take(support, 1)
        return np.ascontiguousarray(part.hessian(point.state)[inside][:, inside])


def _newton_step(
    concave: Reweightable, tangent: Penalty, point: Point, support: Indices, hessian: Array
) -> Array | None:
    """That of the true objective on the support, if it is convex there."""
    x, lam = point.x[support], tangent.lam
    nudged = concave.tangent(point.x * (1 + _NUDGE), lam)
    assert tangent.terms is not None and nudged.terms is not None
    slopes, further = (lam * np.asarray(t.l1)[support] for t in (tangent.terms, nudged.terms))
    bends = (slopes - further) / np.where(x != 0, _NUDGE * np.abs(x), 1)
    factor = BlockCholesky(hessian + np.diag(_RIDGE * hessian.diagonal() - bends))
    if factor.logdet == -math.inf:
        return None
    step = np.zeros(len(point.x))
    step[support] = -DenseForm(factor.inverse()).matvec(
        point.gradient[support] + slopes * np.sign(x)
    )
    return step


def _extended(
    landing: Callable[[Array], tuple[float, Array]], best: tuple[float, Array], move: Array
) -> Array:
    """Repeat the last move, doubling it for as long as the objective falls."""
    for doublings in range(_MOST_DOUBLINGS):
        if not (trial := landing(2.0**doublings * move))[0] < best[0]:
            break
        best = trial
    return best[1]
