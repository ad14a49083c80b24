"""Checks of an acceptance test, with or without a memory."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pqframe.contracts.capabilities import defines
from pqframe.contracts.steps import AcceptanceCapabilities
from pqframe.linalg.forms import DiagonalForm
from pqframe.problem.composite import Point, Problem
from pqframe.solver.step import Retry, Trial
from pqframe.testing.planted import planted_problems
from pqframe.testing.probes import unchanged
from pqframe.testing.report import Checklist, Skip, Violation
from pqframe.testing.runs import SIMPLE_HESSIANS, Runs
from pqframe.testing.samples import Sample

# From far too short to far too long.
_STEPS = np.geomspace(1e-3, 1e3, 60)
_WALK_LENGTH = 12


def check_acceptance(checks: Checklist, acceptance: Any, sample: Sample) -> None:
    offers = AcceptanceCapabilities.of(acceptance)
    problems = [planted.solver().problem for planted in list(planted_problems(12, sample.rng))[:2]]
    starts = [(p, p.evaluate(0.3 * sample.rng.normal(size=p.size))) for p in problems]
    verdicts: list[tuple[Trial, bool]] = []

    def fresh() -> Any:
        judge = offers.new_judge() if offers.new_judge else acceptance
        if not defines(judge, "judge"):
            raise Violation(f"new_judge must return an object with judge, not {judge!r:.60}.")
        return judge

    def calls() -> str:
        for problem, base in starts:
            verdicts.extend((trial, _accepts(fresh(), trial)) for trial in _trials(problem, base))
        return "It returns None or a valid Retry, and changes nothing."

    def memory() -> str:
        if not offers.new_judge:
            raise Skip("No new_judge. It would let the test remember the steps of one solve.")
        for problem, base in starts:
            if _walk(fresh(), problem, base) != _walk(fresh(), problem, base):
                raise Violation(
                    "Two judges from new_judge treat the same steps differently. Each needs a "
                    "memory of its own: look for a list on the class or on the part."
                )
        return "F stays below its start, and each solve has its own memory."

    def majorizes() -> None:
        if not offers.majorizes:
            raise Skip("Not claimed. It would unlock the accelerated driver.")
        walked = [step for start in starts for step in _walked(fresh(), *start)]
        for trial in [trial for trial, accepted in verdicts if accepted] + walked:
            if trial.excess > 1e-12:
                raise Violation(
                    f"majorizes is True, but it accepts a step with F - Q = {trial.excess:.4g} > 0."
                )

    if checks.run("calls", calls):
        checks.run("verdicts", _first_verdicts, verdicts)
        checks.run_if_clean("memory", memory)
        checks.run("majorizes", majorizes)
        Runs("acceptance", acceptance, sample, hessian=SIMPLE_HESSIANS).check(checks)


def _trials(problem: Problem, base: Point) -> Iterator[Trial]:
    """Proximal gradient steps: one that overflowed, and then from the longest to the shortest."""
    for step in _STEPS[::-1]:
        u = problem.penalty.prox(base.x - step * base.gradient, step)
        form, point = DiagonalForm(np.full(problem.size, 1 / step)), problem.evaluate(u)
        if step == _STEPS[-1]:
            yield Trial(problem, base, problem.point(u, math.inf, point.state), form)
        yield Trial(problem, base, point, form)


def _accepts(judge: Any, trial: Trial) -> bool:
    arrays = {"trial.base.x": trial.base.x, "trial.point.x": trial.point.x}
    with unchanged("judge", **arrays, **{"trial.base.gradient": trial.base.gradient}):
        retry = judge.judge(trial)
    if not (retry is None or isinstance(retry, Retry)):
        raise Violation(f"judge must return None to accept, or a Retry, not {retry!r}.")
    if retry is not None and not 0 < retry.factor < 1:
        raise Violation(
            f"A Retry's factor must be between 0 and 1, but is {retry.factor} for a trial "
            f"with actual = {trial.actual:.4g}."
        )
    return retry is None


def _first_verdicts(verdicts: list[tuple[Trial, bool]]) -> str:
    """With nothing to remember yet, every test must be monotone."""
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


def _walked(judge: Any, problem: Problem, point: Point) -> Iterator[Trial]:
    """Each time, the longest step that the judge accepts."""
    for _ in range(_WALK_LENGTH):
        trial = next((trial for trial in _trials(problem, point) if _accepts(judge, trial)), None)
        if trial is None:
            return
        yield trial
        point = trial.point


def _walk(judge: Any, problem: Problem, start: Point) -> list[float]:
    objectives = []
    for trial in _walked(judge, problem, start):
        objectives.append(reached := trial.point.objective)
        if not reached <= start.objective:
            raise Violation(
                f"At step {len(objectives)} it lets F rise to {reached:.7g}, above the "
                f"{start.objective:.7g} of the start. Compare with objectives that were accepted."
            )
    return objectives
