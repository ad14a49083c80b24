import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import Lasso, MultiTaskLasso

import pqframe

rng = np.random.default_rng(0)
X = rng.normal(size=(50, 120)) * (rng.random((50, 120)) < 0.5)
Y = X[:, :4] @ rng.normal(size=(4, 3)) + [1, -5, 20] + 0.3 * rng.normal(size=(50, 3))


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("hessian", [None, "newton", "lbfgs"])
@pytest.mark.parametrize(("regularizer", "peer"), [("group", MultiTaskLasso), ("l1", Lasso)])
def test_it_matches_scikit_learn(storage, hessian, regularizer, peer):
    options = {"regularizer": regularizer, "lam": 0.05, "tol": 1e-12, "hessian": hessian}
    result = pqframe.solve(storage(X), Y, loss="lasso", **options)
    theirs = peer(0.05, tol=1e-12, max_iter=10**5).fit(X, Y)
    np.testing.assert_allclose(result.x, theirs.coef_.T, atol=1e-5)
    np.testing.assert_allclose(result.intercept, theirs.intercept_, atol=1e-5)


def test_weights_offsets_and_standardize_match_cvxpy():
    A, weights, offset = X[:, :12], np.arange(50) % 3, np.cos(Y)
    shares = weights / weights.sum()
    spread = np.sqrt(shares @ (A - shares @ A) ** 2)
    W, b = cp.Variable((12, 3)), cp.Variable((1, 3))
    misfit = cp.sum(shares @ cp.square(A @ W + np.ones((50, 1)) @ b + offset - Y)) / 2
    best = cp.Problem(cp.Minimize(misfit + 0.1 * spread @ cp.norm(W, axis=1))).solve("CLARABEL")
    options = {"sample_weight": weights, "offset": offset, "standardize": True}
    result = pqframe.solve(A, Y, loss="lasso", regularizer="group", lam=0.1, **options)
    assert result.objective == pytest.approx(best, rel=2e-6) and result.gap is not None


@pytest.mark.filterwarnings("ignore:The best lam")
def test_with_l1_the_held_out_losses_of_the_tasks_add_up():
    options = {"loss": "lasso", "lams": [0.5, 0.1], "folds": np.arange(50) % 3, "tol": 1e-12}
    apart = sum(pqframe.cross_validate(X, y, **options).scores for y in Y.T)
    np.testing.assert_allclose(pqframe.cross_validate(X, Y, **options).scores, apart, rtol=1e-5)


def test_one_column_is_no_task_and_other_losses_take_only_one():
    assert pqframe.solve(X, Y[:, :1], loss="lasso", lam=0.5).x.shape == (120,)
    with pytest.raises(pqframe.InputError, match="shape"):
        pqframe.solve(X, abs(Y), loss="poisson")
