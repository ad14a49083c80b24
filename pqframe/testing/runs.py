"""Whole solves with one part in its slot."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from pqframe.solver.result import Result
from pqframe.testing.planted import Planted, planted_problems
from pqframe.testing.report import Checklist, Violation, raised
from pqframe.testing.samples import Sample

_COLUMNS, _MOST_COLUMNS = 32, 300
SIMPLE_HESSIANS = {"a diagonal form": "identity", "a low-rank form": "lbfgs"}


@contextmanager
def during(situation: str) -> Iterator[None]:
    """Says in which situation the body failed."""
    try:
        yield
    except Exception as error:
        reason = error if isinstance(error, Violation) else raised(error)
        raise Violation(f"On {situation}: {reason}") from None


@attrs.frozen(eq=False)
class Case:
    """A problem, and the parts that the one under test has for company."""

    name: str
    problem: Planted
    company: dict[str, Any]


class Runs:
    """A part may refuse any case, but must solve each one that it accepts."""

    def __init__(self, kind: str, part: Any, sample: Sample, **company: dict[str, Any]) -> None:
        """`company` gives, for other slots, the parts to try it with, by their descriptions."""
        self._kind, self._part, self._sample, self._company = kind, part, sample, company
        self._refusals: list[str] = []

    def _cases(self, columns: int) -> Iterator[Case]:
        for problem in planted_problems(columns, self._sample.rng):
            if not self._company:
                yield Case(problem.name, problem, {})
            for slot, parts in self._company.items():
                for name, part in parts.items():
                    yield Case(f"{problem.name}, with {name}", problem, {slot: part})

    @functools.cached_property
    def accepted(self) -> list[Case]:
        reasons = []
        sizes = map(math.prod, self._sample.shapes(self._part, (_COLUMNS,)))
        for columns in [size for size in sizes if size <= _MOST_COLUMNS] or [_COLUMNS]:
            accepted, self._refusals = [], []
            for case in self._cases(columns):
                with during(case.name):
                    reason = case.problem.refusal(**case.company, **{self._kind: self._part})
                if reason is None:
                    accepted.append(case)
                else:
                    self._refusals.append(reason)
            if accepted:
                return accepted
            reasons += self._refusals
        raise Violation(f"It could not be tried on any problem. {reasons[0]}")

    def _solve(self, case: Case, part: Any) -> Result:
        return case.problem.solve(**case.company, **{self._kind: part})

    def watch(self, spy: Any) -> None:
        """Solve each case with a stand-in that raises at the first call that breaks a rule."""
        for case in self.accepted:
            with during(case.name):
                case.problem.solve(**case.company, **{self._kind: spy}, max_iter=40)

    def check(self, checks: Checklist) -> None:
        checks.run_if_clean("optimum", self._optimum)
        checks.run_if_clean("repeatability", self._repeatability)

    def _optimum(self) -> str:
        for case in self.accepted:
            with during(case.name):
                case.problem.reached(self._solve(case, self._part))
        refused = f", and refuses {len(self._refusals)}" if self._refusals else ""
        return f"It reaches the known optimum in {len(self.accepted)} cases{refused}."

    def _repeatability(self) -> None:
        for case in self.accepted[:2]:
            first, second = (self._solve(case, self._part) for _ in range(2))
            if first.iterations != second.iterations or not np.array_equal(first.x, second.x):
                raise Violation(
                    "Two solves with one seed differ. Keep nothing on the part between calls, "
                    "and draw random numbers only from the rng that it is given."
                )
