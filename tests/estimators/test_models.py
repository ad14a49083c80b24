"""The estimators that have no twin, and what all the linear ones share."""

import pickle

import attrs
import numpy as np
import pytest
from sklearn.datasets import load_diabetes, load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import scale
from sklearn.svm import LinearSVC

import pqframe
import pqframe.sklearn as pq
from pqframe.solver.compiled.callbacks import Callbacks
from pqframe.solver.recorder import Recorder

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")

X, Y = load_wine(return_X_y=True)
X, WORDS = scale(X), np.array(["b", "a", "c"])[Y]


@pytest.mark.parametrize("y", [WORDS == "a", WORDS], ids=["binary", "multinomial"])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_logistic_regression_matches_saga(y, l1_ratio):
    shared = {"l1_ratio": l1_ratio, "class_weight": "balanced", "tol": 1e-13}
    ours = pq.SparseLogisticRegression(0.05, **shared).fit(X, y)
    theirs = LogisticRegression(C=1 / (0.05 * len(y)), solver="saga", max_iter=50_000, **shared)
    theirs.fit(X, y)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    np.testing.assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=1e-4)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


def test_the_cv_twin_matches_a_grid_search():
    y, alphas = WORDS == "a", [0.1, 0.01, 1e-4]
    ours = pq.SparseLogisticRegressionCV(alphas=alphas, cv=2, tol=1e-10).fit(X, y)
    single = pq.SparseLogisticRegression(tol=1e-10)
    search = GridSearchCV(single, {"alpha": alphas}, cv=2, scoring="neg_log_loss").fit(X, y)
    expected = -search.cv_results_["mean_test_score"]
    np.testing.assert_allclose(ours.score_path_.mean(axis=1), expected, rtol=1e-5)
    assert ours.alpha_ == search.best_params_["alpha"]
    np.testing.assert_allclose(ours.coef_, search.best_estimator_.coef_, atol=1e-5)


def test_poisson_predicts_the_mean():
    counts = load_diabetes().target[: len(X)] // 20
    ours = pq.CompositeRegressor(0.1, loss="poisson", regularizer="ridge", tol=1e-13)
    theirs = PoissonRegressor(alpha=0.1, solver="newton-cholesky", tol=1e-12).fit(X, counts)
    np.testing.assert_allclose(ours.fit(X, counts).predict(X), theirs.predict(X), rtol=1e-6)


def test_a_binary_loss_fits_each_class_against_the_rest():
    ours = pq.CompositeClassifier(
        0.1, loss="squared-hinge", regularizer="ridge", fit_intercept=False, tol=1e-13
    ).fit(X, WORDS)
    theirs = LinearSVC(C=1 / (0.1 * len(X)), fit_intercept=False, tol=1e-12).fit(X, WORDS)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    assert (ours.predict(X) == theirs.predict(X)).all() and not hasattr(ours, "predict_proba")


def test_multinomial_on_two_classes_is_logistic():
    options = {"regularizer": "ridge", "tol": 1e-13}
    joint = pq.CompositeClassifier(0.2, loss="multinomial", **options).fit(X, Y == 1)
    binary = pq.CompositeClassifier(0.1, **options).fit(X, Y == 1)
    np.testing.assert_allclose(joint.decision_function(X), binary.decision_function(X), atol=1e-5)


@attrs.frozen
class TwiceSquared(pqframe.PointwiseLoss):
    def value(self, z, y):
        return (z - y) ** 2

    def derivative(self, z, y):
        return 2 * (z - y)


def test_a_loss_of_ones_own():
    ours = pq.CompositeRegressor(0.1, loss=TwiceSquared(), tol=1e-9).fit(X, Y)
    np.testing.assert_allclose(ours.coef_, pq.Lasso(0.05, tol=1e-8).fit(X, Y).coef_, atol=1e-6)
    assert np.isnan(ours.dual_gap_)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (pq.CompositeRegressor(loss="logistic"), "one for CompositeClassifier"),
        (pq.CompositeClassifier(loss="lasso"), "one for CompositeRegressor"),
        (pq.CompositeRegressor(loss="logdet"), "predicts nothing"),
        (pq.CompositeRegressor(-1), "alpha"),
        (pq.SparseLogisticRegression(l1_ratio=2), "l1_ratio"),
        (pq.Lasso(-1), "alpha"),
    ],
)
def test_bad_parameters(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X, Y)


@pytest.mark.parametrize(
    ("make", "y"),
    [
        (pq.Lasso, np.column_stack((Y, Y == 1))),
        (pq.ElasticNet, Y),
        (pq.CompositeRegressor, Y),
        (pq.SparseLogisticRegression, Y),
        (pq.SparseLogisticRegression, Y == 1),
        (pq.CompositeClassifier, Y),
    ],
)
def test_warm_start(make, y):
    model = make(0.03, warm_start=True, tol=1e-7).fit(X + 1, y)
    cold, coefficients = np.sum(model.n_iter_), model.coef_
    model = pickle.loads(pickle.dumps(model)).set_params(tol=1e-4).fit(X + 1, y)
    assert np.sum(model.n_iter_) == 0 < cold
    np.testing.assert_allclose(model.coef_, coefficients)
    assert model.fit(X[:, :5], y).coef_.shape[-1] == 5


LINEAR = [
    pq.Lasso(1e-3, max_iter=1, tol=1e-12),
    pq.LassoCV(alphas=2, max_iter=1, tol=1e-12),
    pq.CompositeRegressor(loss="huber", max_iter=1),
    pq.SparseLogisticRegression(max_iter=1),
    pq.SparseLogisticRegressionCV(alphas=2, max_iter=1),
]


@pytest.mark.parametrize("estimator", LINEAR, ids=repr)
def test_running_out_gives_one_warning_of_scikit_learns(estimator):
    with pytest.warns(ConvergenceWarning, match="max_iter") as caught:
        estimator.fit(np.cumsum(X, axis=1), Y)
    assert len(caught) == 1


@pytest.mark.parametrize("estimator", [*LINEAR, pq.GraphicalLasso()], ids=repr)
def test_ctrl_c_is_raised_again(estimator, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    during = Callbacks.during
    monkeypatch.setattr(Recorder, "record", interrupt)
    monkeypatch.setattr(
        Callbacks, "during", lambda self, call, poll: during(self, lambda: interrupt(call()), poll)
    )
    with pytest.raises(KeyboardInterrupt):
        estimator.fit(X, Y)
