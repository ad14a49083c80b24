"""Checks of a Hessian model, along a made-up run of steps."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from pqframe.contracts.forms import FormCapabilities, HessianStateCapabilities
from pqframe.linalg.native import Array
from pqframe.problem.composite import Point, Problem
from pqframe.testing import forms
from pqframe.testing.planted import Planted
from pqframe.testing.probes import differs, invoke, unchanged
from pqframe.testing.report import Checklist, Skip, Violation
from pqframe.testing.runs import Runs, during
from pqframe.testing.samples import Sample

# A length of zero happens when a solve is at its optimum.
_LENGTHS = (0.3, 0.1, 0.3, 0.0, 0.03, 0.2, *[0.1] * 7, 1e-4)


@attrs.frozen(eq=False)
class _Seen:
    when: str
    form: Any
    matrix: Array


def check_hessian(checks: Checklist, hessian: Any, sample: Sample) -> None:
    runs, rng = Runs("hessian", hessian, sample), sample.rng
    seen: list[_Seen] = []

    def calls() -> str:
        for case in runs.accepted:
            problem = case.problem.solver().problem
            with during(case.name):
                state = hessian.start(problem, rng)
                seen.extend(_walk(state, problem, rng, case.name))
        return "Shapes are right, inputs are not changed."

    def each(check: Callable[[Array], None]) -> None:
        for one in seen:
            with during(one.when):
                check(one.matrix)

    def diagonal() -> None:
        if not (offered := [one for one in seen if FormCapabilities.of(one.form).diagonal]):
            raise Skip("The form has none. It would precondition the subsolver 'fista'.")
        for one in offered:
            with during(one.when):
                forms.true_diagonal(one.form, forms.matrix_of(one.form, len(one.matrix)))

    def stable() -> str:
        for one in seen:
            if differs(forms.matrix_of(one.form, len(one.matrix)), one.matrix, 1e-12).any():
                raise Violation(
                    f"On {one.when}: the form was changed after it had been handed out. Drivers "
                    "take the same object to be the same H, so make a new form from new arrays."
                )
        return "No form changes once it is handed out."

    if checks.run("calls", calls):
        checks.run("symmetry", each, forms.symmetric)
        checks.run("definiteness", each, forms.positive_definite)
        checks.run("diagonal", diagonal)
        checks.run("old forms", stable)
        checks.run_if_clean("carry", lambda: _carry(hessian, runs.accepted[0].problem, rng))
        runs.check(checks)


def _form(state: Any, point: Point, when: str) -> _Seen:
    with unchanged("form", **{"point.x": point.x, "point.gradient": point.gradient}):
        form = state.form(point)
    return _Seen(when, form, forms.matrix_of(form, len(point.x)))


def _walk(state: Any, problem: Problem, rng: np.random.Generator, where: str) -> Iterator[_Seen]:
    old = problem.evaluate(np.zeros(problem.size))
    yield _form(state, old, f"{where}, at the start")
    for count, length in enumerate(_LENGTHS, 1):
        # The first coordinates stay put, as most do under a sparse penalty.
        move = rng.normal(size=problem.size) * (np.arange(problem.size) >= problem.size // 4)
        new = problem.evaluate(old.x + length * move)
        arrays = {"old.x": old.x, "old.gradient": old.gradient}
        with unchanged("update", **arrays, **{"new.x": new.x, "new.gradient": new.gradient}):
            state.update(old, new)
        yield _form(state, new, f"{where}, after step {count}{' of length zero' * (not length)}")
        old = new


def _carry(hessian: Any, planted: Planted, rng: np.random.Generator) -> str:
    whole = planted.solver().problem
    layout, order = whole.penalty.layout, rng.permutation(whole.coefficients)
    columns = order[: len(order) // 3 + 1]
    problem = whole.restrict(columns)
    state = hessian.start(problem, rng)
    if not HessianStateCapabilities.of(state).carry:
        raise Skip("Not defined. The model starts afresh with each working set.")
    stay = np.flatnonzero(np.arange(len(columns)) % 4 != 1)
    grown = whole.restrict(np.concatenate((columns[stay], order[len(columns) :])))
    list(_walk(state, problem, rng, ""))
    invoke(state, "carry", problem=grown, kept=layout.coordinates(stay))
    with during(f"a move from {problem.size} coordinates to {grown.size}"):
        for one in _walk(state, grown, rng, ""):
            forms.symmetric(one.matrix)
            forms.positive_definite(one.matrix)
    return "The form stays valid on a new working set."
