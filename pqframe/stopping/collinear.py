"""Which columns of a problem are in doubt, and their basis. A path asks about them many times."""

import numpy as np
from numpy.typing import NDArray

from pqframe.linalg.native import Array, Indices
from pqframe.problem.basis import Basis, nearly_collinear
from pqframe.problem.composite import Smooth
from pqframe.problem.penalty.base import Penalty
from pqframe.problem.penalty.elementwise import ElementwisePenalty

Mask = NDArray[np.bool_]

# A penalty is faint on a column if its pull is below this share of the loss's derivatives. With a
# stronger one, the noise in a gradient costs the gap less than the default tolerance. Without a
# gap, the pull must outweigh any direction that is too weak for a Gram matrix.
_FAINT, _FAINT_WITHOUT_GAP = 1e-7, 1e-4


class Collinearity:
    """`slope` is the size of the loss's derivatives at the null point."""

    def __init__(self, smooth: Smooth, slope: float) -> None:
        self._smooth, self._slope = smooth, max(slope, 1e-300)
        self._known: tuple[object, Array, float] | None = None
        self._tested: tuple[Indices, bool] | None = None
        self._factorised: tuple[Indices, Basis] | None = None

    def faint(self, penalty: Penalty, has_gap: bool) -> Mask:
        """The coordinates that the penalty holds too weakly to bound their coefficients."""
        return self._pulls(penalty)[0] <= _limit(penalty, has_gap)

    def faint_lam(self, penalty: Penalty, has_gap: bool) -> float:
        """The largest lam at which some column is faint."""
        least = self._pulls(penalty)[1]
        return (_FAINT if has_gap else _FAINT_WITHOUT_GAP) / least if least else np.inf

    def hides_a_fall(self, penalty: Penalty, has_gap: bool) -> bool:
        """Whether the faint columns are nearly collinear."""
        if self._pulls(penalty)[1] > _limit(penalty, has_gap):
            return False
        columns = self._columns(self.faint(penalty, has_gap))
        if self._tested is None or not np.array_equal(columns, self._tested[0]):
            self._tested = columns, nearly_collinear(self._smooth, columns)
        return self._tested[1]

    def basis(self, coordinates: Mask) -> tuple[Indices, Basis] | None:
        """All the coordinates of these coordinates' columns, and their basis, if there is one."""
        columns = self._columns(coordinates)
        if self._factorised is None or not np.array_equal(columns, self._factorised[0]):
            if (basis := Basis.of(self._smooth, columns)) is None:
                return None
            self._factorised = columns, basis
        return self._smooth.layout.coordinates(columns), self._factorised[1]

    def _columns(self, coordinates: Mask) -> Indices:
        return np.flatnonzero(self._smooth.layout.by_column(coordinates))

    def _pulls(self, penalty: Penalty) -> tuple[Array, float]:
        """On each coordinate at lam = 1, and the least on a column."""
        key = penalty.l1 if isinstance(penalty, ElementwisePenalty) else penalty.layout
        if self._known is None or self._known[0] is not key:
            if isinstance(penalty, ElementwisePenalty):
                units = self._smooth.units
                pulls = penalty.l1 * units / self._slope
                pulls = pulls if penalty.l2 is None else pulls + penalty.l2 * units * units
            else:
                pulls = np.where(penalty.unpenalised(), 0.0, np.inf)
            self._known = key, pulls, float(pulls[penalty.layout.lead :].min(initial=np.inf))
        return self._known[1:]


def _limit(penalty: Penalty, has_gap: bool) -> float:
    return (_FAINT if has_gap else _FAINT_WITHOUT_GAP) / penalty.lam if penalty.lam else np.inf
