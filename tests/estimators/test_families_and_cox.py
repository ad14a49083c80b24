"""GeneralizedLinearRegressor and CoxRegression."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logsumexp
from sklearn import linear_model
from sklearn.model_selection import GridSearchCV

import pqframe.sklearn as pq

RNG = np.random.default_rng(0)
X = RNG.normal(size=(80, 3))
Y = RNG.gamma(2, np.exp(X[:, 0] / 2))
WEIGHTS = RNG.integers(0, 4, 80)
EVENT = RNG.random(80) < 0.7


@pytest.mark.parametrize(
    ("family", "power"), [("normal", 0), ("poisson", 1), ("tweedie:power=1.3", 1.3), ("gamma", 2)]
)
def test_families_match_scikit_learns_ridge_fits_and_their_d2(family, power):
    ours = pq.GeneralizedLinearRegressor(0.1, family=family, l1_ratio=0, tol=1e-13)
    theirs = linear_model.TweedieRegressor(
        power=power, alpha=0.1, solver="newton-cholesky", tol=1e-12
    )
    ours.fit(X, Y, WEIGHTS), theirs.fit(X, Y, WEIGHTS)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-5)
    assert ours.score(X, Y, WEIGHTS) == pytest.approx(theirs.score(X, Y, WEIGHTS), rel=1e-5)


def test_an_offset_of_log_exposure_is_a_weighted_fit_of_rates():
    exposure, model = 1.0 + WEIGHTS, pq.GeneralizedLinearRegressor(0, family="poisson", tol=1e-12)
    rates = model.fit(X, Y / exposure, exposure).predict(X)
    score, offset = model.score(X, Y / exposure, exposure), np.log(exposure)
    model.fit(X, Y, offset=offset)
    np.testing.assert_allclose(model.predict(X, offset), rates * exposure, rtol=1e-5)
    assert model.score(X, Y, offset=offset) == pytest.approx(score)


def test_binomial_takes_shares_even_if_there_are_only_two():
    x = np.array([[0.0], [1.0]])
    model = pq.GeneralizedLinearRegressor(0, family="binomial", tol=1e-12).fit(x, [0.2, 0.7])
    assert expit([model.intercept_, model.intercept_ + model.coef_[0]]) == pytest.approx([0.2, 0.7])


@pytest.mark.parametrize("family", ["probit", "cox"])
def test_a_family_without_a_numeric_target_is_refused(family):
    with pytest.raises(ValueError, match="use CompositeClassifier"):
        pq.GeneralizedLinearRegressor(family=family).fit(X, Y)


def test_cox_minimises_the_partial_likelihood_and_scores_by_concordance():
    def objective(w):
        z = X @ w
        terms = [logsumexp(z[Y[i] <= Y]) - z[i] for i in np.flatnonzero(EVENT)]
        return sum(terms) / len(Y) + 0.1 * w @ w / 2

    model = pq.CoxRegression(0.1, l1_ratio=0, tol=1e-12).fit(X, np.c_[Y, EVENT])
    assert model.coef_ == pytest.approx(minimize(objective, np.zeros(3), tol=1e-7).x, abs=1e-5)
    risk, comparable = model.predict(X), EVENT[:, None] & (Y[:, None] < Y)
    assert model.score(X, np.c_[Y, EVENT]) == pytest.approx(
        (risk[:, None] > risk)[comparable].mean()
    )


def test_cox_takes_scikit_survivals_records_in_a_search():
    records, searches = np.rec.fromarrays([EVENT, Y], names=["died", "days"]), []
    for y in (records, np.c_[Y, EVENT]):
        searches.append(GridSearchCV(pq.CoxRegression(), {"alpha": [9, 0.01]}, cv=2).fit(X, y))
    assert searches[0].best_score_ == searches[1].best_score_ > 0.55
    with pytest.raises(ValueError, match="boolean event"):
        pq.CoxRegression().fit(X, np.rec.fromarrays([Y, Y]))
