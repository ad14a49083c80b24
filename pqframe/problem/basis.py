"""A linear model on an orthonormal basis of its columns, where its Hessian is well conditioned
however nearly collinear they are."""

import attrs
import numpy as np

from pqframe.linalg import orthogonal
from pqframe.linalg.centred import CentredColumns
from pqframe.linalg.design import Design
from pqframe.linalg.native import Array, Indices
from pqframe.linalg.root_form import RootForm
from pqframe.problem.composite import Point, Problem, Smooth
from pqframe.problem.linear import LinearModel
from pqframe.problem.penalty.elementwise import ElementwisePenalty

# Rounding can leave a singular Hessian indefinite. The ridge that cures it starts at this share of
# the trace, and grows by this factor.
_LEAST_RIDGE, _RIDGE_GROWTH = 1e-16, 30.0


def _factorisable(smooth: Smooth, which: Indices | None) -> CentredColumns | None:
    """These columns, or all, after the intercept's: unless they are elsewhere, or too many."""
    layout = smooth.layout if which is None else smooth.layout.restricted(which)
    if not (smooth.stored_here and layout.size):
        return None
    if not orthogonal.can_factorise(smooth.rows // layout.outputs, layout.size):
        return None
    part = smooth if which is None else smooth.restrict(which)
    assert isinstance(part, LinearModel)
    return part.centred_columns()


def nearly_collinear(smooth: Smooth, which: Indices | None = None) -> bool:
    """Whether these columns need a `Basis`, and can have one."""
    columns = _factorisable(smooth, which)
    return columns is not None and columns.shape[1] > 1 and orthogonal.nearly_collinear(columns)


@attrs.frozen(eq=False)
class Basis:
    """`model` at r x predicts what the original does at x, so the two share their states."""

    model: LinearModel
    r: Array
    resolution: Array

    @classmethod
    def of(cls, smooth: Smooth, which: Indices | None = None) -> "Basis | None":
        """That of these columns, or of all, if they can have one."""
        columns, outputs = _factorisable(smooth, which), smooth.layout.outputs
        if columns is None or not isinstance(smooth, LinearModel):
            return None
        factors = orthogonal.orthogonalise(columns)
        model = smooth.on(Design.of(factors.q, columns.design.threads))
        r = np.asarray(np.kron(factors.r, np.eye(outputs)), dtype=np.float64)
        return cls(model, r, np.repeat(factors.resolution, outputs))


def cholesky(hessian: Array) -> Array:
    """The lower factor of a Hessian on a basis, plus the least ridge that gives it one."""
    identity, ridge = np.eye(len(hessian)), _LEAST_RIDGE * abs(float(hessian.trace())) + 1e-300
    while np.isfinite(ridge):
        try:
            return np.asarray(np.linalg.cholesky(hessian + ridge * identity), dtype=np.float64)
        except np.linalg.LinAlgError:
            ridge *= _RIDGE_GROWTH
    return identity


class OrthonormalProblem:
    """For a Hessian model: `problem` is f on an orthonormal basis of the original's columns."""

    def __init__(self, basis: Basis) -> None:
        self._basis, layout = basis, basis.model.layout
        none = ElementwisePenalty(layout, 0.0, np.zeros(layout.size), None, None, None)
        self.problem = Problem(basis.model, none)

    @classmethod
    def if_needed(cls, problem: Problem) -> "OrthonormalProblem | None":
        """None unless the columns are nearly collinear, in this process, and few enough."""
        basis = Basis.of(problem.smooth) if nearly_collinear(problem.smooth) else None
        return None if basis is None else cls(basis)

    def image(self, step: Array) -> Array:
        """A vector of the original problem, in this one's coordinates."""
        return self._basis.r @ step

    def point(self, point: Point) -> Point:
        """The same for a point, with no pass over the data."""
        return self.problem.point(self.image(point.x), point.value, point.state)

    def form(self, hessian: Array, point: Point, image: Point) -> RootForm:
        """The original's form at `point`, from this problem's Hessian at its `image`."""
        from scipy.linalg import solve_triangular

        basis, lower = self._basis, cholesky(hessian)
        residual = solve_triangular(lower, image.gradient, lower=True, check_finite=False)
        return RootForm(lower.T @ basis.r, basis.resolution, point.gradient, residual)
