"""Measuring the iterates at one lam, for a stopping rule to judge."""

import math

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Point, Problem
from pqframe.problem.penalty.base import Measures
from pqframe.stopping.collinear import Collinearity
from pqframe.stopping.dual import dual_value, perfect_fit_bound
from pqframe.stopping.newton_check import NewtonCheck, newton_check
from pqframe.stopping.records import FullCheck, ProgressEstimate, Scan, Verdict
from pqframe.stopping.rounding import Rounding
from pqframe.stopping.rules import RULES, UNDECIDED, Tolerance


class Monitor:
    """Makes the progress estimates and the full checks, and remembers the latest of each."""

    def __init__(
        self,
        whole: Problem,
        null: Point,
        start: Point,
        rounding: Rounding,
        stop: str,
        tol: float,
        collinearity: Collinearity,
    ) -> None:
        self._whole, self._objectives = whole, [start.objective]
        self.has_dual = whole.penalty.has_dual and whole.smooth.certifiable(null.x, whole.penalty)
        rule = RULES[stop][not self.has_dual]
        self._collinearity, self._stuck, self._checked_at = collinearity, False, 0
        self._column_scaled = rule.column_scaled
        noise_scale = 1.0 if rule.column_scaled else 1 / whole.smooth.units.max()
        at_null = self._measure(whole, null.x, null.gradient, rounding).violation
        self._tolerance = Tolerance(tol, at_null, abs(null.value), noise_scale)
        self._reference = max(at_null, self._tolerance.least_violation(rounding), 1e-300)
        self.rule = rule(self._tolerance)
        self._estimate: ProgressEstimate | None = None
        self._check: FullCheck | None = None
        self._dual = -math.inf
        #: From the latest estimate or check.
        self.violation = math.inf

    @property
    def optimality(self) -> float:
        return self.violation / self._reference

    def gap(self, objective: float) -> float | None:
        """From the best dual point so far."""
        return max(objective - self._dual, 0.0) if self._dual > -math.inf else None

    def estimate(self, problem: Problem, point: Point, rounding: Rounding) -> ProgressEstimate:
        """Measure a new iterate of the working set's problem."""
        measures = self._measure(problem, point.x, point.gradient, rounding)
        self._objectives.append(point.objective)
        self._estimate, self.violation = ProgressEstimate(point, measures), measures.violation
        return self._estimate

    def promising(self, estimate: ProgressEstimate) -> bool:
        check = self._check
        if check is None or check.fall is None:
            return check is None or self.rule.promising(estimate, check, self._objectives)
        # The gradient may be all rounding, so check when F first stops falling.
        recent = self._objectives[-3:]
        allowed = self._tolerance.allowed_gap(recent[-1], check.rounding, check.gap_floor)
        return recent[-2] - recent[-1] <= allowed < recent[0] - recent[-1]

    def check(self, scan: Scan, problem: Problem, point: Point, rounding: Rounding) -> FullCheck:
        """Measure on all columns the iterate `point` of the working set's `problem`."""
        scope, lifted = scan.scope, scan.point
        scores = np.empty(len(lifted.x))
        measures = self._measure(scope, lifted.x, scan.gradient, rounding, scores)
        violation = measures.violation
        # A dual point hides part of the violation. Another pass over data is not worth it.
        if scan.state is not point.state and scope.smooth.rows:
            violation = max(violation, self._violation_at(problem, point, rounding))
        elif scan.state is not point.state:
            violation = self._measure(scope, lifted.x, lifted.gradient, rounding, scores).violation
        if self._check is not None and self._check.rounding is not rounding:
            self._dual = -math.inf  # it was accepted within errors that were too generous
        complete, floor = scan.least_lam <= scope.penalty.lam, 0.0
        newton = None
        if complete and self._column_scaled:
            floor = rounding.in_gap(point)
            self._stuck |= self._is_stuck(point, violation, floor)
            newton = self._newton_check(scan, point, rounding)
        if newton is not None:
            self._dual = max(self._dual, newton.dual)
            if newton.scores is not None:
                scores = newton.scores[_coordinates(scope, self._whole)]
        elif complete and self.rule.needs_dual:
            self._dual = max(self._dual, dual_value(self._whole, point, scan, measures, rounding))
        if complete and self.rule.needs_dual:
            self._dual = max(self._dual, perfect_fit_bound(self._whole, point, rounding, floor))
        if lifted.objective != point.objective:  # the scan dates from another lam
            lifted = lifted.with_objective(point.objective)
        self.violation = violation
        fall = None
        if newton is not None:
            others_content = newton.violation <= self._tolerance.tol * self._reference
            fall = newton.fall if others_content else math.inf
        self._check = FullCheck(
            lifted, violation, scores, complete, self._dual, floor, rounding, fall
        )
        self._checked_at = len(self._objectives)
        return self._check

    def _is_stuck(self, point: Point, violation: float, floor: float) -> bool:
        """Whether the steps since the last check lowered neither F nor the violation."""
        last = self._check
        if last is None or len(self._objectives) == self._checked_at:
            return False
        return last.point.objective - point.objective <= floor and violation >= last.violation

    def _newton_check(self, scan: Scan, point: Point, rounding: Rounding) -> NewtonCheck | None:
        """None where the gradient can be trusted, or the columns cannot be factorised."""
        whole, collinearity = self._whole, self._collinearity
        if not whole.smooth.stored_here:
            return None
        if not (
            self._stuck
            or point.smooth.cancellation(point.x, point.state) > 1
            or collinearity.hides_a_fall(whole.penalty, self.has_dual)
        ):
            return None
        x, faint = np.zeros(whole.size), collinearity.faint(whole.penalty, self.has_dual)
        x[_coordinates(scan.scope, whole)] = scan.point.x
        found = collinearity.basis(faint | (x != 0)) or collinearity.basis(faint)
        if found is None:
            return None
        lifted = Point(whole.smooth, x, point.value, point.objective, point.state)
        return newton_check(whole, lifted, *found, rounding, self.has_dual)

    def verdict(self, check: FullCheck, scope: Problem, stalled: bool = False) -> Verdict:
        """The rule's, unless the point shows that there is no optimum."""
        verdict = self.rule.verdict(check, self._objectives) if check.complete else UNDECIDED
        reason = scope.smooth.unbounded(check.point, scope.penalty, verdict.converged or stalled)
        if check.fall is not None and verdict.hopeful_violation is not None:
            verdict = Verdict(hopeful_violation=math.inf)
        return Verdict(unbounded=reason) if reason else verdict

    def with_gap(self, verdict: Verdict, scan: Scan, point: Point, rounding: Rounding) -> Verdict:
        """At the end of a run whose rule needed no dual point: the result reports a gap."""
        scope = scan.scope
        measures = scope.penalty.measure(
            scan.point.x, scan.gradient, scope.smooth.units, rounding.noise
        )
        newton = self._newton_check(scan, point, rounding)
        self._dual = (
            newton.dual if newton else dual_value(self._whole, point, scan, measures, rounding)
        )
        allowed = self._tolerance.allowed_gap(point.objective, rounding, rounding.in_gap(point))
        within = point.objective - self._dual <= allowed
        return attrs.evolve(verdict, certified=verdict.converged and within)

    def _violation_at(self, problem: Problem, point: Point, rounding: Rounding) -> float:
        if self._estimate is not None and self._estimate.point is point:
            return self._estimate.measures.violation
        return self._measure(problem, point.x, point.gradient, rounding).violation

    def _measure(
        self,
        problem: Problem,
        x: Array,
        gradient: Array,
        rounding: Rounding,
        scores: Array | None = None,
    ) -> Measures:
        units = problem.smooth.units if self._column_scaled else np.ones(len(x))
        return problem.penalty.measure(x, gradient, units, rounding.noise, scores)


def _coordinates(scope: Problem, whole: Problem) -> Indices:
    """Where those of a restriction are in `whole`, which may itself be a restriction."""
    lead, positions = scope.penalty.layout.lead, whole.positions
    order = positions.argsort(kind="stable")
    found = order[positions.searchsorted(scope.positions, sorter=order)]
    return np.concatenate((np.arange(lead), found + lead))
