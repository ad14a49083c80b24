"""The relaxed and the adaptive lasso, against least squares, scikit-learn and CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression

import pqframe

FOLDS = np.arange(120) % 4
FACTORS = (1.0, 0.75, 0.5, 0.25, 0.0)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((120, 25))
    y = X[:, :3] @ [3.0, -2.0, 1.5] + rng.standard_normal(120)
    return X * rng.uniform(0.1, 10, 25), y


def lasso(X, y, lam, sizes=1.0):
    """The intercept, then coefficients whose standardised penalties are divided by `sizes`."""
    factors = sizes / X.std(axis=0)
    model = Lasso(lam, tol=1e-12, max_iter=100_000).fit(X * factors, y)
    return np.r_[model.intercept_, model.coef_ * factors]


def blends(X, y, lam):
    """A row for each factor."""
    penalised = lasso(X, y, lam)
    free, used = np.zeros_like(penalised), np.flatnonzero(penalised[1:])
    refit = LinearRegression().fit(X[:, used], y)
    free[0], free[used + 1] = refit.intercept_, refit.coef_
    return np.array([factor * penalised + (1 - factor) * free for factor in FACTORS])


def held_out_losses(X, y, fit_fold):
    losses = []
    for fold in range(4):
        out = fold == FOLDS
        fits = np.atleast_2d(fit_fold(X[~out], y[~out]))
        losses.append(np.square(fits[:, :1] + fits[:, 1:] @ X[out].T - y[out]).mean(axis=1) / 2)
    return np.mean(losses, axis=0)


def test_the_relaxed_lasso_is_the_blend_that_the_folds_like_best(data):
    fit = pqframe.fit(*data, folds=FOLDS, relax=True)
    losses = held_out_losses(*data, lambda X, y: blends(X, y, fit.lam))
    assert losses.argmin() > 0
    expected = blends(*data, fit.lam)[losses.argmin()]
    np.testing.assert_allclose(np.r_[fit.model.intercept, fit.model.x], expected, atol=1e-3)
    assert fit.curve["score"].min() == pytest.approx(losses.min(), rel=1e-3)
    assert np.flatnonzero(fit.model.x).tolist() == [0, 1, 2]
    assert np.count_nonzero(pqframe.fit(*data, folds=FOLDS).model.x) > 3


def test_a_relaxed_classifier_is_refitted_by_maximum_likelihood(data):
    X, y = data[0], data[1] + np.random.default_rng(1).logistic(size=120) * 2 > 0
    fit = pqframe.fit(X, y, folds=FOLDS, lam=0.13, relax=True)
    penalised = pqframe.fit(X, y, folds=FOLDS, lam=0.13).model.x
    used = np.flatnonzero(penalised)
    free = LogisticRegression(C=1e12, tol=1e-10, max_iter=1000).fit(X[:, used], y).coef_[0]
    assert np.array_equal(np.flatnonzero(fit.model.x), used)
    options = [factor * penalised[used] + (1 - factor) * free for factor in FACTORS[1:]]
    assert any(np.allclose(fit.model.x[used], option, rtol=5e-3) for option in options)


def test_a_refit_stays_within_the_bounds(data):
    fit = pqframe.fit(*data, folds=FOLDS, relax=True, regularizer="l1:lower=-0.1,upper=0.1")
    assert np.abs(fit.model.x).max() == pytest.approx(0.1)


def test_the_adaptive_lasso_solves_the_reweighted_problem(data):
    X, y = data
    first = pqframe.fit(X, y, folds=FOLDS)
    fit = pqframe.fit(X, y, folds=FOLDS, adaptive=True)

    def sizes_on(X, y):
        return np.abs(lasso(X, y, first.lam)[1:]) * data[0].std(axis=0)

    # Sizes count as shares of the largest, in any fold.
    unit = max(sizes_on(X[fold != FOLDS], y[fold != FOLDS]).max() for fold in range(5))
    sizes = sizes_on(X, y) / unit
    used = np.flatnonzero(sizes)
    w, b = cp.Variable(len(used)), cp.Variable()
    penalty = (X.std(axis=0)[used] / sizes[used]) @ cp.abs(w)
    loss = cp.sum_squares(X[:, used] @ w + b - y) / (2 * len(y))
    cp.Problem(cp.Minimize(loss + fit.lam * penalty)).solve(cp.CLARABEL)
    np.testing.assert_allclose(fit.model.x[used], w.value, atol=2e-3)
    assert not np.delete(fit.model.x, used).any()

    # A fold's weights come from its own rows, or the held-out loss would flatter the model.
    (score,) = held_out_losses(X, y, lambda X, y: lasso(X, y, fit.lam, sizes_on(X, y) / unit))
    assert fit.curve["score"].min() == pytest.approx(score, rel=5e-3)


def test_an_empty_first_fit_leaves_the_adaptive_lasso_empty():
    rng = np.random.default_rng(2)
    X, y = rng.standard_normal((60, 8)), rng.standard_normal(60)
    first, fit = pqframe.fit(X, y), pqframe.fit(X, y, adaptive=True)
    assert not first.model.x.any()
    assert not fit.model.x.any()
    assert fit.lam == first.lam
