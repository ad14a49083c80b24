"""Checks of the parts that make and judge steps: subsolvers, acceptance tests, drivers, methods."""

import math
from collections.abc import Generator, Iterator
from typing import Any

import attrs
import numpy as np

from pqframe import registry
from pqframe.contracts.capabilities import member
from pqframe.linalg.native import Array
from pqframe.problem.composite import Point, Problem
from pqframe.solver.setup import Method, Plan, Setup
from pqframe.solver.step import Model, Step, Trial
from pqframe.stopping.rules import RULES
from pqframe.testing.planted import planted_problems
from pqframe.testing.probes import differs, numbers, unchanged
from pqframe.testing.report import Checklist, Violation
from pqframe.testing.runs import SIMPLE_HESSIANS, Runs
from pqframe.testing.samples import Sample

_MOST_PROPOSALS = 2000
_ABSENT = object()


class _Spy:
    """Stands in for an object, except in the methods that a subclass defines."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        if (found := member(self._inner, name, _ABSENT)) is _ABSENT:
            raise AttributeError(f"{type(self._inner).__name__} has no attribute {name!r}")
        return found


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
    hessians = SIMPLE_HESSIANS | {
        "a dense form": "newton",
        "a form with only matvec": _ProductOnly(),
    }
    runs = Runs("subsolver", subsolver, sample, hessian=hessians)
    checks.run("model decrease", runs.watch, _SubsolverSpy(subsolver))
    runs.check(checks)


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
    runs = Runs("driver", driver, sample, hessian=SIMPLE_HESSIANS)
    checks.run("iterates", runs.watch, _DriverSpy(driver))
    runs.check(checks)


def check_method(checks: Checklist, method: Any, sample: Sample) -> None:
    def plan() -> str:
        for name in (name for name in Method.__annotations__ if member(method, name) is None):
            raise Violation(f"It has no attribute {name}. Subclass pqframe.parts.Method.")
        if method.stop not in RULES:
            raise Violation(f"stop must be {' or '.join(map(repr, RULES))}, not {method.stop!r}.")
        for planted in planted_problems(12, sample.rng):
            chosen = method.plan(planted.solver().problem)
            if not isinstance(chosen, Plan):
                raise Violation(f"plan must return a pqframe.parts.Plan, not {chosen!r:.60}.")
            for slot, specs in chosen.by_slot().items():
                for spec in specs if isinstance(specs, tuple) else (specs,):
                    registry.create(slot, spec)
        return "Every part that it names exists."

    checks.run("plan", plan)
    Runs("method", method, sample).check(checks)
