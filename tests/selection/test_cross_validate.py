import os
import signal
import threading
import time

import numpy as np
import pytest
import scipy.sparse
from sklearn.covariance import graphical_lasso
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import KFold
from sklearn.preprocessing import StandardScaler

import pqframe
from oracle import make_problem
from pqframe import ConvergenceWarning, InputError
from pqframe.selection import validation

QUICK = {"n_lams": 5, "lam_ratio": 0.03, "tol": 1e-11}
LABELS = np.arange(60) % 3
STORAGES = [np.asarray, np.asfortranarray, scipy.sparse.csr_array, scipy.sparse.csc_array]


@pytest.fixture
def threaded(monkeypatch):
    monkeypatch.setattr(validation, "_FEWEST_ENTRIES_FOR_THREADS", 0)


def problem(loss):
    if loss != "multinomial":
        return make_problem(loss)
    X, y = make_problem("lasso")
    return X, np.array(["low", "mid", "top"])[np.digitize(y, np.quantile(y, [0.3, 0.7]))]


def assert_same(one, other):
    for name in ("lams", "fold_scores", "scores", "standard_errors", "best_lam", "one_se_lam"):
        np.testing.assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-6)
    np.testing.assert_allclose(one.best.x, other.best.x, atol=1e-6)


@pytest.mark.parametrize("storage", STORAGES)
def test_weights_offsets_and_scaling_match_a_loop_over_scikit_learn(storage):
    X, y = make_problem("lasso")
    rng = np.random.default_rng(1)
    weights, offset = rng.uniform(0.2, 3, 60), rng.normal(size=60)
    options = {"sample_weight": weights, "offset": offset, "standardize": True}
    cv = pqframe.cross_validate(storage(X), y, loss="lasso", folds=LABELS, **options, **QUICK)
    residuals = np.empty((60, 5))
    for fold in range(3):
        train, test = fold != LABELS, fold == LABELS
        scaled = StandardScaler().fit(X[train], sample_weight=weights[train]).transform(X)
        for i, lam in enumerate(cv.lams):
            model = Lasso(lam, tol=1e-12).fit(scaled[train], (y - offset)[train], weights[train])
            residuals[test, i] = (y - offset)[test] - model.predict(scaled[test])
    np.testing.assert_allclose(cv.scores, np.average(residuals**2 / 2, 0, weights), rtol=1e-7)
    refit = pqframe.solve(X, y, loss="lasso", lam=cv.best_lam, tol=1e-11, **options)
    np.testing.assert_allclose(cv.best.x, refit.x, atol=1e-7)


@pytest.mark.parametrize("loss", ["logistic", "multinomial"])
def test_balanced_classes_match_a_loop_over_scikit_learn(loss):
    X, y = problem(loss)
    options = {"loss": loss, "regularizer": "ridge", "class_weight": "balanced", "tol": 1e-13}
    losses, errors = (
        pqframe.cross_validate(X, y, lams=[0.1], folds=KFold(3), metric=metric, **options)
        for metric in ("loss", "error")
    )
    _, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
    for fold, (train, test) in enumerate(KFold(3).split(X)):
        model = LogisticRegression(C=1 / (0.1 * len(train)), class_weight="balanced", tol=1e-10)
        model.fit(X[train], y[train])
        weights = 1 / counts[codes[test]]
        expected = log_loss(y[test], model.predict_proba(X[test]), sample_weight=weights)
        assert losses.fold_scores[fold, 0] == pytest.approx(expected, rel=1e-5)
        assert errors.fold_scores[fold, 0] == pytest.approx(
            1 - model.score(X[test], y[test], weights)
        )


def test_the_two_choices_of_lam():
    X, y = make_problem("lasso", columns=40)
    cv = pqframe.cross_validate(X, y, loss="lasso", n_lams=30, lam_ratio=0.01)
    means, errors = cv.fold_scores.mean(0), cv.fold_scores.std(0, ddof=1) / np.sqrt(5)
    np.testing.assert_allclose(cv.standard_errors, errors)
    best = means.argmin()
    assert cv.best_lam == cv.lams[best] == cv.best.lam and best < 29
    assert cv.one_se_lam == cv.lams[means <= means[best] + errors[best]].max() == cv.one_se.lam
    assert cv.one_se_lam > cv.best_lam


@pytest.mark.parametrize("loss", ["lasso", "logistic", "multinomial"])
@pytest.mark.parametrize("own_folds", [False, True])
def test_weight_0_deletes_a_row_and_weight_2_repeats_it(loss, own_folds):
    X, y = problem(loss)
    counts = np.random.default_rng(2).integers(0, 4, 60)
    rows = np.concatenate((np.flatnonzero(counts), np.repeat(range(60), np.maximum(counts - 1, 0))))
    options = {"loss": loss, "standardize": True, **QUICK}
    if loss != "lasso":
        options["class_weight"] = "balanced"
    folds = (LABELS, LABELS[rows]) if own_folds else (3, 3)
    sparse = scipy.sparse.csc_array(X[rows])
    repeated = pqframe.cross_validate(sparse, y[rows], folds=folds[1], **options)
    X[counts == 0] = np.nan
    weighted = pqframe.cross_validate(X, y, sample_weight=counts, folds=folds[0], **options)
    assert_same(weighted, repeated)


def test_class_weight_0_deletes_the_class():
    X, y = problem("multinomial")
    kept = y != "mid"
    assert_same(
        pqframe.cross_validate(X, y, class_weight={"mid": 0, "top": 2}, **QUICK),
        pqframe.cross_validate(X[kept], y[kept], sample_weight=1 + (y[kept] == "top"), **QUICK),
    )


def test_the_common_rows_of_discrete_data_are_spread_over_the_folds():
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(400, 1))
    y = X[:, 0] ^ (rng.random(400) < 0.2)
    cv = pqframe.cross_validate(X, y, metric="error", **QUICK)
    assert cv.scores.min() == pytest.approx(np.mean(X[:, 0] != y))


def test_seeded_folds_are_a_stratified_partition():
    X, y = problem("multinomial")
    first, again, other = (
        pqframe.cross_validate(X, y, loss="multinomial", n_lams=1, seed=seed).held_out
        for seed in (1, 1, 2)
    )
    assert sorted(np.concatenate(first)) == list(range(60))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    counts = np.array([np.unique(y[rows], return_counts=True)[1] for rows in first])
    assert np.ptp(counts, axis=0).max() <= 1


def test_every_way_to_give_folds_agrees():
    X, y = problem("logistic")
    masks = [(fold != LABELS, fold == LABELS) for fold in range(3)]
    numbers = (tuple(np.flatnonzero(mask).tolist() for mask in pair) for pair in masks)
    expected = pqframe.cross_validate(X, y, folds=LABELS, **QUICK)
    for folds in (masks, numbers, ["abc"[label] for label in LABELS]):
        assert_same(pqframe.cross_validate(X, y, folds=folds, **QUICK), expected)
    single = pqframe.cross_validate(X, y, folds=masks[:1], **QUICK)
    np.testing.assert_array_equal(single.scores, expected.fold_scores[0])
    assert np.isnan(single.standard_errors).all() and single.one_se_lam == single.best_lam


def test_threads_change_no_bit(threaded):
    X, y = problem("logistic")
    seen = set()
    for callback in (None, lambda _: seen.add(threading.get_ident())):  # each loop in turn
        one = pqframe.cross_validate(X, y, threads=1, callback=callback, **QUICK)
        seen.clear()
        three = pqframe.cross_validate(X, y, threads=3, callback=callback, **QUICK)
        np.testing.assert_array_equal(one.fold_scores, three.fold_scores)
    assert threading.get_ident() not in seen and 1 <= len(seen) <= 3


def test_progress_counts_every_solve(threaded):
    calls = []
    pqframe.cross_validate(*problem("logistic"), progress=lambda *c: calls.append(c), **QUICK)
    assert calls == [(done, 30) for done in range(1, 31)]


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_every_fold(threaded, threads):
    calls = []

    def progress(done, total):
        calls.append(done)
        if done == 5:
            os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.002)

    with pytest.raises(KeyboardInterrupt):
        pqframe.cross_validate(*problem("logistic"), threads=threads, progress=progress)
    assert len(calls) < 300
    assert not any(thread.name.startswith("pqframe") for thread in threading.enumerate())


def test_an_error_in_one_fold_is_the_one_raised(threaded):
    def progress(done, total):
        if done == 40:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        pqframe.cross_validate(*problem("logistic"), threads=3, progress=progress)


def test_the_time_limit_leaves_the_lams_that_every_fold_reached():
    with pytest.warns(ConvergenceWarning, match="time_limit") as caught:
        cv = pqframe.cross_validate(
            *problem("logistic"), time_limit=0.1, progress=lambda *_: time.sleep(0.005)
        )
    assert len(caught) == 1 and cv.status == "time_limit"
    assert cv.fold_scores.shape == (5, len(cv.lams)) and 1 <= len(cv.lams) < 20
    assert cv.best.lam == cv.best_lam


def test_one_warning_covers_all_folds():
    with pytest.warns(ConvergenceWarning, match="of 30 solves: .* max_iter") as caught:
        cv = pqframe.cross_validate(*problem("logistic"), max_iter=1, **QUICK)
    assert len(caught) == 1 and not cv.converged


def test_a_class_that_a_fold_cannot_learn_is_named():
    X, y = problem("multinomial")
    y[7] = "one"
    with pytest.raises(InputError, match="every row of the class 'one'"):
        pqframe.cross_validate(X, y, loss="multinomial")
    y[8] = "one"  # now most folds hold out none of it, which does no harm
    assert np.isfinite(pqframe.cross_validate(X, y, loss="multinomial", **QUICK).scores).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "at least 2"),
        ({"folds": 61}, "Cannot make 61 folds"),
        ({"folds": 2.5}, "must be a count"),
        ({"folds": "five"}, "must be a count"),
        ({"folds": []}, "No fold"),
        ({"folds": [0, 1]}, "2 labels"),
        ({"folds": [0] * 60}, "no row of positive weight to train"),
        ({"folds": [np.nan, *LABELS[1:]]}, "missing"),
        ({"folds": [([0, 1], [60])]}, "from 0 to 59"),
        ({"folds": [([0.5], [1])]}, "from 0 to 59"),
        ({"folds": [([0], [1], [2])]}, "must be a pair"),
        ({"metric": "eror"}, "Did you mean 'error'"),
        ({"metric": "error", "loss": "lasso"}, "needs a loss with classes"),
        ({"sample_weight": -np.ones(60)}, "negative"),
        ({"threads": -1}, "threads"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        pqframe.cross_validate(*problem("logistic"), **options)


def test_logdet_matches_a_loop_over_scikit_learn():
    X = make_problem("lasso", columns=5, density=1)[0]
    cv = pqframe.cross_validate(X, loss="logdet", folds=LABELS, **QUICK)
    for fold in range(3):
        train, test = (np.cov(X[(fold == LABELS) == held].T, bias=True) for held in (False, True))
        for lam, score in zip(cv.lams, cv.fold_scores[fold], strict=True):
            T = graphical_lasso(train, lam, tol=1e-10, enet_tol=1e-12)[1]
            assert score == pytest.approx((test * T).sum() - np.linalg.slogdet(T)[1], rel=1e-5)
    assert pqframe.cross_validate(X, loss="logdet", **QUICK).best.x.shape == (5, 5)
    with pytest.raises(InputError, match="cannot be a covariance"):
        pqframe.cross_validate(np.cov(X.T), loss="logdet:covariance=true")
