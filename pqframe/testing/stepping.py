"""Checks of the parts that make and judge steps: subsolvers, acceptance tests, drivers, methods."""

import math
from collections.abc import Generator, Iterator
from typing import Any

import attrs
import numpy as np

from pqframe import registry
from pqframe.linalg.forms import DiagonalForm
from pqframe.linalg.native import Array
from pqframe.problem.composite import Point, Problem
from pqframe.solver.setup import SLOTS, Method, Plan, Setup
from pqframe.solver.step import Model, Retry, Step, Trial
from pqframe.testing.planted import planted_problems
from pqframe.testing.probes import differs, numbers, unchanged
from pqframe.testing.report import Checklist, Skip, Violation
from pqframe.testing.runs import Runs
from pqframe.testing.samples import Sample

_MOST_PROPOSALS = 2000
_HESSIANS = {"a diagonal form": "identity", "a low-rank form": "lbfgs"}


class _Spy:
    """Stands in for an object, except in the methods that a subclass defines."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)


@attrs.frozen
class _ProductOnly:
    """A Hessian, its state and its form in one, with nothing optional."""

    def start(self, problem: Problem, rng: np.random.Generator) -> "_ProductOnly":
        return self

    def form(self, point: Point) -> "_ProductOnly":
        return self

    def update(self, old: Point, new: Point) -> None:
        pass

    def matvec(self, v: Array) -> Array:
        return v + v.mean()


class _SubsolverSpy(_Spy):
    def solve(self, model: Model) -> Array:
        v, before = np.cos(np.arange(len(model.center))), model.value(model.center)
        product = np.array(model.form.matvec(v))
        arrays = {"model.center": model.center, "model.gradient": model.gradient}
        with unchanged("solve", **arrays):
            u = numbers(self._inner.solve(model), v.shape, "solve")
        if not np.array_equal(model.form.matvec(v), product):
            raise Violation("solve changed model.form in place. Work on a copy.")
        if not (after := model.value(u)) <= before + 1e-12 * (1 + abs(before)):
            raise Violation(
                f"solve raised the model from {before:.7g} at the center to {after:.7g}, in "
                f"iteration {model.iteration}. It must return a point, not a step, and one with "
                "a lower model.value."
            )
        return u


def check_subsolver(checks: Checklist, subsolver: Any, sample: Sample) -> None:
    hessians = _HESSIANS | {"a dense form": "newton", "a form with only matvec": _ProductOnly()}
    runs = Runs("subsolver", subsolver, sample, hessian=hessians)
    checks.run("model decrease", runs.watch, _SubsolverSpy(subsolver))
    runs.check(checks)


def _trials(sample: Sample) -> Iterator[Trial]:
    """Proximal gradient steps from far too long to far too short, and two that overflowed."""
    for planted in list(planted_problems(12, sample.rng))[:2]:
        problem = planted.solver().problem
        base = problem.evaluate(0.3 * sample.rng.normal(size=problem.size))
        for step in np.geomspace(1e-3, 1e3, 60):
            u = problem.penalty.prox(base.x - step * base.gradient, step)
            form, point = DiagonalForm(np.full(problem.size, 1 / step)), problem.evaluate(u)
            yield Trial(problem, base, point, form)
        yield Trial(problem, base, problem.point(u, math.inf, point.state), form)


def check_acceptance(checks: Checklist, acceptance: Any, sample: Sample) -> None:
    verdicts: list[tuple[Trial, bool]] = []

    def calls() -> str:
        for trial in _trials(sample):
            arrays = {"trial.base.x": trial.base.x, "trial.point.x": trial.point.x}
            with unchanged("judge", **arrays, **{"trial.base.gradient": trial.base.gradient}):
                retry = acceptance.judge(trial)
            if not (retry is None or isinstance(retry, Retry)):
                raise Violation(f"judge must return None to accept, or a Retry, not {retry!r}.")
            if retry is not None and not 0 < retry.factor < 1:
                raise Violation(
                    f"A Retry's factor must be between 0 and 1, but is {retry.factor} for a trial "
                    f"with actual = {trial.actual:.4g}."
                )
            verdicts.append((trial, retry is None))
        return "It returns None or a valid Retry, and changes nothing."

    def verdict() -> str:
        for trial, accepted in verdicts:
            if accepted and trial.actual > 0:
                raise Violation(
                    f"It accepts a step that raises F by {trial.actual:.4g}. Write the test as "
                    "`if trial.actual <= ...: return None`, which also rejects infinity."
                )
            if not accepted and trial.rise < trial.quadratic / 100:
                raise Violation(
                    f"It rejects a very short step that changes F by {trial.actual:.4g}, where "
                    f"the model predicts {trial.predicted:.4g}. Backtracking would never end."
                )
        return "It accepts short steps, and rejects those that go uphill or overflow."

    def majorizes() -> None:
        if not getattr(acceptance, "majorizes", False):
            raise Skip("Not claimed. It would unlock the accelerated driver.")
        for trial, accepted in verdicts:
            if accepted and trial.excess > 1e-12:
                raise Violation(
                    f"majorizes is True, but it accepts a step with F - Q = {trial.excess:.4g} > 0."
                )

    if checks.run("calls", calls):
        checks.run("verdicts", verdict)
        checks.run("majorizes", majorizes)
        Runs("acceptance", acceptance, sample, hessian=_HESSIANS).check(checks)


class _SetupSpy(_Spy):
    proposals = 0

    def propose(self, base: Point, form: Any) -> Trial:
        self.proposals += 1
        if self.proposals > _MOST_PROPOSALS:
            raise Violation(f"iterate proposed {_MOST_PROPOSALS} steps without yielding one.")
        return self._inner.propose(base, form)


class _DriverSpy(_Spy):
    def iterate(self, setup: Setup, point: Point) -> Generator[Step, None, str | None]:
        spy = _SetupSpy(setup)
        steps = self._inner.iterate(spy, point)
        if not isinstance(steps, Iterator):
            raise Violation("iterate must be a generator: yield Step(point) for each iterate.")
        while True:
            arrays = {"an iterate's x": point.x, "an iterate's gradient": point.gradient}
            try:
                with unchanged("iterate", **arrays):
                    step = next(steps)
            except StopIteration as ending:
                if not isinstance(ending.value, str | None):
                    raise Violation("iterate may return only a reason, as a string.") from None
                return ending.value
            if not (isinstance(step, Step) and isinstance(step.point, Point)):
                raise Violation(f"iterate must yield Step(point), but yielded {step!r:.60}.")
            point, spy.proposals = step.point, 0
            actual = setup.problem.evaluate(point.x).objective
            if not math.isfinite(actual) or differs(point.objective, actual):
                raise Violation(
                    f"A yielded point has objective {point.objective:.9g}, and F at its x is "
                    f"{actual:.9g}. They must be equal and finite: use setup.problem.evaluate."
                )
            yield step


def check_driver(checks: Checklist, driver: Any, sample: Sample) -> None:
    runs = Runs("driver", driver, sample, hessian=_HESSIANS)
    checks.run("iterates", runs.watch, _DriverSpy(driver))
    runs.check(checks)


def check_method(checks: Checklist, method: Any, sample: Sample) -> None:
    def plan() -> str:
        for name in (name for name in Method.__annotations__ if not hasattr(method, name)):
            raise Violation(f"It has no attribute {name}. Subclass pqframe.parts.Method.")
        if method.stop not in ("gap", "subgradient"):
            raise Violation(f"stop must be 'gap' or 'subgradient', not {method.stop!r}.")
        for planted in planted_problems(12, sample.rng):
            chosen = method.plan(planted.solver().problem)
            if not isinstance(chosen, Plan):
                raise Violation(f"plan must return a pqframe.parts.Plan, not {chosen!r:.60}.")
            for slot in SLOTS:
                specs = getattr(chosen, slot)
                for spec in specs if isinstance(specs, tuple) else (specs,):
                    registry.create(slot, spec)
        return "Every part that it names exists."

    checks.run("plan", plan)
    Runs("method", method, sample).check(checks)
