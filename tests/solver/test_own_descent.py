"""A third party's form with its own `descend`, and no `stiffened`."""

import numpy as np
import pytest

import oracle
import pqframe


class SoftDiagonal:
    """Far too soft, so that steps are rejected."""

    def __init__(self, entries):
        self.entries = entries

    def matvec(self, v):
        return self.entries * v

    def descend(self, model, schedule):
        assert model.form is self
        return model.penalty.prox(model.center - model.gradient / self.entries, 1 / self.entries)


class Soft:
    """With `fresh`, each step has a new form, so a retry shifts it and does not scale it."""

    def __init__(self, fresh):
        self.fresh = fresh

    def start(self, problem, rng):
        self.entries = np.linspace(1, 2, problem.size) / 1000
        self.first = SoftDiagonal(self.entries)
        return self

    def form(self, point):
        return SoftDiagonal(self.entries) if self.fresh else self.first

    def update(self, old, new):
        pass


@pytest.mark.parametrize("fresh", [False, True])
@pytest.mark.parametrize("acceptance", ["strict", "relaxed"])
def test_it_survives_a_retry(acceptance, fresh):
    X, y = oracle.make_problem("logistic", rows=100, columns=8, density=1)
    parts = {"hessian": Soft(fresh), "subsolver": "cd", "acceptance": acceptance}
    result = pqframe.solve(X, y, loss="logistic", lam=0.01, **parts)
    assert result.evaluations > result.iterations
    assert result.objective == pytest.approx(oracle.optimum(X, y, "logistic", 0.01), rel=2e-6)
