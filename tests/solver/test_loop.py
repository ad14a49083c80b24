"""Statuses, history, callbacks and warm starts."""

import warnings

import numpy as np
import pytest
import scipy.sparse

import oracle
import pqframe
from pqframe.parts import Method, Plan

X, Y = oracle.make_problem("logistic", rows=100, columns=400)
PYTHON_LOOP = "auto:compiled_loop=false"


def unconverged(status, **options):
    with pytest.warns(pqframe.ConvergenceWarning, match=status):
        result = pqframe.solve(X, Y, lam=0.01, **options)
    assert (result.status, result.converged) == (status, False)
    assert oracle.objective(X, Y, "logistic", 0.01, result) == pytest.approx(result.objective)
    return result


def test_limits():
    assert unconverged("max_iter", max_iter=2).iterations == 2
    at_once = unconverged("time_limit", time_limit=0)
    assert (at_once.iterations, at_once.optimality) == (0, pytest.approx(1))


def test_a_callback_sees_each_point_and_can_stop():
    seen = []
    result = unconverged("stopped", callback=lambda p: seen.append(p) or p.iteration == 3)
    assert [p.objective for p in seen] == [row.objective for row in result.history]
    for point in seen:
        assert oracle.objective(X, Y, "logistic", 0.01, point) == pytest.approx(point.objective)
        assert point.nonzeros == np.count_nonzero(point.x)


def test_ctrl_c_returns_the_best_point():
    objectives = []

    def interrupt(progress):
        objectives.append(progress.objective)
        if progress.objective > min(objectives):
            raise KeyboardInterrupt

    assert unconverged("interrupted", method="apga", callback=interrupt).objective == min(
        objectives
    )


def test_a_wrong_gradient_is_not_reported_as_converged():
    class Wrong(pqframe.PointwiseLoss):
        def value(self, z, y):
            return (z - y) ** 2 / 2

        def derivative(self, z, y):
            return y - z

    with pytest.warns(pqframe.ConvergenceWarning):
        assert pqframe.solve(X, Y, loss=Wrong(), lam=0.01, intercept=False).status == "stalled"


@pytest.mark.parametrize("loss", oracle.LOSSES)
@pytest.mark.parametrize("hessian", [None, "lbfgs"])
def test_tolerance_zero_ends_at_rounding_level(loss, hessian):
    X, y = oracle.make_problem(loss)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pqframe.ConvergenceWarning)
        result = pqframe.solve(X, y, loss=loss, tol=0, hessian=hessian)
    assert result.status in ("converged", "stalled")
    assert result.gap <= 1e-12 * abs(result.objective)


@pytest.mark.parametrize("standardize", [False, True])
def test_a_warm_start_at_the_answer_needs_no_iteration(standardize):
    first = pqframe.solve(X, Y, lam=0.01, standardize=standardize, tol=1e-9)
    again = pqframe.solve(X, Y, lam=0.01, standardize=standardize, x0=first)
    assert again.iterations == 0
    assert again.x == pytest.approx(first.x)


def test_default_lam_is_a_hundredth_of_the_least_that_zeroes_w():
    largest = np.abs(X.T @ (Y - Y.mean())).max() / 2 / len(Y)
    assert pqframe.solve(X, Y).lam == pytest.approx(largest / 100)


def test_auto_reports_its_choice():
    assert pqframe.solve(X, Y, loss="lasso").parts["hessian"] == "newton"
    wide, y = oracle.make_problem("logistic", rows=100, columns=3000)
    options = {"regularizer": "ridge", "tol": 1e-2}
    assert pqframe.solve(wide, y, **options).parts["hessian"] == "implicit-newton"
    assert pqframe.solve(wide, y, method=PYTHON_LOOP, **options).parts["hessian"] == "lbfgs"


def test_auto_buys_a_gram_matrix_for_a_lasso_path_but_not_for_one_fit():
    rng = np.random.default_rng(0)
    text = scipy.sparse.csc_array(rng.random((3000, 1500)) < 0.05, dtype=float)
    y = text[:, :300] @ rng.normal(size=300)
    last = pqframe.path(text, y, loss="lasso", lam_ratio=0.05, n_lams=60, method=PYTHON_LOOP)[-1]
    alone = pqframe.solve(text, y, loss="lasso", lam=last.lam, method=PYTHON_LOOP)
    assert (last.parts["hessian"], alone.parts["hessian"]) == ("newton", "lbfgs")
    assert last.objective == pytest.approx(alone.objective, rel=1e-6)


def test_a_method_may_make_new_parts_for_each_plan():
    starts = []

    class Counting:
        def start(self, problem, rng):
            starts.append(problem)
            return pqframe.create("hessian", "lbfgs").start(problem, rng)

    class Fresh(Method):
        working_sets = True

        def plan(self, problem):
            return Plan(
                hessian=Counting(), subsolver="cd", acceptance="armijo", driver="eta-relaxed"
            )

    assert pqframe.solve(X, Y, method=Fresh()).converged
    assert len(starts) == 1


def test_a_path_starts_each_point_from_a_prediction():
    lams = np.geomspace(0.05, 0.02, 12)
    path = pqframe.path(X, Y, lams=lams, hessian="lbfgs")
    for before, point in list(zip(path, list(path)[1:], strict=False))[-3:]:
        stale = oracle.objective(X, Y, "logistic", point.lam, before)
        assert point.history[0].objective - point.objective < (stale - point.objective) / 2
