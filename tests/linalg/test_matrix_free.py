"""An operator gives the answers of its matrix."""

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pqframe
from pqframe.linalg import matrix_free

rng = np.random.default_rng(0)
X = rng.normal(size=(70, 110)) * rng.uniform(0.1, 10, 110) + 1
X[:, 5], X[:, 6] = 0, 3
Y = X[:, :3] @ [0.5, -0.3, 0.2] + rng.normal(size=70)
CASES = {
    "lasso": (Y, {"loss": "lasso"}),
    "no intercept": (Y, {"loss": "lasso", "intercept": False}),
    "standardize": (Y, {"loss": "lasso", "standardize": True}),
    "weights": (Y > 0, {"sample_weight": np.arange(70) % 3, "offset": np.cos(Y)}),
    "newton": (Y > 0, {"hessian": "newton"}),
    "classes": (np.digitize(Y, [-1, 1]), {"loss": "multinomial", "hessian": "newton"}),
    "tasks": (np.c_[Y, Y[::-1]], {"loss": "lasso", "regularizer": "group"}),
    "cox": (np.c_[-Y, np.arange(70) % 3 > 0], {"loss": "cox"}),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("stored", [0, 2**22])
def test_a_path_is_that_of_the_matrix(monkeypatch, case, stored):
    monkeypatch.setattr(matrix_free, "_MOST_STORED", stored)
    y, options = CASES[case]
    ours, plain = (
        pqframe.path(A, y, n_lams=3, lam_ratio=0.1, **options) for A in (aslinearoperator(X), X)
    )
    np.testing.assert_allclose(ours.objectives, plain.objectives, rtol=2e-6)


@pytest.mark.filterwarnings("ignore:The best lam")
def test_cross_validation_is_that_of_the_matrix():
    options = {"loss": "lasso", "lams": [1.0, 0.3], "folds": 3, "tol": 1e-11}
    ours, plain = (pqframe.cross_validate(A, Y, **options) for A in (aslinearoperator(X), X))
    np.testing.assert_allclose(ours.fold_scores, plain.fold_scores, rtol=1e-4)


def test_an_operator_may_work_in_place():
    def doubled(v):
        v *= 2
        return v

    twice = LinearOperator((70, 70), doubled, doubled, dtype=float)
    result = pqframe.solve(twice, Y, loss="lasso", lam=0.01, intercept=False, tol=1e-12)
    np.testing.assert_allclose(result.x, (Y - np.clip(Y, -0.35, 0.35)) / 2, atol=1e-6)


@pytest.mark.parametrize(
    ("operator", "loss", "cause"),
    [
        (LinearOperator(X.shape, X.dot), "lasso", "needs rmatvec"),
        (LinearOperator(X.shape, X.dot, (1.01 * X.T).dot), "lasso", "not the transpose"),
        (aslinearoperator(X * 1j), "lasso", "real numbers"),
        (aslinearoperator(X * np.nan), "lasso", "NaN"),
        (aslinearoperator(X), "logdet", "entries of X"),
    ],
)
def test_what_cannot_work_is_refused(operator, loss, cause):
    with pytest.raises(pqframe.InputError, match=cause):
        pqframe.solve(operator, None if loss == "logdet" else Y, loss=loss)
