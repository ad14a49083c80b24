"""`pqframe.fit`: its model and its figures, against scikit-learn on the same folds."""

import numpy as np
import pytest
from scipy import sparse
from sklearn import metrics
from sklearn.datasets import load_diabetes
from sklearn.dummy import DummyRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Lasso, LogisticRegression, PoissonRegressor
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pqframe
from pqframe.io import Model

X, Y = load_diabetes(return_X_y=True, scaled=False)
FOLDS = np.arange(len(Y)) % 4
# Ridge, for which scikit-learn has every family. Its C is for a sum over all the rows.
RIDGE = {"regularizer": "ridge", "lam": 0.05, "folds": FOLDS}


def scaled(estimator):
    return make_pipeline(StandardScaler(), estimator)


def lasso(lam):
    return scaled(Lasso(lam, tol=1e-10, max_iter=100_000))


def held_out(estimator, y=Y):
    return cross_val_predict(estimator, X, y, cv=PredefinedSplit(FOLDS))


@pytest.fixture(scope="module")
def fit():
    return pqframe.fit(X, Y, folds=FOLDS)


def test_the_model_is_the_standardised_lasso_in_the_users_units(fit):
    theirs = lasso(fit.lam).fit(X, Y)
    assert fit.converged
    assert fit.model.report["gap"] <= 1e-6 * fit.model.report["objective"]
    np.testing.assert_allclose(fit.model.x * X.std(axis=0), theirs[1].coef_, atol=0.02)
    np.testing.assert_allclose(fit.model.predict(X), theirs.predict(X), atol=0.05)


def test_the_rules_choose_from_scikit_learns_curve(fit):
    lams = fit.curve["lam"][::3]
    halves = np.array([(held_out(lasso(lam)) - Y) ** 2 / 2 for lam in lams])
    np.testing.assert_allclose(fit.curve["score"][::3], halves.mean(axis=1), rtol=2e-3)
    by_fold = np.array([halves[:, fold == FOLDS].mean(axis=1) for fold in range(4)])
    errors = by_fold.std(axis=0, ddof=1) / 2
    np.testing.assert_allclose(fit.curve["standard_error"][::3], errors, rtol=0.03)

    lam, score, error = (fit.curve[key] for key in ("lam", "score", "standard_error"))
    best = score.argmin()
    assert fit.lam == lam[best]
    simpler = pqframe.fit(X, Y, folds=FOLDS, rule="one-se")
    assert simpler.lam == lam[score <= score[best] + error[best]].max() > fit.lam


def test_the_quality_of_numbers(fit):
    null = DummyRegressor().fit(X, Y).predict(X)
    for ours, values in (fit.quality, held_out(lasso(fit.lam))), (fit.null_quality, null):
        theirs = {
            "r2": metrics.r2_score(Y, values),
            "rmse": metrics.root_mean_squared_error(Y, values),
            "mae": metrics.mean_absolute_error(Y, values),
        }
        assert ours == pytest.approx(theirs, rel=2e-3, abs=1e-9)


@pytest.mark.parametrize("edges", [[140], [100, 200]], ids=["two", "three"])
def test_the_quality_of_labels(edges):
    y = np.digitize(Y, edges)
    chances = np.empty((len(y), len(edges) + 1))
    for train, test in PredefinedSplit(FOLDS).split():
        model = scaled(LogisticRegression(C=1 / (0.05 * len(train)), tol=1e-10))
        chances[test] = model.fit(X[train], y[train]).predict_proba(X[test])
    loss = "logistic" if len(edges) == 1 else "multinomial"
    fit = pqframe.fit(X, y, loss=loss, **RIDGE)
    guesses = chances.argmax(axis=1)
    theirs = {"log_loss": metrics.log_loss(y, chances), "accuracy": np.mean(guesses == y)}
    if loss == "logistic":
        theirs["auc"] = metrics.roc_auc_score(y, chances[:, 1])
    assert fit.quality == pytest.approx(theirs, abs=0.005)
    np.testing.assert_allclose(fit.confusion, metrics.confusion_matrix(y, guesses), atol=2)
    shares = np.bincount(y) / len(y)
    assert fit.null_quality["log_loss"] == pytest.approx(-shares @ np.log(shares), rel=1e-5)


def test_the_quality_of_counts():
    y = Y // 50
    fit = pqframe.fit(X, y, loss="poisson", **RIDGE)
    values = held_out(scaled(PoissonRegressor(alpha=0.05, tol=1e-10)), y)
    explained = metrics.d2_tweedie_score(y, values, power=1)
    assert fit.quality["deviance_explained"] == pytest.approx(explained, abs=2e-3)
    table = fit.coefficients
    np.testing.assert_allclose(table["rate_ratio"], np.exp(table["coefficient"]))


@pytest.mark.parametrize(
    ("metric", "theirs"),
    [
        ("auc", lambda y, z: 1 - metrics.roc_auc_score(y, z)),
        ("error", lambda y, z: metrics.zero_one_loss(y, z > 0)),
        ("mae", metrics.mean_absolute_error),
        ("mse", metrics.mean_squared_error),
    ],
)
def test_a_metric_replaces_the_loss_in_the_curve(metric, theirs):
    y, loss = (Y > 140, "logistic") if metric in ("auc", "error") else (Y, "gaussian")
    fit = pqframe.fit(X, y, folds=FOLDS, metric=metric)
    scores = []
    for train, test in PredefinedSplit(FOLDS).split():
        found = pqframe.solve(X[train], y[train], loss=loss, lam=fit.lam, standardize=True)
        scores.append(theirs(y[test], X[test] @ found.x + found.intercept))
    expected = np.average(scores, weights=np.bincount(FOLDS))
    assert fit.curve["score"].min() == pytest.approx(expected, rel=0.01)


def test_coefficients_are_ranked_by_standardised_size_whatever_the_units(fit):
    units = 10.0 ** np.arange(-4, 6)
    table = pqframe.fit(X * units, Y, folds=FOLDS).coefficients.to_pandas()
    sizes = lasso(fit.lam).fit(X, Y)[1].coef_
    order = np.argsort(-np.abs(sizes), kind="stable")
    assert table.feature.tolist() == [f"x{j}" for j in order]
    np.testing.assert_allclose(table.standardised, sizes[order], atol=0.02)
    np.testing.assert_allclose(
        table.coefficient * (X * units).std(axis=0)[order], table.standardised
    )


def test_a_sparse_matrix_gives_the_dense_ones_model(fit):
    other = pqframe.fit(sparse.csr_array(X), Y, folds=FOLDS)
    assert other.lam == pytest.approx(fit.lam)
    np.testing.assert_allclose(other.model.predict(X), fit.model.predict(X), atol=0.05)


def test_weights_are_repeated_rows():
    counts = np.random.default_rng(0).integers(0, 4, len(Y))
    rows = np.repeat(np.arange(len(Y)), counts)
    weighted = pqframe.fit(X, Y, folds=FOLDS, sample_weight=counts)
    repeated = pqframe.fit(X[rows], Y[rows], folds=FOLDS[rows])
    assert weighted.lam == pytest.approx(repeated.lam)
    assert weighted.quality == pytest.approx(repeated.quality, rel=1e-3)


def test_rows_without_a_target_leave_with_their_folds():
    has = np.arange(len(Y)) % 7 > 0
    gappy = pqframe.fit(X, np.where(has, Y, np.nan), folds=FOLDS)
    assert "Dropped 64 rows without a target (missing=)." in gappy.decisions
    assert gappy.quality == pytest.approx(pqframe.fit(X[has], Y[has], folds=FOLDS[has]).quality)


def test_a_matrixs_gaps_get_the_training_means_in_prediction_too():
    gappy = np.where(np.random.default_rng(0).random(X.shape) < 0.05, np.nan, X)
    fit, imputer = pqframe.fit(gappy, Y, lam=1.0), SimpleImputer().fit(gappy)
    expected = lasso(1.0).fit(imputer.transform(gappy), Y).predict(imputer.transform(gappy[:30]))
    np.testing.assert_allclose(fit.model.predict(gappy[:30]), expected, atol=0.05)


def test_the_figures_outlive_the_callers_arrays(fit):
    own_X, own_y = X.copy(), Y.copy()
    other = pqframe.fit(own_X, own_y, folds=FOLDS)
    own_X[:], own_y[:] = 0, 0
    assert (other.quality, other.null_quality) == (fit.quality, fit.null_quality)


def test_a_matrixs_model_is_saved_in_format_1(fit, tmp_path):
    fit.model.save(path := tmp_path / "model.json")
    assert '"version": 1,' in path.read_text()
    assert np.array_equal(Model.load(path).predict(X), fit.model.predict(X))


def test_a_model_that_has_not_converged_says_so():
    with pytest.warns(pqframe.ConvergenceWarning):
        fit = pqframe.fit(X, Y > 140, lam=1e-4, max_iter=1)
    assert not fit.converged
    assert "NOT CONVERGED" in repr(fit)
