"""Cross-validation on shards, with the threads of this process as workers."""

import signal
import threading

import dask.array as da
import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold, ShuffleSplit, StratifiedKFold

import oracle
import pqframe
from pqframe.dask import count_traffic

LABELS = np.arange(60) * 7 % 3
WEIGHTS = np.arange(60) % 4.0
LAMS = [0.1, 0.02]


def blocks(array, lengths=(25, 0, 3, 32)):
    return da.from_array(array, chunks=(lengths, *array.shape[1:]), asarray=False)


def agree(X, y, folds=LABELS, **options):
    options |= {"lams": LAMS, "tol": 1e-10, "folds": folds}
    local, _ = validated(X, y, **options)
    result, _ = validated(blocks(X), y, **options)
    assert result.converged
    np.testing.assert_allclose(result.fold_scores, local.fold_scores, rtol=1e-4)
    np.testing.assert_allclose(result.fold_weights, local.fold_weights)
    np.testing.assert_allclose(result.path.objectives, local.path.objectives, rtol=1e-9)
    return result, local


def validated(*data, **options):
    with count_traffic() as traffic:
        return pqframe.cross_validate(*data, **options), traffic


pytestmark = pytest.mark.filterwarnings("ignore:The best lam is the smallest")


def test_the_scores_are_those_of_scikit_learn():
    X, y = oracle.make_problem("lasso")
    theirs = LassoCV(alphas=LAMS, cv=KFold(3), tol=1e-12).fit(X, y)
    ours, _ = validated(blocks(X), blocks(y), loss="lasso", lams=LAMS, folds=KFold(3), tol=1e-12)
    np.testing.assert_allclose(2 * ours.fold_scores.T, theirs.mse_path_, rtol=1e-5)


@pytest.mark.parametrize(
    ("loss", "options"),
    [
        ("logistic", {"class_weight": "balanced", "sample_weight": WEIGHTS, "standardize": True}),
        ("logistic", {"metric": "error", "hessian": "sampled-newton"}),
        ("poisson", {"offset": WEIGHTS / 10, "sample_weight": WEIGHTS[::-1]}),
    ],
)
def test_the_scores_are_those_in_memory(loss, options):
    agree(*oracle.make_problem(loss), loss=loss, **options)


def test_three_classes_with_weights():
    X, y = oracle.make_problem("lasso")
    agree(X, np.digitize(y, [-0.5, 1]), loss="multinomial", metric="error", class_weight={1: 3.0})


def test_sparse_blocks_with_several_tasks():
    X, y = oracle.make_problem("lasso")
    agree(sparse.csr_matrix(X * (X > 0)), np.c_[y, X[:, 0] - y], loss="lasso", regularizer="group")


def test_columns_that_one_fold_must_repair():
    X, y = oracle.make_problem("lasso")
    X = np.c_[X[:, :3], 1e9 + X[:, 3], 5 + (LABELS == 0) * X[:, 4]]
    agree(X, y, loss="lasso", standardize=True)


def test_pairs_may_overlap_and_repeat_rows():
    X, y = oracle.make_problem("lasso")
    pairs = [
        (np.r_[a, a[:9]], b) for a, b in ShuffleSplit(2, test_size=20, random_state=0).split(X)
    ]
    result, local = agree(X, y, pairs, loss="lasso", sample_weight=WEIGHTS)
    for lazy, rows in zip(result.held_out, local.held_out, strict=True):
        assert lazy.compute().tolist() == sorted(rows)


def test_shares_as_targets_choose_the_loss_as_in_memory():
    X, y = oracle.make_problem("lasso")
    agree(X, np.where(np.arange(60) < 28, y > 0, 1 / (1 + np.exp(-y))), loss="binomial")


def test_dealt_folds_are_stratified_across_shards_and_keep_copies_together():
    X, _ = oracle.make_problem("lasso")
    y = np.array(["a"] * 24 + ["b"] * 2 + ["c"] * 34)  # b has a row in each of two shards
    X[59] = X[58]
    result, _ = validated(blocks(X), blocks(y), loss="multinomial", lams=[0.3], folds=2)
    held_out = da.compute(*result.held_out)
    assert sorted(np.concatenate(held_out)) == list(range(60))
    for rows in held_out:
        assert [np.count_nonzero(y[rows] == label) for label in "ab"] == [12, 1]
        assert (58 in rows) == (59 in rows)


def test_the_folds_share_each_round_trip():
    X, y = oracle.make_problem("logistic")
    with count_traffic() as one:
        pqframe.path(blocks(X), y, n_lams=8, lam_ratio=0.1)
    _, five = validated(blocks(X), y, n_lams=8, lam_ratio=0.1, folds=5)
    assert one.round_trips < five.round_trips <= 1.5 * one.round_trips


def test_what_the_client_receives_does_not_grow_with_the_rows():
    X, y = oracle.make_problem("lasso")
    received = []
    for times in (1, 100):
        data = (blocks(np.repeat(a, times, 0), (30 * times,) * 2) for a in (X, y, LABELS))
        *data, folds = data
        received.append(validated(*data, loss="lasso", lams=LAMS, folds=folds)[1].bytes_received)
    assert received[1] < 1.2 * received[0]


@pytest.mark.parametrize(
    ("folds", "message"),
    [
        (1, "at least 2"),
        (61, "Cannot make 61 folds"),
        ("five", "must be a count"),
        (LABELS[:50], "folds has 50 rows"),
        (blocks(np.where(LABELS, LABELS, np.nan)), "labels in folds are missing"),
        (np.zeros(60), "no row of positive weight to train on"),
        (np.arange(60) < 30, "every row of the class"),
        ([([0], [60])], "row numbers from 0 to 59"),
        (StratifiedKFold(2), "StratifiedKFold cannot split rows that are on Dask"),
    ],
)
def test_bad_folds(folds, message):
    X, _ = oracle.make_problem("lasso")
    with pytest.raises(pqframe.InputError, match=message):
        pqframe.cross_validate(blocks(X), blocks(np.arange(60) < 20), folds=folds)


def test_a_fold_without_events():
    X, _ = oracle.make_problem("lasso")
    with pytest.raises(pqframe.InputError, match="Fold 1 has no event"):
        pqframe.cross_validate(blocks(X), 2.0 * (LABELS == 1), loss="poisson", folds=LABELS)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_ctrl_c_or_a_failure_ends_every_fold(error):
    calls = []

    def callback(progress):
        calls.append(progress)
        if len(calls) == 9:
            signal.raise_signal(signal.SIGINT) if error is KeyboardInterrupt else 1 / 0

    X, y = oracle.make_problem("logistic")
    with pytest.raises(error):
        pqframe.cross_validate(blocks(X), y, callback=callback)
    assert len(calls) < 100
    assert not [thread for thread in threading.enumerate() if "lockstep" in thread.name]
