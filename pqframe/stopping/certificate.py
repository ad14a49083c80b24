"""Deciding whether a point is converged: by the duality gap, or else by the subgradient."""

import math

import numpy as np

from pqframe.errors import PluginError
from pqframe.linalg.native import Array
from pqframe.problem.composite import Point, Problem
from pqframe.problem.penalty.base import Measures
from pqframe.screening.shortlist import Pass, Passes
from pqframe.screening.working_set import WorkingSet
from pqframe.stopping.rounding import Rounding

# How far the violation must fall before the next audit: while columns wait outside, and after.
_CROWDED_PROGRESS, _SETTLED_PROGRESS = 0.25, 0.02
_LONGEST_WAIT = 30


class Certificate:
    """Judges the iterates at one lam.

    Each iterate gets a cheap look on the working set. An audit of all columns follows only when
    that look shows enough progress, or suggests that the tolerance is met.
    """

    def __init__(
        self,
        space: WorkingSet,
        null: Point,
        rounding: Rounding,
        stop: str,
        tol: float,
        passes: Passes,
    ) -> None:
        self._space, self._tol, self._passes = space, tol, passes
        whole = space.whole
        self._by_paper = stop == "subgradient"
        self._rounding, self._null_value = rounding, abs(null.value)
        self._has_dual = whole.penalty.has_dual and whole.smooth.certifiable(null.x, whole.penalty)
        self._by_gap = self._has_dual and not self._by_paper
        self._unit = whole.smooth.units.max() if self._by_paper else 1.0
        at_null = self._measure(whole, null.x, null.gradient).violation
        self._reference = max(at_null, self._least_violation(), 1e-300)
        self._dual, self._floor = -math.inf, 0.0
        self._goal = self._ceiling = math.inf
        self._waited = self._patience = 0
        self._here: tuple[Point, Measures] | None = None
        self._objective, self._fall = space.point.objective, 0.0
        self.violation = math.inf
        self.converged = False
        #: Why there is no optimum to converge to, once that is known.
        self.unbounded: str | None = None

    @property
    def optimality(self) -> float:
        return self.violation / self._reference

    def gap(self, objective: float) -> float | None:
        """From the best dual point so far."""
        return max(objective - self._dual, 0.0) if self._dual > -math.inf else None

    def _allowed_gap(self, point: Point) -> float:
        size = min(abs(point.objective), point.objective - self._rounding.least_value)
        return max(self._tol * size, self._floor)

    def _least_violation(self) -> float:
        return 4 * self._rounding.noise / self._unit

    def _stationary(self) -> bool:
        """On collinear columns a tiny gradient proves little, so F must have settled as well."""
        size = max(abs(self._objective), self._tol * self._null_value)
        settled = self._by_paper or self._fall <= max(self._tol, 1e-14) * size
        allowed = self._tol * self._reference if settled else 0.0
        return self.violation <= max(allowed, self._least_violation())

    def _measure(
        self, problem: Problem, x: Array, gradient: Array, scores: Array | None = None
    ) -> Measures:
        units = np.ones(len(x)) if self._by_paper else problem.smooth.units
        return problem.penalty.measure(x, gradient, units, self._rounding.noise, scores)

    def _measure_here(self) -> Measures:
        point = self._space.point
        if self._here is None or self._here[0] is not point:
            self._here = point, self._measure(self._space.problem, point.x, point.gradient)
        return self._here[1]

    def look(self) -> bool:
        """Measure the current point on the working set. Returns whether an audit is due."""
        point, measures = self._space.point, self._measure_here()
        self.violation = measures.violation
        self._objective, self._fall = point.objective, abs(self._objective - point.objective)
        self._waited += 1
        if self.violation <= self._goal or self._waited >= self._patience:
            return True
        if not self._by_gap:
            return self._stationary()
        misfit = abs(point.value - self._rounding.least_value)
        estimate = measures.slack + (1 - measures.factor) ** 2 * misfit / 2
        return self.violation <= self._ceiling and estimate <= self._allowed_gap(point)

    def audit(self, final: bool = False) -> tuple[Point, Array]:
        """Judge the current point on all columns. Returns it lifted, and the columns' scores."""
        if self._rounding.renew(self._space.point):
            self._dual, self._passes.last = -math.inf, None
        last = self._passes.current(self._by_gap, self._rounding.noise)
        scope, point = self._space.scope, self._space.point
        scores = np.empty(scope.size)
        measures = self._measure(scope, last.point.x, last.gradient, scores)
        lifted, violation = last.point, measures.violation
        # A dual point hides part of the violation. Another pass over data is not worth it.
        if last.state is not point.state and scope.rows:
            violation = max(violation, self._measure_here().violation)
        elif last.state is not point.state:
            violation = self._measure(scope, lifted.x, lifted.gradient, scores).violation
        self.violation = violation
        if last.least_lam > scope.penalty.lam:  # from the last lam: its scores serve, but no proof
            self._passes.last = None
        elif self._by_gap:
            self._floor = self._rounding.in_gap(point)
            self._raise_dual(last, measures)
            gap, allowed = point.objective - self._dual, self._allowed_gap(point)
            self.converged = gap <= allowed
            if not self.converged:
                self._ceiling = self.violation * min(0.8, max(0.03, 2 * allowed / gap))
        else:
            self.converged = self._stationary()
        self._waited, self._patience = 0, min(self._patience + 8, _LONGEST_WAIT)
        self.unbounded = scope.smooth.unbounded(lifted, scope.penalty, self.converged or final)
        self.converged &= self.unbounded is None
        lifted.objective = point.objective  # the pass may date from another lam
        return lifted, scores

    def aim(self, revised: bool) -> None:
        """Set the progress after which the next audit is due."""
        progress = _CROWDED_PROGRESS if self._space.crowded else _SETTLED_PROGRESS
        self._goal = progress * self.violation
        if revised:
            self._ceiling = math.inf

    def conclude(self) -> None:
        """The paper's rule needs no gap, but the result reports one."""
        if self._by_paper and self._has_dual:
            self._passes.last, noise = None, self._rounding.noise
            last, scope = self._passes.current(True, noise), self._space.scope
            units = scope.smooth.units
            self._raise_dual(last, scope.penalty.measure(last.point.x, last.gradient, units, noise))
            self._passes.last = None

    def _raise_dual(self, last: Pass, measures: Measures) -> None:
        if not measures.loose <= 100 * self._rounding.noise:
            return
        dual = -self._space.whole.smooth.conjugate(last.state, measures.factor) - measures.conjugate
        objective = self._space.point.objective
        excess, rounding = dual - objective, 0.0
        if excess > 0:
            rounding = self._rounding.in_gap(self._space.point) + 1e-300
        if excess > 1e-6 * abs(objective) + 1e6 * rounding:
            raise PluginError(
                f"The dual value {dual:.9g} is above the objective {objective:.9g}, so a conjugate "
                "or a dual norm is wrong. `pqframe check NAME` tests a part."
            )
        if dual > self._dual and excess <= 100 * rounding:
            self._dual = dual
