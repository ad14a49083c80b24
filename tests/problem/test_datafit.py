"""A datafit of two methods gets everything. Least squares on whitened data is the reference."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

import pqframe

N, RHO = 90, 0.6
WHITEN = np.eye(N) - RHO * np.eye(N, k=-1)
rng = np.random.default_rng(0)
X = rng.normal(size=(N, 150)) * (rng.random((N, 150)) < 0.4) * rng.uniform(0.2, 5, 150)
Y = X[:, :3] @ [2.0, -1.0, 1.0] + 4 + np.linalg.solve(WHITEN, rng.normal(size=N))
OFFSET = rng.normal(size=N)


class Correlated(pqframe.Datafit):
    def whitened(self, r):
        return r - RHO * np.r_[0, r[:-1]]

    def value(self, z, y):
        return np.mean(self.whitened(z - y) ** 2) / 2

    def gradient(self, z, y):
        return self.whitened(self.whitened(z - y)[::-1])[::-1] / len(z)


class Bounded(Correlated):
    def lower_bound(self, y):
        return 0.0


class Complete(Correlated):
    quadratic = True

    def curvature_product(self, z, y, move):
        return self.gradient(move, 0)

    def conjugate(self, u, y):
        return u @ y + N * np.sum(np.linalg.solve(WHITEN.T, u) ** 2) / 2


class Rooted(Bounded):
    def curvature_root(self, z, y, moves):
        return moves @ WHITEN.T / np.sqrt(N)


@pytest.fixture(scope="module")
def optimum():
    w, b = cp.Variable(150), cp.Variable()
    misfit = cp.sum_squares(WHITEN @ (X @ w + b + OFFSET - Y)) / (2 * N)
    return cp.Problem(cp.Minimize(misfit + 0.1 * X.std(axis=0) @ cp.abs(w))).solve("CLARABEL")


@pytest.mark.parametrize("loss", [Correlated, Bounded, Complete, Rooted])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("hessian", [None, "newton", "lbfgs"])
def test_intercept_offset_and_standardize_match_cvxpy(optimum, loss, storage, hessian):
    options = {"offset": OFFSET, "standardize": True, "hessian": hessian}
    result = pqframe.solve(storage(X), Y, loss=loss(), lam=0.1, **options)
    assert result.objective == pytest.approx(optimum, rel=2e-6)
    assert (result.gap is None) == (loss is Correlated)
    if hessian == "newton":
        assert result.iterations < 15


def test_an_estimated_diagonal_does_not_spoil_an_exact_hessian():
    tall = np.random.default_rng(0).normal(size=(3000, 5))
    y = tall[:, 0] + np.sin(np.arange(3000))
    assert (
        pqframe.solve(tall + 1, y, loss=Correlated(), lam=0.01, hessian="sampled-newton").iterations
        < 4
    )


@pytest.mark.parametrize("loss", [Bounded, Complete])
@pytest.mark.parametrize("tol", [0.3, 1e-2, 1e-4])
def test_the_gap_bounds_the_error(optimum, loss, tol):
    options = {"offset": OFFSET, "standardize": True, "hessian": "identity", "tol": tol}
    result = pqframe.solve(X, Y, loss=loss(), lam=0.1, **options)
    assert result.objective - optimum <= result.gap + 1e-8 <= tol * result.objective + 1e-8


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e9])
def test_a_path_is_that_of_the_whitened_lasso_in_any_unit(unit):
    options = {"intercept": False, "n_lams": 6, "lam_ratio": 0.02}
    ours = pqframe.path(X, unit * Y, loss=Correlated(), **options)
    plain = pqframe.path(WHITEN @ X, unit * WHITEN @ Y, loss="lasso", **options)
    np.testing.assert_allclose(ours.objectives, plain.objectives, rtol=2e-6)


class Likelihood(pqframe.Datafit):
    labels = "binary"

    def prepare_weighted(self, y, weights):
        return y, weights / weights.sum()

    def value(self, z, y):
        return y[1] @ np.logaddexp(0, -y[0] * z)

    def gradient(self, z, y):
        return -y[1] * y[0] * expit(-y[0] * z)


@pytest.mark.filterwarnings("ignore:The best lam")
@pytest.mark.parametrize("metric", ["loss", "error"])
def test_labels_weights_and_folds_are_those_of_the_pointwise_loss(metric):
    labels = np.where(Y > 5, "high", "low")
    options = {"sample_weight": np.arange(N) % 4, "class_weight": "balanced", "tol": 1e-9}
    options |= {"lams": [0.3, 0.05], "folds": 3, "metric": metric}
    ours = pqframe.cross_validate(X[:, :9], labels, loss=Likelihood(), **options)
    plain = pqframe.cross_validate(X[:, :9], labels, loss="logistic", **options)
    np.testing.assert_allclose(ours.fold_scores, plain.fold_scores, rtol=1e-5)


def test_without_weights_a_datafit_can_still_lose_rows():
    kept = np.arange(N) % 5 > 0
    masked = pqframe.solve(X, Y, loss=Correlated(), lam=0.3, sample_weight=kept)
    dropped = pqframe.solve(X[kept], Y[kept], loss=Correlated(), lam=0.3)
    assert masked.objective == pytest.approx(dropped.objective)
    with pytest.raises(pqframe.InputError, match="prepare_weighted"):
        pqframe.solve(X, Y, loss=Correlated(), sample_weight=kept + 1)


def test_a_value_for_each_row_is_refused():
    class Unsummed(Correlated):
        def value(self, z, y):
            return (z - y) ** 2

    with pytest.raises(pqframe.PluginError, match="one number"):
        pqframe.solve(X, Y, loss=Unsummed())
