"""Where a sequence of weighted L1 problems is heading.

By itself it converges linearly, and often slowly. Weights taken at any point with a lower
objective serve as well, and those at the limit end it at once.
"""

import math
from collections.abc import Callable

import numpy as np

from pqframe.linalg.blocks import BlockCholesky
from pqframe.linalg.forms import DenseForm
from pqframe.linalg.native import Array
from pqframe.problem.composite import Point, Smooth
from pqframe.problem.penalty.base import Penalty, Reweightable

# A Hessian of more coordinates than this costs more than the problems that it saves.
_LARGEST_SUPPORT = 1000
# The relative move over which the weights' own slopes are measured.
_NUDGE = 1e-7
_MOST_HALVINGS, _MOST_DOUBLINGS = 3, 20


def look_ahead(
    smooth: Smooth, concave: Reweightable, tangent: Penalty, point: Point, before: Array
) -> Array:
    """A point with a lower objective, or else this one. `before` is the previous iterate."""
    lam, x, part, kept = tangent.lam, point.x, smooth, np.arange(len(point.x))
    layout, free = tangent.layout, tangent.unpenalised()
    moving = (x != 0) | free
    if smooth.restrictable:
        columns = layout.by_column(moving).nonzero()[0]
        part, kept = smooth.restrict(columns), layout.coordinates(columns)

    def landing(step: Array) -> tuple[float, Array]:
        ahead = x + step
        ahead[~free & (ahead * x <= 0)] = 0
        return part.evaluate(ahead[kept])[0] + concave.value(ahead, lam), ahead

    best = point.value + concave.value(x, lam), x
    if smooth.rows and smooth.has_hessian and 0 < len(kept) <= _LARGEST_SUPPORT:
        inside = moving[kept]
        hessian = part.hessian(point.state)[inside][:, inside]
        step = _newton_step(concave, tangent, point, kept[inside], hessian)
        for halvings in range(_MOST_HALVINGS if step is not None else 0):
            if (trial := landing(step / 2**halvings))[0] <= best[0]:
                return trial[1]
    return _extended(landing, best, x - before)


def _newton_step(
    concave: Reweightable, tangent: Penalty, point: Point, support: np.ndarray, hessian: Array
) -> Array | None:
    """That of the true objective on the support, if it is convex there."""
    x, lam = point.x[support], tangent.lam
    nudged = concave.tangent(point.x * (1 + _NUDGE), lam)
    assert tangent.terms is not None and nudged.terms is not None
    slopes, further = (lam * np.asarray(t.l1)[support] for t in (tangent.terms, nudged.terms))
    bends = (slopes - further) / np.where(x != 0, _NUDGE * np.abs(x), 1)
    # The ridge lets through directions in which f is flat, as for the intercepts of classes.
    factor = BlockCholesky(hessian + np.diag(1e-10 * hessian.diagonal() - bends))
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
