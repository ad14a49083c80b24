"""Progress, limits, Ctrl-C and a loss's own exceptions, while the loop is in C."""

import signal

import numpy as np
import pytest

import pqframe
from oracle import make_problem, objective

X, Y = make_problem("lasso", 50, 120)


class Squared(pqframe.PointwiseLoss):
    """Calls `event` at its nth value."""

    def __init__(self, nth=0, event=None):
        self.calls, self.nth, self.event = 0, nth, event

    def value(self, z, y):
        self.calls += 1
        if self.calls == self.nth:
            self.event()
        return (z - y) ** 2 / 2

    def derivative(self, z, y):
        return z - y

    def conjugate(self, u, y):
        return u * (u / 2 + y)


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


def test_progress_hears_of_each_point_once(compiled_only):
    heard = []
    pqframe.path(X, Y, loss="lasso", n_lams=20, progress=lambda *counts: heard.append(counts))
    assert [done for done, _ in heard if done] == list(range(1, 21))


def test_ctrl_c_between_points_keeps_those_that_are_done(compiled_only):
    def progress(done, total):
        if done == 7:
            ctrl_c()

    with pytest.warns(pqframe.ConvergenceWarning, match="interrupted"):
        path = pqframe.path(X, Y, loss="lasso", n_lams=20, progress=progress)
    assert path.status == "interrupted" and 7 <= len(path) <= 8
    assert path.objectives[:7] == pytest.approx(
        pqframe.path(X, Y, loss="lasso", n_lams=20).objectives[:7]
    )


def test_ctrl_c_within_a_step_returns_a_point_with_its_own_objective(compiled_only):
    counted = Squared()
    pqframe.solve(X, Y, loss=counted, lam=0.01)
    with pytest.warns(pqframe.ConvergenceWarning, match="interrupted"):
        result = pqframe.solve(X, Y, loss=Squared(counted.calls - 2, ctrl_c), lam=0.01)
    assert result.x.any() and not result.certified
    assert result.objective == pytest.approx(objective(X, Y, "lasso", 0.01, result))


def test_an_exception_in_a_loss_comes_through_c(compiled_only):
    with pytest.raises(ZeroDivisionError):
        pqframe.path(X, Y, loss=Squared(40, lambda: 1 / 0))


def test_a_loss_may_itself_run_a_solve(compiled_only):
    nested = Squared(40, lambda: pqframe.solve(X, Y, loss=Squared(), lam=0.1))
    path = pqframe.path(X, Y, loss=nested, n_lams=30)
    assert nested.calls > 40
    assert (path.objectives == pqframe.path(X, Y, loss=Squared(), n_lams=30).objectives).all()


def test_max_iter_ends_a_solve_with_a_true_gap(compiled_only):
    with pytest.warns(pqframe.ConvergenceWarning, match="max_iter"):
        early = pqframe.solve(X, Y, loss="lasso", lam=0.01, max_iter=2)
    best = pqframe.solve(X, Y, loss="lasso", lam=0.01)
    assert early.iterations == 2 and not early.certified
    assert 0 < early.objective - best.objective <= early.gap


def test_the_time_limit_ends_a_path(compiled_only):
    with pytest.warns(pqframe.ConvergenceWarning, match="time_limit"):
        path = pqframe.path(X, Y, loss="lasso", lams=np.geomspace(0.1, 0.01, 9), time_limit=1e-9)
    assert path.status == "time_limit" and len(path) == 1


def test_a_tolerance_near_rounding_is_finished_by_the_python_loop():
    result = pqframe.solve(X, 1e6 + X[:, 0], loss="lasso", lam=1e-7, tol=1e-12)
    assert result.certified
    assert [entry.iteration for entry in result.history] == list(range(result.iterations + 1))


def test_a_path_on_separable_classes_converges_after_it_is_handed_over():
    x = np.random.default_rng(0).normal(size=(200, 1)).round(3)
    options = {"loss": "multinomial", "standardize": True, "lam_ratio": 1e-9, "n_lams": 40}
    assert pqframe.path(x, np.digitize(x[:, 0], [-1, 0]), **options).converged
