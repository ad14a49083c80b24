"""The problem solved is the one stated, and what cannot be honoured is said."""

import warnings

import numpy as np
import pytest
from scipy import sparse

import pqframe

rng = np.random.default_rng(0)
X = rng.normal(size=(80, 6)) * [1, 10, 0.1, 1, 1, 1]
Y = X[:, :3] @ [2.0, -0.1, 5] + 50 + rng.normal(size=80)
LASSO = {"loss": "lasso", "lam": 0.1, "standardize": True, "tol": 1e-10}


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("level", [1.0, -7.3, 1e15])
@pytest.mark.parametrize("regularizer", ["l1", "ridge", "elastic-net"])
def test_a_constant_column_is_the_users_own_intercept(storage, level, regularizer):
    options = LASSO | {"regularizer": regularizer}
    own = pqframe.solve(storage(np.c_[X, np.full(80, level)]), Y, intercept=False, **options)
    usual = pqframe.solve(X, Y, **options)
    assert own.objective == pytest.approx(usual.objective, rel=1e-8)
    assert own.x[-1] * level == pytest.approx(usual.intercept, rel=1e-4)


def test_a_constant_column_is_free_for_every_class():
    labels = np.digitize(Y, [47, 49])
    options = {"loss": "multinomial", "regularizer": "group", "lam": 0.02, "standardize": True}
    own = pqframe.solve(np.c_[np.ones(80), X], labels, intercept=False, **options)
    assert own.objective == pytest.approx(pqframe.solve(X, labels, **options).objective, rel=1e-5)


def test_a_regularizer_that_cannot_free_the_column_is_refused():
    class Opaque:
        def value(self, x):
            return abs(x).sum()

        def prox(self, v, step):
            return v - np.clip(v, -step, step)

    with pytest.raises(pqframe.InputError, match=r"Column 0 .* is constant"):
        pqframe.solve(np.c_[np.ones(80), X], Y, intercept=False, regularizer=Opaque(), **LASSO)


def test_a_nearly_constant_column_keeps_its_true_spread():
    column = 1e9 + X[:, :1]
    result = pqframe.path(column, Y, loss="lasso", intercept=False, standardize=True, n_lams=1)
    assert result.lams[0] == pytest.approx(column[:, 0] @ Y / 80 / column.std(), rel=1e-7)


class Bound:
    def bind(self, X, y):
        self.X, self.y, self.start = X, y, np.zeros(X.shape[1])
        return self

    def value(self, w):
        return ((self.X @ w - self.y) ** 2).mean() / 2

    def gradient(self, w):
        return self.X.T @ (self.X @ w - self.y) / len(self.y)


@pytest.mark.parametrize("call", [pqframe.solve, pqframe.path])
def test_an_intercept_that_cannot_be_fitted_is_said(call):
    options = {"lam": 1.0} if call is pqframe.solve else {"lams": [1.0]}
    with pytest.warns(UserWarning, match="No intercept") as seen:
        call(X, Y, loss=Bound(), intercept=True, **options)
    assert seen[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        call(X, Y, loss=Bound(), intercept=False, **options)
        call(X, loss="logdet", **options)
