"""Comparing two quadratic forms, as Algorithm 5 must."""

import numpy as np

from pqframe.contracts.forms import Form
from pqframe.linalg.forms import DenseForm, DiagonalForm, LowRankForm
from pqframe.linalg.native import Array

# Two seeds whose ratios agree this well are multiples of each other, but for rounding.
_SAME_RATIO = 1e-14


def largest_multiple(form: Form, bound: Form, size: int) -> float:
    """The largest s with s * form <= bound: their smallest generalised eigenvalue."""
    if form is bound:
        return 1.0
    if isinstance(form, DiagonalForm) and isinstance(bound, DiagonalForm):
        return float((bound.entries / form.entries).min())
    if isinstance(form, LowRankForm) and isinstance(bound, LowRankForm):
        ratios = bound.seed / form.seed
        if np.allclose(ratios, ratios[0], rtol=_SAME_RATIO, atol=0):
            return _low_rank_multiple(form, bound, float(ratios[0]))
    return _smallest_eigenvalue(_as_matrix(bound, size), _as_matrix(form, size))


def _low_rank_multiple(form: LowRankForm, bound: LowRankForm, ratio: float) -> float:
    """Divided by the seed, both are multiples of I outside the span of their factors."""
    root = np.sqrt(form.seed)
    basis = np.linalg.qr((np.vstack((form.factors, bound.factors)) / root).T)[0].T
    if not len(basis):
        return ratio

    def inside(whole: LowRankForm, multiple: float) -> Array:
        factors = (whole.factors / root) @ basis.T
        return multiple * np.eye(len(basis)) + factors.T * whole.signs @ factors

    smallest = _smallest_eigenvalue(inside(bound, ratio), inside(form, 1.0))
    return min(smallest, ratio) if len(basis) < len(root) else smallest


def _as_matrix(form: Form, size: int) -> Array:
    if isinstance(form, DenseForm):
        return form.matrix
    return np.array([form.matvec(unit) for unit in np.eye(size)])


def _smallest_eigenvalue(a: Array, b: Array) -> float:
    from scipy.linalg import eigh

    try:
        return max(float(eigh(a, b, eigvals_only=True, subset_by_index=(0, 0))[0]), 0.0)
    except np.linalg.LinAlgError:  # singular to working precision
        return 0.0
