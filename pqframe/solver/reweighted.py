"""Penalties that are not convex, by a sequence of weighted L1 problems (Zou and Li, 2008).

Each problem's penalty lies above the true one and meets it at the latest point, so the objective
falls. Another solver, of any kind, solves them. One of them is one iteration here.
"""

import math
import time

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Point, Problem
from pqframe.problem.penalty.base import Penalty
from pqframe.solver.candidates import Candidates, Survey, scores_at, worth_choosing
from pqframe.solver.interface import SteerableFactory
from pqframe.solver.lam_max import lam_max
from pqframe.solver.look_ahead import LookAhead
from pqframe.solver.result import Iteration, Progress, Result, message_of
from pqframe.solver.settings import MAX_ITER, Settings
from pqframe.stopping.rounding import Rounding

_MESSAGES = {
    "converged": "The tolerance is met at a stationary point. The penalty is not convex, so there "
    "is no duality gap, and another start may reach a lower objective.",
    "unbounded": "The loss falls for ever along coefficients on which the penalty has levelled "
    "off, as it does when they separate the classes. Use a larger lam, or a convex regularizer.",
}
# The weights will change again, so each problem only has to cut the violation to this share.
_PROGRESS = 0.02
# The last ones aim this far inside the tolerance, to leave room for that change.
_MARGIN = 0.25
# So many problems in a row without a lower objective or violation are a stall.
_PATIENCE = 10
# A violation of a few rounding errors cannot be reduced. Objectives differ by this share by them.
_LEAST_VIOLATION, _FINEST_CHANGE = 4, 1e-14


@attrs.frozen(eq=False)
class _Iterate:
    survey: Survey
    #: With the true penalty.
    objective: float
    #: On the candidates.
    tangent: Penalty
    violation: float


class ReweightedSolver:
    """A `Solver` for a penalty with a `concave` one behind it."""

    _candidates: Candidates
    _look_ahead: LookAhead

    def __init__(
        self,
        problem: Problem,
        null: Point,
        start: Point,
        settings: Settings,
        factory: SteerableFactory,
    ) -> None:
        self.problem, self.null, self.settings = problem, null, settings
        self._factory, self._point = factory, start
        self._rounding = Rounding.at(problem.smooth, null)
        self._begun = False

    def lam_max(self) -> float:
        return lam_max(self.problem, self.null, self.settings, self._factory)

    def support(self, result: Result) -> Indices:
        return np.flatnonzero(result.x)

    def run(self, lam: float, started: float | None = None) -> Result:
        started = started or time.perf_counter()
        with np.errstate(all="ignore"):
            return self._run(lam, started)

    def _run(self, lam: float, started: float) -> Result:
        tol, noise = self.settings.tol, _LEAST_VIOLATION * self._rounding.noise
        reference = max(_violation(self.problem.penalty.at(lam), self.null), noise, 1e-300)
        allowed = max(tol * reference, noise)
        if not self._begun:
            some = worth_choosing(self.problem, self.settings)
            at_zero, self._begun = self.problem.penalty.at(lam), True
            self._choose(self._point, scores_at(at_zero, self._point) if some else None)
        here, before = self._iterate(self._point, lam), None
        history: list[Iteration] = []
        last, evaluations, status, escaped = None, 0, None, False
        try:
            while True:
                self._point = here.survey.whole
                row = (len(history), here.objective, None, here.violation / reference)
                history.append(self._row(row, here.survey.part.x, evaluations, started))
                stopped = self._called_back(history[-1], self._point.x)
                fall = 0.0 if before is None else before.objective - here.objective
                if status is None and here.violation <= allowed:
                    settled = fall <= max(tol, _FINEST_CHANGE) * abs(here.objective)
                    status = "converged" if settled or not (last and last.iterations) else None
                if status := status or ("stopped" if stopped else self._limit(history)):
                    break
                goal = max(_PROGRESS * here.violation, _MARGIN * allowed)
                last = self._advanced(here, before, goal, started)
                evaluations += last.evaluations
                status, escaped = _ending(last), escaped or last.status == "unbounded"
                point = self._candidates.lifted(self._candidates.solver.point)
                here, before = self._iterate(point, lam), here
        except KeyboardInterrupt:
            status = "interrupted"
        if last is None:  # a result names the parts, and says whether there is a minimum
            solver, concave = self._candidates.solver, self._candidates.concave
            last = self._solved(concave.tangent(solver.point.x, lam), math.inf, 0, started)
        if status in ("converged", "stalled") and (escaped or last.status == "unbounded"):
            status = "unbounded"
        x, intercept = self.problem.smooth.to_user(here.survey.whole.x)
        return attrs.evolve(
            last,
            x=x,
            intercept=intercept,
            objective=here.objective,
            gap=None,
            optimality=here.violation / reference,
            status=status,
            certified=False,
            message=_MESSAGES.get(status) or message_of(status, False),
            iterations=max(len(history) - 1, 0),
            evaluations=evaluations,
            seconds=time.perf_counter() - started,
            history=history,
            classes=self.problem.smooth.classes,
        )

    def _choose(self, point: Point, scores: Array | None) -> None:
        self._candidates = Candidates.around(
            self.problem, self.null, point, scores, self.settings, self._factory
        )
        self._look_ahead = LookAhead(
            self._candidates.solver.problem.smooth, self._candidates.concave
        )

    def _iterate(self, point: Point, lam: float) -> _Iterate:
        survey, concave = self._candidates.survey(point, lam), self._candidates.concave
        tangent = concave.tangent(survey.part.x, lam)
        objective = point.value + concave.value(survey.part.x, lam)
        violation = max(_violation(tangent, survey.part), survey.outside)
        return _Iterate(survey, objective, tangent, violation)

    def _advanced(
        self, here: _Iterate, before: _Iterate | None, goal: float, started: float
    ) -> Result:
        """Solve the next weighted L1 problem, on new candidates if others want in."""
        whole, part, tangent, lam = *here.survey[:2], here.tangent, here.tangent.lam
        if here.survey.outside > goal:
            self._choose(whole, here.survey.scores)
            part = self._candidates.part_of(whole)
            tangent = self._candidates.concave.tangent(part.x, lam)
        if here.violation > goal / _MARGIN:
            earlier = None if before is None else self._candidates.within(before.survey.whole.x)
            x = self._look_ahead.lower(tangent, part, earlier)
            tangent = tangent if x is part.x else self._candidates.concave.tangent(x, lam)
        return self._solved(tangent, goal, MAX_ITER, started)

    def _solved(self, tangent: Penalty, goal: float, max_iter: int, started: float) -> Result:
        """One weighted L1 problem, until its violation is at most `goal`."""
        solver = self._candidates.solver
        tol = min(goal / max(_violation(tangent, solver.null), 1e-300), 1.0)
        limits = attrs.evolve(self.settings, tol=tol, max_iter=max_iter, callback=None)
        solver.set_penalty(tangent)
        return solver.run(tangent.lam, started, limits)

    def _row(
        self, head: tuple[int, float, None, float], x: Array, evaluations: int, started: float
    ) -> Iteration:
        nonzeros = int(np.count_nonzero(x[self.problem.penalty.layout.lead :]))
        return Iteration(*head, nonzeros, evaluations, time.perf_counter() - started, {})

    def _called_back(self, row: Iteration, x: Array) -> bool:
        """Whether the callback asks to stop."""
        if (callback := self.settings.callback) is None:
            return False
        fields = attrs.astuple(row, recurse=False)
        answer = callback(Progress(*fields, lambda: self.problem.smooth.to_user(x)))  # type: ignore[call-arg]
        return answer is True or answer is np.True_

    def _limit(self, history: list[Iteration]) -> str | None:
        settings, row = self.settings, history[-1]
        if row.iteration >= settings.max_iter:
            return "max_iter"
        if settings.time_limit is not None and row.seconds >= settings.time_limit:
            return "time_limit"
        earlier, recent = history[-4 * _PATIENCE : -_PATIENCE], history[-_PATIENCE:]
        stalled = earlier and all(
            min(map(measure, recent)) >= min(map(measure, earlier))
            for measure in (lambda r: r.objective, lambda r: r.optimality)
        )
        return "stalled" if stalled else None


def _violation(penalty: Penalty, point: Point) -> float:
    return penalty.measure(point.x, point.gradient, point.smooth.units, 0.0).violation


def _ending(result: Result) -> str | None:
    """The status of one weighted problem, if it ends the whole solve.

    Where one coefficient runs away, as that of a rare category may, the others can still settle.
    """
    hopeless = result.status == "unbounded" and not result.iterations
    return result.status if hopeless or result.status in ("interrupted", "time_limit") else None
