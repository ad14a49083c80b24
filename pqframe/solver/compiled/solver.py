"""The `Solver` that runs the compiled loop, and hands over to the Python loop where it must."""

import time
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Point, Problem
from pqframe.solver.compiled.binding import BoundPath
from pqframe.solver.compiled.eligibility import Twin
from pqframe.solver.compiled.record import TOO_HARD, RecordedPoint, iteration_of
from pqframe.solver.loop import PythonSolver
from pqframe.solver.points import PackedPoint, PathPoint
from pqframe.solver.result import Result
from pqframe.solver.settings import Settings
from pqframe.solver.start import first_point
from pqframe.stopping.rounding import Rounding

# A violation of a few rounding errors cannot be reduced.
_LEAST_VIOLATION = 4


class Stretch(NamedTuple):
    """The points of one call, and whether Ctrl-C ended it."""

    points: list[PathPoint]
    interrupted: bool


class _Reporter:
    """Tells of each finished point once, however rarely it hears of them."""

    def __init__(self, report: Callable[[int], object], prompt: bool) -> None:
        self._report, self.prompt = report, prompt
        self.told = 0

    def __call__(self, done: int) -> None:
        while self.told < done:
            self.told += 1
            self._report(self.told)


class CompiledSolver:
    """Once the Python loop has taken a point, it takes all the later ones too."""

    def __init__(
        self, problem: Problem, null: Point, start: Point, settings: Settings, twin: Twin
    ) -> None:
        self.problem, self.null, self.settings = problem, null, settings
        self._start, self._twin = start, twin
        self._path: BoundPath | None = None
        self._last: RecordedPoint | None = None
        self._general: PythonSolver | None = None

    def lam_max(self) -> float:
        with np.errstate(all="ignore"):
            return self.problem.penalty.zeroing_lam(self.null.gradient, self.null.x)

    def support(self, result: Result) -> Indices:
        return np.flatnonzero(result.x)

    def run(self, lam: float, started: float | None = None) -> Result:
        points, interrupted = self.run_many(np.array([lam]), started or time.perf_counter(), int)
        # A Ctrl-C that came too late for the result to show it must not be lost.
        if interrupted and not (points and points[0].summary.status == "interrupted"):
            raise KeyboardInterrupt
        return points[0].unpacked()

    def run_many(
        self, lams: Array, started: float, report: Callable[[int], object], prompt: bool = False
    ) -> Stretch:
        """Solve at the first lam, and at as many more as one call can. They descend.

        Points are reported some at a time, unless `prompt`.
        """
        lams = lams[: max(int(np.count_nonzero(lams > self._twin.least_lam)), 1)]
        reporter = _Reporter(report, prompt)
        with np.errstate(all="ignore"):
            points, failure = self._compiled(lams, started, reporter)
        if failure is not None and not isinstance(failure, KeyboardInterrupt):
            raise failure
        unfinished = points.pop() if points and points[-1].status == TOO_HARD else None
        found: list[PathPoint] = [*points]
        if failure is not None:
            return Stretch(
                [*found, unfinished._replace(status="interrupted")] if unfinished else found, True
            )
        try:
            reporter(len(found))
            if unfinished or not found:
                result = self._finished_in_python(float(lams[len(found)]), started, unfinished)
                found.append(PackedPoint.of(result, self.support(result)))
                reporter(len(found))
        except KeyboardInterrupt:
            return Stretch(found[: reporter.told], True)
        return Stretch(found, False)

    def _compiled(
        self, lams: Array, started: float, reporter: _Reporter
    ) -> tuple[list[RecordedPoint], BaseException | None]:
        twin, settings = self._twin, self.settings
        if self._general is not None or not lams[0] > twin.least_lam:
            return [], None
        self._path = self._path or BoundPath.of(
            twin, self.null, self._start, len(lams), settings.tol
        )
        if self._path is None:
            return [], None
        references, elapsed = self._null_violations(lams), time.perf_counter() - started

        def poll(done: int, newest: list[float]) -> None:
            reporter(done)
            if settings.callback is not None:
                settings.callback(iteration_of(newest, references[min(done, len(lams) - 1)]))

        record, failure = self._path.solve(
            lams.copy(), references, settings, elapsed, poll, reporter.prompt
        )
        points = record.listed()
        self._last = points[-1] if points else self._last
        return points, failure

    def _null_violations(self, lams: Array) -> Array:
        """What optimality is measured against."""
        twin, null = self._twin, self.null
        least = max(_LEAST_VIOLATION * Rounding.at(twin.smooth, null).noise, 1e-300)
        return np.maximum(
            twin.penalty.violations_at_zero(null.gradient, twin.smooth.units, lams), least
        )

    def _finished_in_python(
        self, lam: float, started: float, begun: RecordedPoint | None
    ) -> Result:
        problem, start = self.problem, self._start
        if self._general is None:
            with np.errstate(all="ignore"):
                if self._last is not None:
                    x = self._twin.smooth.from_user(self._last.x, self._last.intercept)
                    start = first_point(problem, self.null, x if np.isfinite(x).all() else None)
                self._path, self._general = (
                    None,
                    PythonSolver(problem, self.null, start, self.settings),
                )
        if begun is None:
            return self._general.run(lam, started)
        *earlier, last = begun.history()
        problem.tally.resume(last.iteration, last.evaluations)
        result = self._general.run(lam, started)
        return attrs.evolve(result, history=earlier + result.history)
