"""Time logistic regression on text at LIBLINEAR's default, C = 1, to (F - F*) / F* <= 1e-6.

The penalty is ridge, or L1. Like LIBLINEAR's default, the model has no intercept.
"""

import functools
from collections.abc import Iterator
from typing import Any

import attrs
import cases
import numpy as np
import scipy.sparse as sp
from liblinear import liblinearutil
from timing import Fit, report, time_to_accuracy

# LIBLINEAR's numbers for its solvers of each problem: for ridge, the primal and the dual.
SOLVERS = {"ridge": (0, 7), "l1": (6,)}


def ours(case: cases.Case, **options: Any) -> Iterator[Fit]:
    yield lambda tol: case.solve(tol=tol, **options).x


def liblinear(case: cases.Case, regularizer: str) -> Iterator[Fit]:
    problem = liblinearutil.problem(case.y, sp.csr_matrix(case.X))

    def fit(solver: int, tol: float) -> Any:
        model = liblinearutil.train(problem, f"-q -s {solver} -c 1 -e {tol}")
        return model.get_labels()[0] * np.ctypeslib.as_array(model.w, case.X.shape[1:])

    for solver in SOLVERS[regularizer]:
        yield functools.partial(fit, solver)


def race(case: cases.Case, regularizer: str) -> None:
    def objective(w: Any) -> float:
        penalty = w @ w / 2 if regularizer == "ridge" else np.abs(w).sum()
        return case.objective(w, 0.0, 0.0) + case.lam * penalty

    optimum = objective(case.solve(regularizer=regularizer, tol=1e-10).x)
    entrants = {
        "pqframe": ours(case, regularizer=regularizer),
        "pqframe one thread": ours(case, regularizer=regularizer, threads=1),
        "liblinear": liblinear(case, regularizer),
    }
    outcomes = {
        name: time_to_accuracy(ways, lambda w: objective(w) / optimum - 1, 40)
        for name, ways in entrants.items()
    }
    report(f"{case.name} {regularizer}", outcomes)


def main() -> None:
    for case in cases.chosen(
        cases.parser(__doc__).parse_args(), ["farm-ads", "newsgroups"], ["text"]
    ):
        for regularizer in SOLVERS:
            race(attrs.evolve(case, lam=1 / len(case.y), intercept=False), regularizer)


if __name__ == "__main__":
    main()
