"""The loop: take a step, check all columns when that is due, revise the working set, record."""

import time
from collections.abc import Iterator

import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Point, Problem
from pqframe.problem.penalty.base import Penalty
from pqframe.screening.shortlist import Screen
from pqframe.screening.working_set import Revision, WorkingSet
from pqframe.solver.assembly import Assembler
from pqframe.solver.lam_max import lam_max
from pqframe.solver.predictor import PathPredictor
from pqframe.solver.recorder import Recorder, solution
from pqframe.solver.result import Result, message_of
from pqframe.solver.settings import Settings
from pqframe.solver.step import Step
from pqframe.stopping.collinear import Collinearity
from pqframe.stopping.monitor import Monitor
from pqframe.stopping.records import FullCheck, Scan, Verdict
from pqframe.stopping.rounding import Rounding
from pqframe.stopping.rules import UNDECIDED
from pqframe.stopping.schedule import CheckSchedule


class PythonSolver:
    """The general `Solver`: it runs any combination of parts."""

    _steps: Iterator[Step] | None

    def __init__(self, problem: Problem, null: Point, start: Point, settings: Settings) -> None:
        self.problem, self.null, self.settings = problem, null, settings
        _ = null.gradient  # once, before `start` is copied for each lam
        self._rounding = Rounding.at(problem.smooth, null)
        self._collinearity = Collinearity(problem.smooth, self._rounding.slope)
        self.start_from(start)

    def start_from(self, point: Point) -> None:
        """Begin the next run at this point of the whole problem, and forget the runs before."""
        self._columns = WorkingSet.everything(self.problem, self.settings.method.working_sets)
        self._point, self._steps = point, None
        self._screen, self._predictor = Screen(self.problem), PathPredictor()
        self._parts = Assembler(self.settings)

    def set_penalty(self, penalty: Penalty) -> None:
        """Go on with another penalty of the same layout, from the same point, columns and parts."""
        self.problem.set_penalty(penalty)
        if (places := self._columns.in_whole) is not None:
            self._columns = self._columns.within(None)
            self._columns.problem.set_penalty(penalty.restrict(places.columns))
        self._screen, self._predictor = Screen(self.problem), PathPredictor()

    @property
    def point(self) -> Point:
        """Where the last run ended, as a point of the whole problem."""
        point, smooth = self._point, self.problem.smooth
        if self._columns.in_whole is None:
            return point
        x = self._columns.expanded(point.x)
        return Point(smooth, x, point.value, point.objective, point.state)

    def support(self, result: Result) -> Indices:
        x: Array = result.x.ravel()
        if result.status == "interrupted" or not self.problem.rows:
            return (x != 0).nonzero()[0]
        positions = np.sort(self._columns.problem.positions)
        return positions[x[positions] != 0]

    def lam_max(self) -> float:
        return lam_max(self.problem, self.null, self.settings, PythonSolver)

    def run(
        self, lam: float, started: float | None = None, limits: Settings | None = None
    ) -> Result:
        """`limits` has a tolerance, limits and a callback for this run alone."""
        settings, tally = limits or self.settings, self.problem.tally
        started = started or time.perf_counter()
        self._deadline = settings.deadline(started)
        with np.errstate(all="ignore"):
            self._set_lam(lam)
            stop, tol = settings.method.stop, settings.tol
            monitor = Monitor(
                self.problem, self.null, self._point, self._rounding, stop, tol, self._collinearity
            )
            recorder = Recorder(settings, started, self._columns, self._point)
            try:
                status, reason, verdict = self._iterate(monitor, recorder)
                columns, point = self._columns, self._point
            except KeyboardInterrupt:
                status, reason, verdict = "interrupted", None, UNDECIDED
                columns, point = recorder.best
            self._predictor.add(lam, columns, point, tally.iterations)
            x, intercept = solution(columns, point)
        result = Result(
            x=x,
            intercept=intercept,
            lam=lam,
            objective=point.objective,
            gap=monitor.gap(point.objective),
            optimality=monitor.optimality,
            status=status,
            certified=verdict.certified,
            message=reason or message_of(status, verdict.certified),
            iterations=tally.iterations,
            evaluations=tally.evaluations,
            seconds=time.perf_counter() - started,
            history=recorder.history,
            parts=settings.names | self._parts.names,
            classes=self.problem.smooth.classes,
        )
        tally.finish_lam()
        return result

    def _iterate(self, monitor: Monitor, recorder: Recorder) -> tuple[str, str | None, Verdict]:
        """The status, any reason that goes with it, and the last verdict."""
        schedule, reason = CheckSchedule(), None
        verdict = self._check_and_revise(monitor, schedule)
        if not verdict.converged and (
            ahead := self._predictor.predicted(self._columns, self._point)
        ):
            self._parts.setup.curvature.update(self._point, ahead)
            verdict = self._move_to(ahead, monitor, schedule) or verdict
        limit = recorder.record(self._columns, self._point, monitor, {})

        while not (verdict.converged or verdict.unbounded or limit):
            if self._steps is None:
                self._steps = self._parts.steps(self._point)
            try:
                step = next(self._steps)
            except StopIteration as ending:
                verdict = self._check_and_revise(monitor, schedule)
                if self._steps is not None:  # neither new columns nor new parts could help
                    limit, reason = "stalled", ending.value
                continue
            self.problem.tally.count_iteration()
            verdict = self._move_to(step.point, monitor, schedule) or verdict
            limit = recorder.record(self._columns, self._point, monitor, step.details)

        self._steps = None
        if not (verdict.converged or verdict.unbounded):
            verdict = self._judge(monitor, stalled=limit == "stalled")[1]
        if monitor.has_dual and not monitor.rule.needs_dual:
            verdict = monitor.with_gap(verdict, self._scan(True), self._point, self._rounding)
        if verdict.unbounded:
            return "unbounded", verdict.unbounded, verdict
        return ("converged", None, verdict) if verdict.converged else (str(limit), reason, verdict)

    def _move_to(self, point: Point, monitor: Monitor, schedule: CheckSchedule) -> Verdict | None:
        """Estimate the progress at a new iterate. A verdict comes only if a full check is due."""
        self._point = point
        estimate = monitor.estimate(self._columns.problem, point, self._rounding)
        violation = estimate.measures.violation
        if schedule.step(violation) or (
            schedule.hopeful(violation) and monitor.promising(estimate)
        ):
            return self._check_and_revise(monitor, schedule)
        return None

    def _check_and_revise(self, monitor: Monitor, schedule: CheckSchedule) -> Verdict:
        """A full check, and then new columns and new parts if they are called for."""
        check, verdict = self._judge(monitor)
        schedule.checked(verdict)
        if verdict.converged and self._parts.names:
            return verdict
        revision = self._columns.revised(check) or Revision(self._columns)
        self._columns, self._point = revision.working_set, revision.point or self._point
        schedule.plan(check.violation, revision.kept is not None, revision.columns_waiting)
        if self._parts.update(self._columns.problem, self._point, revision.kept):
            self._steps = None
        return verdict

    def _judge(self, monitor: Monitor, stalled: bool = False) -> tuple[FullCheck, Verdict]:
        self._rounding = self._rounding.renewed(self._point)
        scan = self._scan(monitor.rule.needs_dual)
        check = monitor.check(scan, self._columns.problem, self._point, self._rounding)
        return check, monitor.verdict(check, scan.scope, stalled)

    def _scan(self, for_dual: bool) -> Scan:
        request = for_dual, self._rounding.noise, self._deadline
        self._columns, scan = self._screen.scan(self._columns, self._point, *request)
        return scan

    def _set_lam(self, lam: float) -> None:
        point = self._point
        self._columns = columns = self._screen.shortlisted(self._columns, point, lam)
        for problem in {columns.whole, columns.scope, columns.problem}:
            problem.set_penalty(problem.penalty.at(lam))
        self._point = columns.problem.point(point.x, point.value, point.state, point.known_gradient)
        self._steps = None
        self._parts.begin_solve()
