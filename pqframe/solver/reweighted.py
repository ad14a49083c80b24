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
from pqframe.problem.penalty.base import Penalty, Reweightable
from pqframe.solver.interface import SteerableSolver
from pqframe.solver.look_ahead import look_ahead
from pqframe.solver.result import Iteration, Progress, Result, message_of
from pqframe.solver.settings import MAX_ITER, Settings
from pqframe.stopping.rounding import Rounding

_STATIONARY = (
    "The tolerance is met at a stationary point. The penalty is not convex, so there is no duality "
    "gap, and another start may reach a lower objective."
)
# The weights will change again, so each problem only has to cut the violation to this share.
_PROGRESS = 0.02
# The last ones aim this far inside the tolerance, to leave room for that change.
_MARGIN = 0.25
# So many problems in a row without a lower objective or violation are a stall.
_PATIENCE = 10
# What ends one weighted problem and the whole solve with it.
_ENDINGS = ("interrupted", "time_limit", "unbounded")


@attrs.frozen(eq=False)
class _Iterate:
    point: Point
    #: With the true penalty.
    objective: float
    tangent: Penalty
    violation: float


class ReweightedSolver:
    """A `Solver` for a penalty with a `concave` one behind it."""

    def __init__(self, inner: SteerableSolver, concave: Reweightable) -> None:
        self._inner, self._concave, self._at_zero = inner, concave, inner.problem.penalty
        self._rounding = Rounding.at(inner.problem.smooth, inner.null)
        self._point = inner.point

    @property
    def settings(self) -> Settings:
        return self._inner.settings

    @property
    def problem(self) -> Problem:
        return self._inner.problem

    @property
    def null(self) -> Point:
        return self._inner.null

    def lam_max(self) -> float:
        self._inner.set_penalty(self._at_zero)
        return self._inner.lam_max()

    def support(self, result: Result) -> Indices:
        return np.flatnonzero(result.x)

    def run(self, lam: float, started: float | None = None) -> Result:
        started = started or time.perf_counter()
        with np.errstate(all="ignore"):
            return self._run(lam, started)

    def _run(self, lam: float, started: float) -> Result:
        settings, smooth = self.settings, self.problem.smooth
        # A few rounding errors cannot be reduced.
        noise = 4 * self._rounding.noise
        reference = max(self._violation(self._at_zero.at(lam), self.null), noise, 1e-300)
        allowed = max(settings.tol * reference, noise)
        here, before = self._iterate(self._point, lam), None
        history: list[Iteration] = []
        last, evaluations, status = None, 0, None
        try:
            while True:
                row = (len(history), here.objective, None, here.violation / reference)
                history.append(self._row(row, here.point.x, evaluations, started))
                stopped = self._called_back(history[-1], here.point.x)
                fall = 0.0 if before is None else before.objective - here.objective
                settled = fall <= max(settings.tol, 1e-14) * abs(here.objective)
                if (
                    status is None
                    and here.violation <= allowed
                    and (settled or last is None or not last.iterations)
                ):
                    status = "converged"
                if status := status or ("stopped" if stopped else self._limit(history)):
                    break
                tangent = here.tangent
                if before is not None and here.violation > allowed:
                    x = look_ahead(smooth, self._concave, tangent, here.point, before.point.x)
                    tangent = self._concave.tangent(x, lam)
                goal = max(_PROGRESS * here.violation, _MARGIN * allowed)
                last = self._solved(tangent, goal, MAX_ITER, started)
                evaluations += last.evaluations
                status = last.status if last.status in _ENDINGS else None
                here, before = self._iterate(self._inner.point, lam), here
        except KeyboardInterrupt:
            status = "interrupted"
        self._point = here.point
        last = last or self._solved(here.tangent, math.inf, 0, started)
        x, intercept = smooth.to_user(here.point.x)
        message = _STATIONARY if status == "converged" else last.message
        return attrs.evolve(
            last,
            x=x,
            intercept=intercept,
            objective=here.objective,
            gap=None,
            optimality=here.violation / reference,
            status=status,
            certified=False,
            message=message if status in ("converged", "unbounded") else message_of(status, False),
            iterations=max(len(history) - 1, 0),
            evaluations=evaluations,
            seconds=time.perf_counter() - started,
            history=history,
        )

    def _iterate(self, point: Point, lam: float) -> _Iterate:
        tangent = self._concave.tangent(point.x, lam)
        objective = point.value + self._concave.value(point.x, lam)
        return _Iterate(point, objective, tangent, self._violation(tangent, point))

    def _violation(self, penalty: Penalty, point: Point) -> float:
        return penalty.measure(point.x, point.gradient, self.problem.smooth.units, 0.0).violation

    def _solved(self, tangent: Penalty, goal: float, max_iter: int, started: float) -> Result:
        """One weighted L1 problem, until its violation is at most `goal`."""
        tol = min(goal / max(self._violation(tangent, self.null), 1e-300), 1.0)
        limits = attrs.evolve(self.settings, tol=tol, max_iter=max_iter, callback=None)
        self._inner.set_penalty(tangent)
        return self._inner.run(tangent.lam, started, limits)

    def _row(
        self, head: tuple[int, float, None, float], x: Array, evaluations: int, started: float
    ) -> Iteration:
        nonzeros = int(np.count_nonzero(x[self._at_zero.layout.lead :]))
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
