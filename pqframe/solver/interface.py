"""All that `solve`, `path` and cross-validation see of a solver."""

from collections.abc import Callable
from typing import Protocol

from pqframe.linalg.native import Indices
from pqframe.problem.composite import Point, Problem
from pqframe.problem.penalty.base import Penalty
from pqframe.solver.result import Result
from pqframe.solver.settings import Settings


class Solver(Protocol):
    """Solves one problem at one lam after another, each warm from the last."""

    @property
    def settings(self) -> Settings: ...

    @property
    def problem(self) -> Problem: ...

    @property
    def null(self) -> Point:
        """The best point with the least coefficients, against which optimality is measured."""

    def lam_max(self) -> float:
        """The least lam at which every penalised coefficient is zero."""

    def run(self, lam: float, started: float | None = None) -> Result:
        """Iterate until there is a status. `started` is when the clock began."""

    def support(self, result: Result) -> Indices:
        """Where the last run's coefficients, flattened, are not zero."""


class SteerableSolver(Solver, Protocol):
    """One that another solver can drive through a sequence of related problems."""

    @property
    def point(self) -> Point:
        """Where the last run ended, as a point of the whole problem."""

    def set_penalty(self, penalty: Penalty) -> None:
        """Go on with another penalty of the same layout."""

    def run(
        self, lam: float, started: float | None = None, limits: Settings | None = None
    ) -> Result:
        """`limits` has a tolerance, limits and a callback for this run alone."""


#: From a problem, its null point, a starting point and the settings.
SteerableFactory = Callable[[Problem, Point, Point, Settings], SteerableSolver]
