"""What `converged` and `certified` promise, and where a run may begin."""

import time

import numpy as np
import pytest
from scipy.special import expit

import pqframe
from pqframe.solver.loop import PythonSolver
from pqframe.sources import prepare

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 40))
Y = X[:, :3] @ [2.0, -1.0, 0.5] + RNG.normal(size=60)


class Quadratic:
    """Zero at zero, so negative at the optimum."""

    H, c = X.T @ X / 60, RNG.normal(size=40)

    def value(self, x):
        return x @ self.H @ x / 2 - self.c @ x

    def gradient(self, x):
        return self.H @ x - self.c

    def conjugate(self, u):
        return (u + self.c) @ np.linalg.solve(self.H, u + self.c) / 2


@pytest.mark.parametrize(
    "solve",
    [
        lambda tol: pqframe.minimize(Quadratic(), "l1", np.zeros(40), lam=0.1, tol=tol),
        lambda tol: pqframe.solve(X[:, :15] / 100, loss="logdet", lam_ratio=0.1, tol=tol),
    ],
    ids=["quadratic", "logdet"],
)
def test_tol_counts_when_the_objective_is_negative(solve):
    loose, tight = solve(1e-2), solve(1e-10)
    assert tight.objective < 0 and loose.iterations < tight.iterations
    assert loose.certified and loose.objective - tight.objective <= 1e-2 * abs(loose.objective)
    assert tight.certified and tight.gap <= 1e-10 * abs(tight.objective)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("condition", [1e6, 1e8])
def test_without_a_gap_a_slow_descent_is_followed_to_its_end(condition, seed):
    rng = np.random.default_rng(seed)
    U, V = (np.linalg.qr(rng.normal(size=(rows, 10)))[0] for rows in (30, 10))
    A = U * np.geomspace(1, condition**-0.5, 10) @ V
    b = 10 * A @ rng.normal(size=10) + 0.01 * rng.normal(size=30)

    def squares(x):
        return (A @ x - b) @ (A @ x - b) / 2, A.T @ (A @ x - b)

    result = pqframe.minimize(squares, "none", np.zeros(10))
    assert result.objective == pytest.approx(np.linalg.lstsq(A, b, rcond=None)[1][0] / 2, rel=1e-6)
    assert result.converged and not result.certified and "only stationary" in result.message


def test_certified_needs_convergence_and_a_gap_within_tol():
    result = pqframe.solve(X, Y, loss="lasso")
    assert result.certified and "certified" in result.message
    with pytest.warns(pqframe.ConvergenceWarning):
        assert not pqframe.solve(X, Y, loss="lasso", max_iter=0).certified
    by_paper = pqframe.solve(X, Y, loss="lasso", method="pga", tol=1e-3)
    assert by_paper.converged and by_paper.gap > 1e-3 * by_paper.objective
    assert not by_paper.certified and "only stationary" in by_paper.message
    assert pqframe.solve(X, Y, loss="lasso", method="pga", lam_ratio=2).certified


@pytest.mark.parametrize(
    "free", [pqframe.create("regularizer", "l1", weights=[0] * 39 + [1]), "fused"]
)
def test_the_null_model_heeds_the_time_limit(monkeypatch, free):
    """On a clock that only the loss moves, by a second a call."""
    clock = [1.0]

    class Slow(pqframe.PointwiseLoss):
        def value(self, z, y):
            clock[0] += 1
            return np.logaddexp(0, z) - y * z

        def derivative(self, z, y):
            return expit(z) - y

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    with pytest.warns(pqframe.ConvergenceWarning):  # the free columns separate the classes
        labels = 1.0 * (X[:, :39].sum(axis=1) > -X[:, 39] * (free == "fused"))
        result = pqframe.solve(X, labels, loss=Slow(), regularizer=free, time_limit=5)
    assert result.status == "time_limit" and result.seconds < 15


def test_the_loop_can_begin_at_any_point():
    wide = np.c_[X, RNG.normal(size=(60, 400))]
    ready = prepare(wide, Y, loss="lasso", tol=1e-10)
    solver = PythonSolver(ready.problem, ready.null, ready.null, ready.settings)
    first = solver.run(0.3)
    answer = solver.point.x
    for x, at_once in ((answer + 1, False), (answer, True)):
        solver.start_from(solver.problem.evaluate(x))
        again = solver.run(0.3)
        assert again.x == pytest.approx(first.x, abs=1e-7)
        assert (again.iterations == 0) == at_once
