"""On a wide path, most passes skip columns. No proof may rest on that."""

import functools

import numpy as np
import pytest
import scipy.sparse
from scipy.special import expit

import pqframe
from pqframe.screening.shortlist import Screen

python_path = functools.partial(pqframe.path, method="auto:compiled_loop=false")
ROWS, COLUMNS = 60, 1200
LAMS = {
    "even": np.geomspace(1, 0.05, 60),
    "with jumps": np.r_[np.geomspace(1, 0.7, 15), np.geomspace(0.3, 0.2, 15), 0.2, 0.03],
}


def wide(loss, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.gamma(2, size=(ROWS, COLUMNS)) * (rng.random((ROWS, COLUMNS)) < 0.4)
    X *= 10 ** rng.uniform(-0.3, 0.3, COLUMNS)
    z = X[:, :6] @ rng.normal(size=6) + rng.normal(size=ROWS)
    return X, z if loss == "lasso" else (z > np.median(z)) * 1.0, rng.uniform(0.2, 3, ROWS)


@pytest.fixture
def skipped(monkeypatch):
    """For each pass that is a proof, the most that a column left out wants to leave zero."""
    urges, current = [], Screen.scan

    def checked(self, *arguments):
        space, made = current(self, *arguments)
        whole = space.whole
        if space.scope is not whole and made.least_lam <= whole.penalty.lam:
            scores, gradient = np.empty(whole.size), whole.smooth.gradient(made.state)
            whole.penalty.measure(np.zeros(whole.size), gradient, whole.smooth.units, 0.0, scores)
            urges.append(np.delete(scores[-COLUMNS:], space.scope.positions).max())
        return space, made

    monkeypatch.setattr(Screen, "scan", checked)
    return urges


@pytest.mark.parametrize("loss", ["lasso", "logistic"])
@pytest.mark.parametrize("spacing", LAMS)
@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.csr_array, scipy.sparse.csc_array])
def test_every_point_is_optimal_on_all_columns(skipped, loss, spacing, storage):
    X, y, weights = wide(loss)
    shares = weights / weights.sum()
    lams = np.abs(X.T @ (shares * (y - shares @ y))).max() * LAMS[spacing]
    path = python_path(storage(X), y, loss=loss, lams=lams, sample_weight=weights, tol=1e-10)
    assert path.converged and len(skipped) > 10 and max(skipped) <= 0
    for point in path:
        z = X @ point.x + point.intercept
        pull = X.T @ (shares * (y - (z if loss == "lasso" else expit(z))))
        assert np.abs(pull).max() <= point.lam * (1 + 1e-6)
        support = point.x != 0
        assert pull[support] == pytest.approx(point.lam * np.sign(point.x[support]), rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"standardize": True},
        {"intercept": False},
        {"regularizer": "elastic-net:l1_ratio=0.7"},
        {"regularizer": "l1:lower=0"},
        {"regularizer": "l1:lower=-0.1,upper=0.2"},
        {"hessian": "lbfgs"},
    ],
    ids=str,
)
@pytest.mark.parametrize("loss", ["lasso", "logistic", "huber"])
def test_gaps_bound_the_distance_to_cold_solves(skipped, loss, options):
    X, y, _ = wide("logistic" if loss == "logistic" else "lasso", seed=1)
    path = python_path(X, y, loss=loss, n_lams=50, lam_ratio=0.1, tol=1e-4, **options)
    assert path.converged and len(skipped) > 10 and max(skipped) <= 0
    for i in range(3, 50, 9):
        cold = pqframe.solve(X, y, loss=loss, lam=path.lams[i], tol=1e-10, **options)
        assert -1e-9 <= path.objectives[i] - cold.objective <= path.gaps[i] + 1e-12


def test_a_path_may_fall_from_a_shortlist_to_no_penalty(skipped):
    X, y, _ = wide("lasso")
    lams = np.r_[pqframe.solve(X, y, loss="lasso", lam_ratio=1).lam * LAMS["even"][:8], 0]
    last = python_path(X, y, loss="lasso", lams=lams)[-1]
    assert skipped and X @ last.x + last.intercept == pytest.approx(y, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("sign", "regularizer"), [(1, "l1:lower=0"), (-1, "l1:upper=0")])
def test_columns_that_pushed_against_a_bound_can_enter_after_a_jump(seed, sign, regularizer):
    rng = np.random.default_rng(seed)
    common, X = rng.normal(size=50), rng.normal(size=(50, 600))
    X[:, 20:] += common[:, None]
    y = sign * (X[:, :5].sum(axis=1) - common + rng.normal(size=50))
    options = {"loss": "lasso", "regularizer": regularizer}
    lams = pqframe.solve(X, y, lam_ratio=1, **options).lam * np.array([0.9, 0.89, 0.01])
    last = python_path(X, y, lams=lams, **options)[-1]
    pull = sign * X.T @ (y - X @ last.x - last.intercept) / len(y)
    assert last.converged and pull.max() <= 1.01 * last.lam
