"""Sparse designs on which L-BFGS crawls."""

import numpy as np
import pytest
import scipy.sparse as sp

import oracle
import pqframe


def blur(size):
    rng, lags = np.random.default_rng(0), np.arange(-12, 13)
    X = sp.diags(list(np.exp(-(lags**2) / 32)), lags, shape=(size, size), format="csc")
    signal = rng.normal(size=size) * (rng.random(size) < 0.05)
    return X, X @ signal + 0.05 * rng.normal(size=size)


@pytest.mark.parametrize("shuffled", [False, True])
def test_auto_leaves_lbfgs_on_a_blur_with_thousands_of_working_columns(shuffled):
    size, lam = 6000, 1e-6
    X, y = blur(size)
    X = X[:, np.random.default_rng(1).permutation(size)] if shuffled else X
    result = pqframe.solve(X, y, loss="lasso", lam=lam)
    assert result.certified and result.iterations <= 150
    residual = y - X @ result.x - result.intercept
    dual = (residual - residual.mean()) / size
    dual *= min(1, lam / abs(X.T @ dual).max())
    assert dual @ y - size * dual @ dual / 2 == pytest.approx(result.objective, rel=2e-6)


@pytest.mark.parametrize("loss", ["lasso", "logistic", "huber", "poisson"])
@pytest.mark.parametrize("lam", [1e-2, 1e-4])
def test_it_reaches_the_optimum_without_a_band(loss, lam):
    X, y = oracle.make_problem(loss, rows=120, columns=30, density=0.3)
    result = pqframe.solve(sp.csr_array(X), y, loss=loss, lam=lam, hessian="sparse-newton")
    assert result.objective == pytest.approx(oracle.optimum(X, y, loss, lam), rel=2e-6)


@pytest.mark.parametrize(
    "regularizer", ["ridge", "elastic-net", "l1:positive=true", "none:lower=-1,upper=1"]
)
def test_it_agrees_with_the_dense_hessian(regularizer):
    X, y = blur(150)
    options = {"loss": "lasso", "lam": 1e-4, "regularizer": regularizer, "standardize": True}
    sparse, dense = (pqframe.solve(X, y, hessian=h, **options) for h in ("sparse-newton", "newton"))
    assert sparse.objective == pytest.approx(dense.objective, rel=2e-6)


def test_dense_data_is_refused():
    X, y = blur(30)
    with pytest.raises(pqframe.InputError, match="needs a sparse X"):
        pqframe.solve(X.toarray(), y, loss="lasso", hessian="sparse-newton")
