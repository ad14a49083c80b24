"""From a method's plan to parts that work together."""

import functools
import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from pqframe import registry
from pqframe.contracts.capabilities import member
from pqframe.errors import InputError
from pqframe.linalg.native import Indices
from pqframe.problem.composite import Point, Problem
from pqframe.solver.settings import Settings
from pqframe.solver.setup import SLOTS, Plan, Setup
from pqframe.solver.step import Step

Specs = dict[str, object]

# Hashing the seed takes longer than making the generator.
_seeds = functools.lru_cache(maxsize=8)(np.random.SeedSequence)
# Built-in parts that refuse nothing, in the order in which they are suggested.
_PLAIN = {"subsolver": "fista", "acceptance": "strict", "hessian": "lbfgs", "driver": "eta-relaxed"}


class Assembler:
    """Keeps the parts of one solver, and what they have learnt, for as long as the plan allows."""

    setup: Setup

    def __init__(self, settings: Settings) -> None:
        self._method, self._overrides = settings.method, settings.overrides
        self._rng = np.random.Generator(np.random.SFC64(_seeds(settings.seed)))
        self._plan: Plan | None = None
        #: The spec in each slot. It is empty until the first `update`.
        self.names: dict[str, str] = {}

    def update(self, problem: Problem, point: Point, kept: Indices | None) -> bool:
        """Plan again. `kept` comes with new columns. Returns whether the driver must restart."""
        plan = self._method.plan(problem)
        if self._plan is not None and (plan is self._plan or self._same(plan, self._plan)):
            if kept is not None:
                self.setup.carry(problem, kept)
            return kept is not None
        earlier = None if self._plan is None else self.setup
        self.setup = assemble(problem, point, plan, self._overrides, self._rng, earlier)
        self.names = {slot: registry.describe(slot, self.setup.specs[slot]) for slot in SLOTS}
        self._plan = plan
        return True

    def begin_solve(self) -> None:
        if self._plan is not None:
            self.setup.begin_solve()

    def steps(self, point: Point) -> Iterator[Step]:
        return iter(self.setup.driver.iterate(self.setup, point))

    def _same(self, plan: Plan, other: Plan) -> bool:
        """Whether they name the same parts, if perhaps as new objects."""
        ours, theirs = plan.by_slot(), other.by_slot()
        return all(_alike(ours[s], theirs[s]) for s in SLOTS if s not in self._overrides)


def assemble(
    problem: Problem,
    point: Point,
    plan: Plan,
    overrides: Specs,
    rng: np.random.Generator,
    earlier: Setup | None = None,
) -> Setup:
    """The plan's first workable combination, with the user's own parts in their slots.

    An acceptance test that the `earlier` setup of this solve also had keeps its memory.
    """
    refusals = []
    refused = None
    for specs in _candidates(plan.by_slot() | overrides):
        setup = Setup(problem, point, specs, rng, curvature_from=refused, judge_from=earlier)
        if (reason := setup.refusal()) is None:
            return setup
        refused = setup
        refusals.append((reason, specs))
    # The last refusal is the one that no fallback cured. Its first occurrence has the best parts.
    reason, specs = next(refusal for refusal in refusals if refusal[0] == refusals[-1][0])
    raise InputError(f"{reason} {_remedy(problem, point, specs, rng)}".strip())


def _candidates(choices: Specs) -> Iterator[Specs]:
    options = [choices[slot] for slot in SLOTS]
    for parts in itertools.product(*(o if isinstance(o, tuple) else (o,) for o in options)):
        yield dict(zip(SLOTS, parts, strict=True))


def _remedy(problem: Problem, point: Point, specs: Specs, rng: np.random.Generator) -> str:
    """The smallest change to plain built-in parts that ends the refusal."""
    for count in range(1, len(_PLAIN) + 1):
        for slots in itertools.combinations(_PLAIN, count):
            changed = specs | {slot: _PLAIN[slot] for slot in slots}
            if Setup(problem, point, changed, rng).refusal() is None:
                parts = ", ".join(f"{s}={registry.describe(s, changed[s])}" for s in SLOTS)
                return f"This would work: {parts}."
    return ""


def _alike(a: object, b: object) -> bool:
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_alike, a, b))
    if type(a) is not type(b) or isinstance(a, str | type):
        return a is b or (isinstance(a, str) and a == b)
    return a is b or _options(a) == _options(b)


def _options(part: object) -> list[object]:
    """Comparable even if they are arrays, which count as equal only when identical."""
    values = (
        attrs.astuple(part, recurse=False)  # type: ignore[arg-type]
        if attrs.has(type(part))
        else member(part, "__dict__", {"": part}).values()
    )
    return [v if isinstance(v, str | float | int | None) else id(v) for v in values]
