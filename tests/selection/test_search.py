"""The search for lam, against the full cross-validation and scikit-learn."""

import numpy as np
import pytest

import pqframe
from pqframe.selection import splits as splits_module
from pqframe.selection.folds import make_folds
from pqframe.selection.sample import DatafitSample
from pqframe.selection.search import Plan, search
from pqframe.selection.splits import LocalSplits


def searched(X, y, loss="lasso", plan=None, **options):
    options |= {"loss": loss, "standardize": True, "threads": 1}
    sample = DatafitSample(X, y, pqframe.create("loss", loss), options)
    folds = make_folds(np.arange(len(y)) % 4, sample, 0, keep_rare=True)
    return search(LocalSplits(sample, folds), plan or Plan())


@pytest.fixture
def wide():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((80, 120))
    return X, X[:, :3] @ [2.0, -1.5, 1.0] + rng.standard_normal(80)


@pytest.mark.parametrize("crowded", [False, True])
def test_it_stops_past_the_minimum_of_the_whole_curve(wide, crowded, monkeypatch):
    if crowded:
        monkeypatch.setattr(splits_module, "_MOST_COPIED_ENTRIES", 0)
    found = searched(*wide)
    lams = found.lams[0] * (found.lams[1] / found.lams[0]) ** np.arange(37)
    options = {"loss": "lasso", "standardize": True, "folds": np.arange(80) % 4}
    whole = pqframe.cross_validate(*wide, lams=lams, **options)
    assert (found.ending, found.index) == ("turned", whole.best_index)
    assert len(found.lams) < 37
    np.testing.assert_allclose(found.scores.mean, whole.scores[: len(found.lams)], rtol=0.02)
    assert found.result.certified
    assert found.result.gap <= 1e-6 * found.result.objective
    assert searched(*wide, plan=Plan(rule="one-se")).index == whole.one_se_index


def test_it_goes_through_a_level_stretch_to_a_far_minimum():
    rng = np.random.default_rng(1)
    common, signal = rng.standard_normal((2, 200))
    X = np.c_[
        common + 1e-3 * signal, common, rng.standard_normal((200, 6)) * 1e-5 + common[:, None]
    ]
    y = common + signal + 0.05 * rng.standard_normal(200)
    found = searched(X, y)
    assert found.result.lam < 1e-4 * found.lams[0]
    assert found.scores.mean[found.index] < 0.01 * found.scores.mean[0]


def test_ridge_is_not_stopped_by_its_level_start(wide):
    X, y = wide[0][:, :6], wide[1]
    found = searched(X, y, regularizer="ridge")
    assert found.scores.mean[found.index] < 0.2 * found.scores.mean[0]


def test_without_a_penalty_there_is_one_lam(wide):
    assert searched(wide[0][:, :6], wide[1], regularizer="none").lams.tolist() == [0]


def test_poisson_scores_are_half_the_deviance(wide):
    metrics = pytest.importorskip("sklearn.metrics")
    X = wide[0][:, :4]
    y = np.random.default_rng(2).poisson(np.exp(1 + X[:, 0])).astype(float)
    found = searched(X, y, "poisson")
    fit = found.fold_fits(found.index)[0]
    deviance = metrics.mean_poisson_deviance(y[::4], np.exp(X[::4] @ fit.x + fit.intercept))
    assert found.scores.by_fold[0, found.index] == pytest.approx(deviance / 2)


def test_a_class_of_one_row_is_always_trained_on(wide):
    y = (wide[1] > 0).astype(int)
    y[5] = 2
    found = searched(wide[0][:, :4], y, "multinomial")
    assert [fit.x.shape for fit in found.fold_fits(0)] == [(4, 3)] * 4


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("other_effect", [0, 30])
def test_it_finds_a_difference_of_nearly_equal_columns(other_effect, seed):
    rng = np.random.default_rng(seed)
    start, duration = rng.uniform(0, 1e5, 400), rng.uniform(0, 100, 400)
    X = np.c_[start, start + duration, rng.normal(size=(400, 3))]
    found = searched(X, duration + other_effect * X[:, 2] + rng.normal(size=400))
    assert found.result.x[:3] == pytest.approx([-1, 1, other_effect], abs=0.2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("columns", [10, 100])
def test_ridge_goes_past_a_common_factor_that_predicts_nothing(columns, seed):
    rng = np.random.default_rng(seed)
    own = rng.normal(size=(300, columns))
    y = own[:, 0] - own[:, 1] + 0.5 * rng.normal(size=300)
    found = searched(own + 10 * rng.normal(size=(300, 1)), y, regularizer="ridge")
    assert found.scores.mean[found.index] < 0.3 * found.scores.mean[0]
