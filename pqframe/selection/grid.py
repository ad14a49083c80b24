"""The values of lam along a path."""

import numbers
from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.problem.penalty.elementwise import ElementwisePenalty
from pqframe.problem.targets import finite
from pqframe.solver.interface import Solver
from pqframe.solver.settings import non_negative

# Not a function of the number of rows, or a weight of 2 would differ from a repeated row.
_POINTWISE_RATIO, _GENERAL_RATIO = 1e-3, 1e-2
# Ridge zeroes nothing, so its grid reaches this far either side of the loss's curvature.
_RIDGE_HEADROOM = 1e3


@attrs.frozen(eq=False)
class Grid:
    """The user's choice of lams, checked before any work is done."""

    given: Array | None
    count: int
    ratio: float | None

    @classmethod
    def of(cls, lams: Any, n_lams: int, lam_ratio: float | None, options: dict[str, Any]) -> "Grid":
        if "lam" in options:
            raise InputError("A path takes lams, a list of strengths, and not lam.")
        if lams is not None:
            if lam_ratio is not None:
                raise InputError("Give lams or lam_ratio, not both.")
            given = finite(lams, "lams")
            if given.ndim != 1 or not len(given) or (given < 0).any():
                raise InputError("lams must be a list of one or more numbers, none negative.")
            return cls(np.sort(given)[::-1].copy(), len(given), None)
        if non_negative("n_lams", n_lams, numbers.Integral) < 1:
            raise InputError("n_lams must be at least 1.")
        if lam_ratio is not None and not 0 < non_negative("lam_ratio", lam_ratio) <= 1:
            raise InputError(f"lam_ratio must be above 0 and at most 1, but is {lam_ratio!r}.")
        return cls(None, int(n_lams), lam_ratio)

    def lams(self, solver: Solver) -> Array:
        """In descending order."""
        if self.given is not None:
            return self.given
        largest, ratio = _ridge_top(solver), _RIDGE_HEADROOM**-2
        if not largest:
            largest = solver.lam_max() or 1.0  # at 0, every lam has the same solution
            ratio = _POINTWISE_RATIO if solver.problem.smooth.rows else _GENERAL_RATIO
        return largest * (self.ratio or ratio) ** np.linspace(0, 1, self.count)


def _ridge_top(solver: Solver) -> float:
    """A lam that shrinks every coefficient to nearly zero, or 0 unless the penalty is ridge."""
    smooth, penalty = solver.problem.smooth, solver.problem.penalty
    if not (isinstance(penalty, ElementwisePenalty) and smooth.has_diagonal):
        return 0.0
    if penalty.l2 is None or penalty.l1.any():
        return 0.0
    shrunk = penalty.l2 > 0
    halving = smooth.hessian_diagonal(solver.null.state)[shrunk] / penalty.l2[shrunk]
    return _RIDGE_HEADROOM * float(halving.max(initial=0))
