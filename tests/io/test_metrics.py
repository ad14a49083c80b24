"""The measures of a prediction, against scikit-learn's."""

from functools import reduce

import numpy as np
import pytest
from scipy.special import expit
from sklearn import metrics

import pqframe
from pqframe.io import Dataset, Model, Schema
from pqframe.io.model.labels import label_codes
from pqframe.io.model.metrics import measure, tally
from pqframe.io.model.sums import Tally

RNG = np.random.default_rng(0)
X = RNG.standard_normal((300, 3)).round(1)  # so that scores tie
WEIGHTS = RNG.integers(0, 4, 300).astype(float)
NOISY = X[:, 0] + RNG.logistic(size=300)
TARGETS = {
    "logistic": (NOISY > 0) * 1,
    "multinomial": np.digitize(NOISY, [-1, 1]),
    "lasso": np.c_[NOISY + 1e8, NOISY**2],
    "poisson": RNG.poisson(np.exp(X[:, 0])).astype(float),
    "gamma": np.exp(NOISY / 3),
    "tweedie:power=1.5": np.maximum(NOISY, 0),
}


def fitted(loss):
    model = Model.from_result(pqframe.solve(X, TARGETS[loss], loss=loss, lam=0.03))
    return model, model.predict(X, kind="scores"), TARGETS[loss]


def dataset(y, **more):
    return Dataset(X=X, y=y, kept=np.ones(len(y), bool), schema=Schema(width=3), **more)


def test_two_labels_with_a_threshold():
    model, scores, y = fitted("logistic")
    found, weighted = tally(model, scores, y, WEIGHTS, threshold=0.7), {"sample_weight": WEIGHTS}
    predicted = expit(scores) > 0.7
    assert found.measures == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(y, predicted, **weighted),
            "log_loss": metrics.log_loss(y, expit(scores), **weighted),
            "auc": metrics.roc_auc_score(y, scores, **weighted),
        }
    )
    assert np.array_equal(found.confusion, metrics.confusion_matrix(y, predicted, **weighted))
    assert "auc" not in tally(model, scores[y == 1], y[y == 1]).measures


def test_several_targets():
    model, scores, y = fitted("lasso")
    expected = {
        "rmse": metrics.mean_squared_error(y, scores, sample_weight=WEIGHTS) ** 0.5,
        "mae": metrics.mean_absolute_error(y, scores, sample_weight=WEIGHTS),
        "r2": metrics.r2_score(y, scores, sample_weight=WEIGHTS),
    }
    assert tally(model, scores, y, WEIGHTS).measures == pytest.approx(expected)
    assert "r2" not in tally(model, scores, np.full_like(y, 0.1), WEIGHTS).measures


@pytest.mark.parametrize(
    ("loss", "power"), [("poisson", 1), ("tweedie:power=1.5", 1.5), ("gamma", 2)]
)
def test_deviance(loss, power):
    model, scores, y = fitted(loss)
    found = measure(model, scores, dataset(y, sample_weight=WEIGHTS)).measures
    given = {"y_true": y, "y_pred": np.exp(scores), "sample_weight": WEIGHTS, "power": power}
    assert found["deviance"] == pytest.approx(metrics.mean_tweedie_deviance(**given))
    assert found["deviance_explained"] == pytest.approx(metrics.d2_tweedie_score(**given), 1e-5)


def test_the_null_model_of_rates_keeps_the_exposure():
    model, scores, y = fitted("poisson")
    exposure = 1 + WEIGHTS
    found = measure(model, scores, dataset(y, offset=np.log(exposure))).measures
    null = metrics.mean_poisson_deviance(y, exposure * y.sum() / exposure.sum())
    assert found["deviance_explained"] == pytest.approx(1 - found["deviance"] / null, 1e-5)


@pytest.mark.parametrize("loss", ["logistic", "multinomial", "lasso", "poisson"])
def test_the_tallies_of_parts_merge_to_that_of_the_whole(loss):
    model, scores, y = fitted(loss)
    parts = np.split(np.argsort(scores.reshape(300, -1)[:, 0]), [0, 1, 40, 200])
    tallies = [tally(model, scores[rows], y[rows], WEIGHTS[rows]) for rows in parts]
    whole = tally(model, scores, y, WEIGHTS).measures
    assert reduce(Tally.merged, tallies).measures == pytest.approx(whole, 1e-7)
    assert reduce(Tally.merged, map(Tally.compact, tallies)).measures == pytest.approx(whole, 1e-4)


def test_a_full_stop_is_ignored_only_where_that_is_clear():
    classes = np.array(["<=50K", ">50K", "no", "no."])
    labels = np.array([">50K.", "no.", "no;", "50K"])
    assert label_codes(classes, labels).tolist() == [1, 3, -1, -1]
    assert label_codes(np.array([1.0, 5.0]), np.array([".5", "5."])).tolist() == [-1, 1]
