"""The stopping rules. Each turns a full check into a verdict, and keeps nothing."""

from collections.abc import Sequence
from typing import ClassVar, Protocol

import attrs

from pqframe.stopping.records import FullCheck, ProgressEstimate, Verdict
from pqframe.stopping.rounding import Rounding

# A violation of a few rounding errors cannot be reduced.
_LEAST_VIOLATION = 4
# The gap falls about as the violation does. The next check is put where that would leave it at
# twice the tolerance, but between these shares of the present violation.
_HOPE, _NEAREST_HOPE, _FURTHEST_HOPE = 2, 0.8, 0.03
# A slow descent has far more to go than its last step shows. Its last quarter shows about all.
_SETTLING_SHARE = 4
# Objectives differ by this share through rounding alone.
_FINEST_CHANGE = 1e-14

UNDECIDED = Verdict()
_CERTIFIED, _STATIONARY = Verdict(converged=True, certified=True), Verdict(converged=True)


@attrs.frozen
class Tolerance:
    """What `tol` means at one lam."""

    tol: float
    #: The violation at the null point, and the size of f there.
    null_violation: float
    null_value: float
    #: Takes column-scaled noise to the units of the violation.
    noise_scale: float

    def least_violation(self, rounding: Rounding) -> float:
        return _LEAST_VIOLATION * rounding.noise * self.noise_scale

    def allowed_gap(self, objective: float, rounding: Rounding, floor: float) -> float:
        """Relative to |F|, or to F's height above a perfect fit where that is known and less."""
        height = objective - rounding.least_value
        size = height if 0 <= height < abs(objective) else abs(objective)
        return max(self.tol * size, floor)


class StoppingRule(Protocol):
    """`objectives` are those of the iterates at this lam, oldest first."""

    #: Whether each full check must make a dual point.
    needs_dual: ClassVar[bool]
    #: Whether the violation is measured as if the columns had unit size.
    column_scaled: ClassVar[bool]

    def __init__(self, tolerance: Tolerance) -> None: ...

    def promising(
        self, estimate: ProgressEstimate, last: FullCheck, objectives: Sequence[float]
    ) -> bool:
        """Whether a full check now might find the tolerance met."""

    def verdict(self, check: FullCheck, objectives: Sequence[float]) -> Verdict: ...


@attrs.frozen
class GapRule:
    """The duality gap is within the tolerance."""

    tolerance: Tolerance
    needs_dual: ClassVar[bool] = True
    column_scaled: ClassVar[bool] = True

    def promising(
        self, estimate: ProgressEstimate, last: FullCheck, objectives: Sequence[float]
    ) -> bool:
        point, measures = estimate.point, estimate.measures
        misfit = abs(point.value - last.rounding.least_value)
        gap = measures.slack + (1 - measures.factor) ** 2 * misfit / 2  # exact for least squares
        return gap <= self.tolerance.allowed_gap(point.objective, last.rounding, last.gap_floor)

    def verdict(self, check: FullCheck, objectives: Sequence[float]) -> Verdict:
        objective = check.point.objective
        gap = objective - check.dual
        allowed = self.tolerance.allowed_gap(objective, check.rounding, check.gap_floor)
        if gap <= allowed:
            return _CERTIFIED
        share = min(_NEAREST_HOPE, max(_FURTHEST_HOPE, _HOPE * allowed / gap))
        return Verdict(hopeful_violation=share * check.violation)


@attrs.frozen
class StationarityRule:
    """Without a dual: the violation is small, and F has settled.

    On collinear columns a tiny gradient alone proves little.
    """

    tolerance: Tolerance
    needs_dual: ClassVar[bool] = False
    column_scaled: ClassVar[bool] = True

    def promising(
        self, estimate: ProgressEstimate, last: FullCheck, objectives: Sequence[float]
    ) -> bool:
        return self._met(estimate.measures.violation, last.rounding, objectives)

    def verdict(self, check: FullCheck, objectives: Sequence[float]) -> Verdict:
        if check.fall is not None:
            allowed = self.tolerance.allowed_gap(
                check.point.objective, check.rounding, check.gap_floor
            )
            return _STATIONARY if check.fall <= allowed else UNDECIDED
        return _STATIONARY if self._met(check.violation, check.rounding, objectives) else UNDECIDED

    def _met(self, violation: float, rounding: Rounding, objectives: Sequence[float]) -> bool:
        tolerance, tol = self.tolerance, self.tolerance.tol
        if violation <= tolerance.least_violation(rounding):
            return True
        if not violation <= tol * tolerance.null_violation:
            return False
        recent = objectives[-1 - max(1, len(objectives) // _SETTLING_SHARE) :]
        size = max(abs(recent[-1]), tol * tolerance.null_value)
        return max(recent) - min(recent) <= max(tol, _FINEST_CHANGE) * size


@attrs.frozen
class SubgradientRule:
    """Ghanbari and Scheinberg's: the least subgradient has shrunk by the factor `tol`."""

    tolerance: Tolerance
    needs_dual: ClassVar[bool] = False
    column_scaled: ClassVar[bool] = False

    def promising(
        self, estimate: ProgressEstimate, last: FullCheck, objectives: Sequence[float]
    ) -> bool:
        return estimate.measures.violation <= self._allowed(last.rounding)

    def verdict(self, check: FullCheck, objectives: Sequence[float]) -> Verdict:
        return _STATIONARY if check.violation <= self._allowed(check.rounding) else UNDECIDED

    def _allowed(self, rounding: Rounding) -> float:
        tolerance = self.tolerance
        return max(tolerance.tol * tolerance.null_violation, tolerance.least_violation(rounding))


#: By a method's `stop`: the rule where there is a dual, and the rule where there is none.
RULES: dict[str, tuple[type[StoppingRule], type[StoppingRule]]] = {
    "gap": (GapRule, StationarityRule),
    "subgradient": (SubgradientRule, SubgradientRule),
}
