"""What a method chooses, and what a driver is handed."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

from pqframe import registry
from pqframe.contracts.capabilities import defines, member
from pqframe.contracts.forms import Form, HessianStateCapabilities
from pqframe.contracts.steps import AcceptanceCapabilities, SlotCapabilities
from pqframe.errors import PluginError
from pqframe.linalg.native import Indices, returned
from pqframe.problem.composite import Point, Problem
from pqframe.solver.step import Model, Retry, Trial

SLOTS = ("hessian", "subsolver", "acceptance", "driver")
_NOTHING_LEARNT = HessianStateCapabilities()


@attrs.frozen(kw_only=True)
class Plan:
    """A part for each slot: an object, a spec, or a tuple of those in order of preference.

    The first combination that no part refuses is used.
    """

    hessian: object
    subsolver: object
    acceptance: object
    driver: object

    def by_slot(self) -> dict[str, object]:
        parts = self.hessian, self.subsolver, self.acceptance, self.driver
        return dict(zip(SLOTS, parts, strict=True))


class Method:
    """A named choice of parts and settings. Define `plan`; the rest are defaults."""

    #: "gap": the duality gap where there is one. "subgradient": the paper's rule.
    stop: ClassVar[Literal["gap", "subgradient"]] = "gap"
    tol: ClassVar[float] = 1e-6
    working_sets: bool = False
    #: Whether to centre the columns, implicitly, when there is an intercept.
    center: bool = False
    #: Whether the compiled loop may stand in for `plan`. It needs the two above.
    compiled_loop: bool = False

    def plan(self, problem: Problem) -> Plan:
        """Called for each working set, and may answer differently each time."""
        raise NotImplementedError


@attrs.frozen
class _Judge:
    """An acceptance test with a memory, as a driver sees it during one solve."""

    judge: Callable[[Trial], Retry | None]
    majorizes: bool


class Setup:
    """What a driver works with: the `problem`, the four parts, and the Hessian's `curvature`.

    It takes over the Hessian's state from `curvature_from`, and the acceptance test's from
    `judge_from`, if they have the same part.
    """

    def __init__(
        self,
        problem: Problem,
        point: Point,
        specs: dict[str, object],
        rng: np.random.Generator,
        *,
        curvature_from: "Setup | None" = None,
        judge_from: "Setup | None" = None,
    ) -> None:
        self.problem, self.specs, self.rng, self._start = problem, specs, rng, point
        self.hessian, self.subsolver, self._test, self.driver = (
            registry.create(slot, specs[slot]) for slot in SLOTS
        )
        self._test_offers = AcceptanceCapabilities.of(self._test)
        #: Whether the acceptance test passes a step only when F <= Q.
        self.majorizes = self._test_offers.majorizes
        self.acceptance = self._test
        if judge_from is not None and judge_from.specs["acceptance"] is specs["acceptance"]:
            self.acceptance = judge_from.acceptance
        else:
            self.begin_solve()
        self._curvature: Any = None
        self._curvature_offers = _NOTHING_LEARNT
        if curvature_from is not None and curvature_from.hessian is self.hessian:
            self._curvature = curvature_from._curvature
            self._curvature_offers = curvature_from._curvature_offers

    @property
    def curvature(self) -> Any:
        """The state of the Hessian model."""
        if self._curvature is None:
            self._curvature = self.hessian.start(self.problem, self.rng)
            self._curvature_offers = HessianStateCapabilities.of(self._curvature)
        return self._curvature

    @property
    def warming_up(self) -> bool:
        """Whether the Hessian's form will soon stop changing."""
        return bool(member(self.curvature, "warming_up"))

    @property
    def form(self) -> Form:
        """The first form, for parts that must see its type before they agree to work."""
        return self.curvature.form(self._start)

    def propose(self, base: Point, form: Form) -> Trial:
        """Minimise the model at `base`, and evaluate the result."""
        problem = self.problem
        if not defines(form, "matvec"):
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
        for part in (self.hessian, self._test, self.driver, self.subsolver):
            offers = self._test_offers if part is self._test else SlotCapabilities.of(part)
            if offers.refusal and (reason := offers.refusal(self)):
                return str(reason)
        return None

    def begin_solve(self) -> None:
        """Clear the acceptance test's memory: objectives at another lam do not compare."""
        if new_judge := self._test_offers.new_judge:
            state = new_judge()
            if not defines(state, "judge"):
                raise PluginError(
                    f"{type(self._test).__name__}.new_judge must return an object with "
                    f"judge(trial), but returned {state!r:.60}."
                )
            self.acceptance = _Judge(state.judge, self.majorizes)

    def carry(self, problem: Problem, kept: Indices) -> None:
        """Move to a problem whose leading coordinates are the `kept` ones of this one."""
        self.problem = problem
        if self._curvature_offers.carry:
            self._curvature_offers.carry(problem, kept)
        else:
            self._curvature = None
