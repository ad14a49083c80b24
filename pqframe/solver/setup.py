"""Choosing parts that work together, and handing them to a driver."""

import itertools
from collections.abc import Iterator
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

from pqframe import registry
from pqframe.errors import InputError, PluginError
from pqframe.linalg.native import returned
from pqframe.problem.composite import Point, Problem
from pqframe.solver.step import Model, Trial

SLOTS = ("hessian", "subsolver", "acceptance", "driver")


@attrs.frozen(kw_only=True)
class Plan:
    """A part for each slot: an object, a spec, or a tuple of those in order of preference.

    The first combination that no part refuses is used.
    """

    hessian: Any
    subsolver: Any
    acceptance: Any
    driver: Any


class Method:
    """A named choice of parts and settings. Define `plan`; the rest are defaults."""

    #: "gap": the duality gap where there is one. "subgradient": the paper's rule.
    stop: ClassVar[Literal["gap", "subgradient"]] = "gap"
    tol: ClassVar[float] = 1e-6
    working_sets: bool = False
    #: Whether to centre the columns, implicitly, when there is an intercept.
    center: bool = False

    def plan(self, problem: Problem) -> Plan:
        """Called for each working set, and may answer differently each time."""
        raise NotImplementedError


class Setup:
    """What a driver works with: the `problem`, the four parts, and the Hessian's `curvature`."""

    def __init__(
        self, problem: Problem, point: Point, specs: dict[str, Any], rng: np.random.Generator
    ) -> None:
        self.problem, self.specs, self.rng, self._start = problem, specs, rng, point
        self.hessian, self.subsolver, self.acceptance, self.driver = (
            registry.create(slot, specs[slot]) for slot in SLOTS
        )
        self._curvature: Any = None

    @property
    def curvature(self) -> Any:
        """The state of the Hessian model."""
        if self._curvature is None:
            self._curvature = self.hessian.start(self.problem, self.rng)
        return self._curvature

    @property
    def form(self) -> Any:
        """The first form, for parts that must see its type before they agree to work."""
        return self.curvature.form(self._start)

    def propose(self, base: Point, form: Any) -> Trial:
        """Minimise the model at `base`, and evaluate the result."""
        problem = self.problem
        if not hasattr(form, "matvec"):
            raise PluginError(
                f"The Hessian {type(self.hessian).__name__} gave a {type(form).__name__}, which "
                "has no matvec. Wrap a matrix in DenseForm, or a diagonal in DiagonalForm."
            )
        iteration = problem.tally.iterations + 1
        model = Model(base.x, base.gradient, form, problem.penalty, iteration, self.rng)
        u = returned(self.subsolver.solve(model), base.x.shape, self.subsolver, "solve")
        return Trial(problem, base, problem.evaluate(u), form)

    def refusal(self) -> str | None:
        """Why these parts cannot work together on this problem, if they cannot."""
        for part in (self.hessian, self.acceptance, self.driver, self.subsolver):
            if hasattr(part, "refusal") and (reason := part.refusal(self)):
                return str(reason)
        return None

    def carry(self, problem: Problem, kept: Any) -> None:
        """Move to a problem whose leading coordinates are the `kept` ones of this one."""
        self.problem = problem
        if hasattr(self._curvature, "carry"):
            self._curvature.carry(problem, kept)
        else:
            self._curvature = None


def _candidates(choices: dict[str, Any]) -> Iterator[dict[str, Any]]:
    options = (choices[s] if isinstance(choices[s], tuple) else (choices[s],) for s in SLOTS)
    for parts in itertools.product(*options):
        yield dict(zip(SLOTS, parts, strict=True))


def assemble(
    problem: Problem, point: Point, plan: Plan, overrides: dict[str, Any], rng: np.random.Generator
) -> Setup:
    """The plan's first workable combination, with the user's own parts in their slots."""
    planned = {slot: getattr(plan, slot) for slot in SLOTS}
    refusals = []
    previous = None
    for specs in _candidates(planned | overrides):
        setup = Setup(problem, point, specs, rng)
        if previous is not None and previous.hessian is setup.hessian:
            setup._curvature = previous._curvature
        if (reason := setup.refusal()) is None:
            return setup
        previous = setup
        refusals.append((reason, specs))
    # The last refusal is the one that no fallback cured. Its first occurrence has the best parts.
    reason, specs = next(refusal for refusal in refusals if refusal[0] == refusals[-1][0])
    raise InputError(f"{reason} {_remedy(problem, point, specs, rng)}".strip())


def _remedy(problem: Problem, point: Point, specs: dict[str, Any], rng: np.random.Generator) -> str:
    """The smallest change to plain built-in parts that ends the refusal."""
    plain = {
        "subsolver": "fista",
        "acceptance": "strict",
        "hessian": "lbfgs",
        "driver": "eta-relaxed",
    }
    for count in range(1, len(plain) + 1):
        for slots in itertools.combinations(plain, count):
            changed = specs | {slot: plain[slot] for slot in slots}
            if Setup(problem, point, changed, rng).refusal() is None:
                parts = ", ".join(f"{s}={registry.describe(s, changed[s])}" for s in SLOTS)
                return f"This would work: {parts}."
    return ""
