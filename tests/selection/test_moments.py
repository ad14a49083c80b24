"""Folds that share Gram matrices score as they do when each is fitted to its own rows."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import Lasso, MultiTaskLasso

import pqframe
from pqframe.selection.folds import make_folds
from pqframe.selection.moments import moments_suffice
from pqframe.selection.sample import DatafitSample
from pqframe.selection.splits import LocalSplits

ROWS, LAM = 150, 0.05
FOLDS = np.arange(ROWS) % 3


def problem(case):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((ROWS, 6)) * [1, 10, 0.1, 1, 1, 1] + [0, 50, 0, 0, 0, 3]
    y = X[:, :3] @ [1.0, 0.2, -5.0] + rng.standard_normal(ROWS)
    options = {"threads": 1, "standardize": case != "raw", "intercept": case != "no intercept"}
    if case == "weights":
        options["sample_weight"] = rng.integers(0, 4, ROWS).astype(float)
    elif case == "offset":
        options["offset"] = rng.standard_normal(ROWS)
    elif case == "tasks":
        y, options["regularizer"] = np.c_[y, X[:, 3] - y], "group"
    elif case == "dependent columns":
        X[:, 3:] = np.arange(ROWS)[:, None] // 50 == np.arange(3)
    elif case == "constant in a fold":
        X[:, 4] *= FOLDS == 0
    elif case == "far from zero":
        X[:, 0] += 1e9
    options["standardize"] &= options["intercept"]
    return X, y, options


def sample_of(X, y, options, folds=FOLDS, loss="lasso"):
    sample = DatafitSample(X, y, pqframe.create("loss", loss), options | {"loss": loss})
    return sample, make_folds(folds, sample, 0, keep_rare=True)


def scikit_learns_score(X, y, options, out):
    weights, y = options.get("sample_weight", np.ones(ROWS)), y - options.get("offset", 0)
    if options["standardize"]:
        X = X - np.average(X[~out], axis=0, weights=weights[~out])
        spread = np.average(X[~out] ** 2, axis=0, weights=weights[~out]) ** 0.5
        X = X / np.where(spread > 0, spread, 1)
    kind, extra = (MultiTaskLasso, ()) if y.ndim == 2 else (Lasso, (weights[~out],))
    model = kind(LAM, fit_intercept=options["intercept"], tol=1e-12, max_iter=100_000)
    errors = model.fit(X[~out], y[~out], *extra).predict(X[out]) - y[out]
    return np.average(errors**2, axis=0, weights=weights[out]).sum() / 2


@pytest.mark.parametrize(
    "case",
    [
        *("plain", "raw", "no intercept", "weights", "offset", "tasks", "sparse"),
        *("dependent columns", "constant in a fold", "far from zero"),
    ],
)
def test_each_fold_scores_as_if_fitted_apart(case):
    X, y, options = problem(case)
    splits = LocalSplits(*sample_of(sparse.csr_array(X) if case == "sparse" else X, y, options))
    for fold in range(3):
        solver = splits.solver(fold, tol=1e-11)
        is_summary = solver.problem.rows < 10
        assert is_summary == (case != "far from zero")
        score = splits.scores(fold, [solver.run(LAM)]).item()
        assert score == pytest.approx(scikit_learns_score(X, y, options, fold == FOLDS), rel=1e-4)


def test_only_tall_least_squares_on_a_partition_is_summarised():
    X, y, options = problem("plain")
    rows = np.arange(ROWS)
    assert moments_suffice(*sample_of(X, y, options))
    assert not moments_suffice(*sample_of(X, y, options, loss="huber"))
    assert not moments_suffice(*sample_of(np.tile(X, 10), y, options))
    in_time = [(rows[:50], rows[50:100]), (rows[:100], rows[100:])]
    assert not moments_suffice(*sample_of(X, y, options, in_time))
