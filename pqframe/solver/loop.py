"""The one iteration loop. It owns stopping, history, callbacks, limits and Ctrl-C."""

import functools
import time
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from pqframe import registry
from pqframe.linalg.native import Indices
from pqframe.problem.composite import Point, Problem
from pqframe.screening.shortlist import Passes
from pqframe.screening.working_set import WorkingSet
from pqframe.solver.predictor import Trail
from pqframe.solver.recorder import Watch
from pqframe.solver.result import Result
from pqframe.solver.settings import Settings
from pqframe.solver.setup import SLOTS, Plan, Setup, assemble
from pqframe.solver.step import Step
from pqframe.stopping.certificate import Certificate
from pqframe.stopping.rounding import Rounding

_MESSAGES = {
    "converged": "The tolerance is met.",
    "max_iter": "The iteration limit was reached. Raise max_iter.",
    "time_limit": "The time limit was reached.",
    "stalled": "The iterates stopped improving; the tolerance may be below rounding error.",
    "stopped": "The callback stopped the solve.",
    "interrupted": "Interrupted. This is the best point so far.",
}


# Hashing the seed takes longer than making the generator.
_seeds = functools.lru_cache(maxsize=8)(np.random.SeedSequence)


class Solver:
    """Solves one problem at one lam after another, each warm from the last.

    `null` is the best point with the least coefficients, against which optimality is measured.
    """

    def __init__(self, problem: Problem, null: Point, start: Point, settings: Settings) -> None:
        self.problem, self.null, self.settings = problem, null, settings
        null.known_gradient = null.gradient  # once, before `start` is copied for each lam
        self._space = WorkingSet(problem, start, settings.method.working_sets)
        self._rounding = Rounding(problem.smooth, null)
        self._rng = np.random.Generator(np.random.SFC64(_seeds(settings.seed)))
        self._plan: Plan | None = None
        self._setup: Setup | None = None
        self._passes = Passes(self._space)
        self._trail = Trail()

    @property
    def point(self) -> Point:
        """Where a single run ended."""
        return self._space.lifted()

    def support(self, result: Result) -> Indices:
        """Where the last run's coefficients, flattened, are not zero."""
        x = result.x.ravel()
        if result.status == "interrupted" or not self.problem.rows:
            return (x != 0).nonzero()[0]
        positions = np.sort(self._space.problem.positions)
        return positions[x[positions] != 0]

    def lam_max(self) -> float:
        """The least lam at which every penalised coefficient is zero."""
        return self.problem.penalty.zeroing_lam(self.null.gradient)

    def run(self, lam: float, started: float | None = None) -> Result:
        """Iterate until there is a status. `started` is when the clock began."""
        with np.errstate(all="ignore"):
            space, settings, tally = self._space, self.settings, self.problem.tally
            self._passes.look_ahead(lam)
            space.set_lam(lam)
            stop, tol = settings.method.stop, settings.tol
            certificate = Certificate(space, self.null, self._rounding, stop, tol, self._passes)
            watch = Watch(space, certificate, settings, started or time.perf_counter())
            try:
                status, reason = self._iterate(certificate, watch)
                certificate.conclude()
                snapshot = space.coordinates, space.point
            except KeyboardInterrupt:
                status, reason, snapshot = "interrupted", None, watch.best
            self._trail.add(lam, *snapshot, tally.iterations)
            x, intercept = watch.solution(*snapshot)
            objective = snapshot[1].objective
        parts = self._setup.specs if self._setup else {}
        result = Result(
            x=x,
            intercept=intercept,
            lam=lam,
            objective=objective,
            gap=certificate.gap(objective),
            optimality=certificate.optimality,
            status=status,
            message=reason or _MESSAGES[status],
            iterations=tally.iterations,
            evaluations=tally.evaluations,
            seconds=watch.seconds(),
            history=watch.history,
            parts=settings.names | {slot: registry.describe(slot, parts[slot]) for slot in parts},
            classes=self.problem.smooth.classes,
        )
        tally.iterations = tally.evaluations = 0
        tally.solved += 1
        return result

    def _iterate(self, certificate: Certificate, watch: Watch) -> tuple[str, str | None]:
        space, tally = self._space, self.problem.tally
        self._audit(certificate)
        if not certificate.converged and (ahead := self._trail.predicted(space)) is not None:
            assert self._setup is not None
            self._setup.curvature.update(space.point, ahead)
            space.point = ahead
            if certificate.look():
                self._audit(certificate)
        steps = self._steps()
        status = watch.record({})
        reason = None
        while status is None:
            try:
                step = next(steps)
            except StopIteration as ending:
                if self._audit(certificate):
                    steps = self._steps()
                    continue
                status, reason = "stalled", ending.value
                break
            space.point = step.point
            tally.iterations += 1
            tally.longest = max(tally.longest, tally.iterations)
            if certificate.look() and self._audit(certificate):
                steps = self._steps()
            status = watch.record(step.details)
        if status in ("max_iter", "time_limit", "stalled", "stopped"):
            certificate.audit(final=status == "stalled")
        if certificate.unbounded:
            return "unbounded", certificate.unbounded
        return ("converged", None) if certificate.converged else (status, reason)

    def _audit(self, certificate: Certificate) -> bool:
        """Check all columns, and revise the working set and the parts. True if either changed."""
        space, settings = self._space, self.settings
        lifted, scores = certificate.audit()
        if certificate.converged and self._setup is not None:
            return False
        kept = space.revise(lifted, scores)
        certificate.aim(kept is not None)
        plan = settings.method.plan(space.problem)
        if self._setup is not None and self._same(plan):
            if kept is not None:
                self._setup.carry(space.problem, kept)
            return kept is not None
        self._plan = plan
        self._setup = assemble(space.problem, space.point, plan, settings.overrides, self._rng)
        return True

    def _same(self, plan: Plan) -> bool:
        """Whether the plan names the same parts, if perhaps as new objects."""
        return plan is self._plan or all(
            _alike(getattr(plan, slot), getattr(self._plan, slot))
            for slot in SLOTS
            if slot not in self.settings.overrides
        )

    def _steps(self) -> Iterator[Step]:
        assert self._setup is not None
        return iter(self._setup.driver.iterate(self._setup, self._space.point))


def _alike(a: Any, b: Any) -> bool:
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_alike, a, b))
    if type(a) is not type(b) or isinstance(a, str | type):
        return a is b or (isinstance(a, str) and a == b)
    return a is b or _options(a) == _options(b)


def _options(part: Any) -> list[Any]:
    """Comparable even if they are arrays, which count as equal only when identical."""
    values = (
        attrs.astuple(part, recurse=False)
        if attrs.has(type(part))
        else getattr(part, "__dict__", {"": part}).values()
    )
    return [v if isinstance(v, str | float | int | None) else id(v) for v in values]
