import pickle
import time
import tracemalloc

import numpy as np
import pytest
import scipy.sparse

import pqframe
from oracle import make_problem, objective, optimum
from pqframe import ConvergenceWarning, InputError


@pytest.mark.parametrize("loss", ["lasso", "logistic", "poisson"])
@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.csr_array])
def test_points_match_cvxpy(loss, storage):
    X, y = make_problem(loss)
    path = pqframe.path(storage(X), y, loss=loss, n_lams=12, tol=1e-8)
    assert path.converged and path.statuses == ["converged"] * 12
    for i in (1, 6, 11):
        best = optimum(X, y, loss, path.lams[i])
        assert objective(X, y, loss, path.lams[i], path[i]) == pytest.approx(best, rel=1e-7)
        assert path.objectives[i] - path.gaps[i] <= best + 1e-9


def test_screening_loses_no_column_of_a_wide_problem():
    X, y = make_problem("lasso", rows=40, columns=1500)
    for point in pqframe.path(X, y, loss="lasso", n_lams=15, lam_ratio=0.02, tol=1e-10):
        pull = X.T @ (y - X @ point.x - point.intercept) / len(y)
        assert np.abs(pull).max() <= point.lam * (1 + 1e-6)


def test_the_grid_starts_where_the_first_coefficient_enters():
    X, y = make_problem("lasso")
    path = pqframe.path(X, y, loss="lasso")
    largest = np.abs(X.T @ (y - y.mean())).max() / len(y)
    np.testing.assert_allclose(path.lams, np.geomspace(largest, largest / 1000, 100))
    assert path.nonzeros[0] == 0 < path.nonzeros[1]


@pytest.mark.parametrize("size", [1e-4, 1e4])
def test_the_ridge_grid_runs_from_nearly_zero_to_nearly_unpenalised(size):
    X, y = make_problem("lasso")
    path = pqframe.path(X, size * y, loss="lasso", regularizer="ridge", n_lams=3)
    free = np.linalg.lstsq(X - X.mean(0), size * y, rcond=None)[0]
    shares = [np.linalg.norm(point.x) / np.linalg.norm(free) for point in path]
    assert shares[0] < 0.01 and shares[-1] > 0.98


def test_a_constant_target_gives_zeros_throughout():
    X, _ = make_problem("lasso")
    path = pqframe.path(X, np.full(len(X), 3.0), loss="lasso", n_lams=4)
    assert not path.nonzeros.any() and path.intercepts == pytest.approx(3.0)


def test_the_arrays_agree_with_the_points():
    X, y = make_problem("lasso")
    labels = np.digitize(y, np.quantile(y, [0.3, 0.7]))
    lams = np.array([0.02, 0.2, 0.05])
    path = pickle.loads(pickle.dumps(pqframe.path(X, labels, loss="multinomial", lams=lams)))
    assert path.lams.tolist() == [0.2, 0.05, 0.02] and lams[0] == 0.02
    for i, point in enumerate(path):
        assert point.x.shape == (12, 3) and point.nonzeros == path.nonzeros[i]
        np.testing.assert_array_equal(path.coefficients.toarray()[i], point.x.ravel())
        np.testing.assert_array_equal(path.intercepts[i], point.intercept)
    assert path[-1].lam == 0.02


def test_coefficients_are_not_held_densely():
    rng = np.random.default_rng(0)
    entries = rng.normal(size=900), (rng.integers(30, size=900), rng.integers(50_000, size=900))
    X, y = scipy.sparse.csc_array(entries, shape=(30, 50_000)), rng.normal(size=30)
    pqframe.solve(X, y, loss="lasso", lam_ratio=0.5)  # so that imports are not counted
    tracemalloc.start()
    path = pqframe.path(X, y, loss="lasso", n_lams=20, lam_ratio=0.5)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert path.nonzeros[-1] > 0 and held < 4 * 8 * 50_000


def test_one_warning_covers_every_unconverged_point():
    X, y = make_problem("logistic")
    with pytest.warns(ConvergenceWarning, match="of 6 solves: 5 max_iter") as caught:
        path = pqframe.path(X, y, n_lams=6, max_iter=1, tol=1e-13)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert len(path) == 6 and path.status == "max_iter"


@pytest.mark.parametrize("status", ["interrupted", "stopped"])
def test_the_point_that_ends_the_path_is_kept(status):
    def callback(progress):
        if progress.nonzeros > 5 and status == "interrupted":
            raise KeyboardInterrupt
        return progress.nonzeros > 5

    with pytest.warns(ConvergenceWarning, match="not reached"):
        path = pqframe.path(*make_problem("logistic"), n_lams=10, tol=1e-12, callback=callback)
    assert path.status == path.statuses[-1] == status and 1 < len(path) < 10
    assert path.nonzeros[-1] > 5


def test_ctrl_c_between_points_keeps_them():
    def progress(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.warns(ConvergenceWarning, match="interrupted"):
        path = pqframe.path(*make_problem("logistic"), progress=progress)
    assert path.status == "interrupted" and path.statuses == ["converged"] * 3


def test_the_time_limit_covers_the_whole_path():
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        path = pqframe.path(
            *make_problem("logistic"), time_limit=0.05, progress=lambda *_: time.sleep(0.02)
        )
    assert path.status == "time_limit" and len(path) <= 3


def test_progress(capsys):
    calls = []
    pqframe.path(*make_problem("logistic"), n_lams=3, progress=lambda *call: calls.append(call))
    assert calls == [(1, 3), (2, 3), (3, 3)]
    pqframe.path(*make_problem("logistic"), n_lams=3, progress=True)
    printed = capsys.readouterr()
    assert "3/3" in printed.err and not printed.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lams": []}, "one or more"),
        ({"lams": [0.1, -1]}, "negative"),
        ({"lams": [np.nan]}, "NaN"),
        ({"lams": [0.1], "lam_ratio": 0.1}, "not both"),
        ({"lam": 0.1}, "takes lams"),
        ({"n_lams": 0}, "at least 1"),
        ({"n_lams": 2.5}, "whole number"),
        ({"lam_ratio": 0}, "above 0"),
        ({"lam_ratio": 2}, "at most 1"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        pqframe.path(*make_problem("logistic"), **options)
