"""The full check on nearly collinear columns.

There a gradient within rounding of zero can hide a large fall, and the last digits of huge
coefficients can hide a small gradient. So Newton's model is minimised exactly, on an orthonormal
basis of the columns in doubt. The derivatives that it predicts are dual feasible on them by
construction, and what rounding leaves in the gap is of second order.
"""

import math

import attrs
import numpy as np

from pqframe.linalg import active_set
from pqframe.linalg.coordinate_terms import CoordinateTerms
from pqframe.linalg.native import Array, Indices, dot
from pqframe.problem.basis import Basis, cholesky
from pqframe.problem.composite import Point, Problem, State
from pqframe.problem.penalty.base import Penalty
from pqframe.problem.penalty.elementwise import ElementwisePenalty
from pqframe.stopping.dual import plausible
from pqframe.stopping.rounding import Rounding

# How many times the noise the model's minimiser may miss its own conditions by.
_MOST_MISS = 100
# The share of their change by which the derivatives may miss what the model predicts.
_MOST_BEND = 1e-6


@attrs.frozen(eq=False)
class NewtonCheck:
    """The defaults are for a model that has no minimiser to speak of."""

    dual: float = -math.inf
    #: How far the model falls.
    fall: float = math.inf
    #: Of all columns, from the gradient at the model's minimiser.
    scores: Array | None = None
    #: The largest of the scores outside the model.
    violation: float = math.inf


def newton_check(
    whole: Problem, point: Point, inside: Indices, basis: Basis, rounding: Rounding, has_dual: bool
) -> NewtonCheck:
    """From the model in the coordinates `inside`, whose columns have this basis."""
    smooth, x = whole.smooth, point.x
    terms, allowance = _terms(whole.penalty, x).take(inside), rounding.noise / smooth.units
    minimum = _minimum(basis, point.state, terms, x[inside], allowance[inside], rounding.noise)
    if minimum is None:
        return NewtonCheck()
    state, slopes, fall, used = minimum
    gradient = smooth.gradient(state)
    gradient = gradient - np.clip(gradient, -allowance, allowance)
    gradient[inside] = slopes
    scores = np.empty(len(x))
    measures = whole.penalty.measure(x, gradient, smooth.units, 0.0, scores)
    scores[inside[used]] = math.inf  # the model leaves them no violation, yet it needs them
    violation = float(np.delete(scores, inside).max(initial=0))
    if not (has_dual and measures.loose <= 0):
        return NewtonCheck(fall=fall, scores=scores, violation=violation)

    # These two products are equal but for the rounding of the gradient, which x would magnify.
    rows = basis.model.local_rows
    z = point.state.z
    by_rows = dot(rows.slope(state), z if rows.offset is None else z - rows.offset)
    correction = measures.factor * (by_rows - dot(gradient, x))
    dual = correction - smooth.conjugate(state, measures.factor) - measures.conjugate
    return NewtonCheck(plausible(dual, point, rounding), fall, scores, violation)


def _minimum(
    basis: Basis, state: State, terms: CoordinateTerms, x: Array, allowance: Array, noise: float
) -> tuple[State, Array, float, Indices] | None:
    """The derivatives at the model's minimiser, the gradient there, the fall to it, and its
    support."""
    from scipy.linalg import solve_triangular

    model = basis.model
    lower, before = cholesky(model.hessian(state)), model.gradient(state)
    root = lower.T @ basis.r
    residual = solve_triangular(lower, before, lower=True, check_finite=False)
    minimum = active_set.minimise(root, residual, basis.resolution, terms, x)
    u, image = minimum.point, minimum.image

    predicted = (residual + image) @ root
    feasible = -(np.clip(-predicted - terms.l2 * u, *terms.slopes(u)) + terms.l2 * u)
    if not (np.abs(predicted - feasible) <= _MOST_MISS * allowance).all():
        return None
    move, change = solve_triangular(lower.T, image, check_finite=False), lower @ image
    tilted = model.local_rows.tilted(state, move.reshape(model.layout.shape), 0.0)
    miss = np.abs(model.gradient(tilted) - before - change).max()
    if not miss <= _MOST_MISS * noise + _MOST_BEND * np.abs(change).max():
        return None
    fall = -dot(image, residual + image / 2) - terms.change(x, u)
    return tilted, feasible, fall, np.flatnonzero(u)


def _terms(penalty: Penalty, x: Array) -> CoordinateTerms:
    """Of a penalty that is not elementwise, only the free coordinates may move."""
    if isinstance(penalty, ElementwisePenalty):
        return CoordinateTerms.of(penalty.lam, penalty.l1, penalty.l2, penalty.lower, penalty.upper)
    reach = np.where(penalty.free(x), np.inf, 0.0)
    return CoordinateTerms.of(0.0, np.zeros(len(x)), None, x - reach, x + reach)
