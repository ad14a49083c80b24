"""What saves memory on large data changes no fold, and no fit."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import Lasso

import pqframe
from pqframe.selection import copies
from pqframe.selection.sample import DatafitSample

STORAGES = [np.asfortranarray, sparse.csc_array, sparse.csr_array]


@pytest.mark.parametrize("store", STORAGES)
def test_copies_are_found_across_the_edges_of_chunks(store, monkeypatch):
    monkeypatch.setattr(copies, "_ENTRIES_AT_ONCE", 7)
    X = np.random.default_rng(0).choice([0.0, 1.5], (200, 6), p=[0.7, 0.3]) * [0, 1, 1, 0, 1, 1]
    _, first, inverse = np.unique(X, axis=0, return_index=True, return_inverse=True)
    assert np.array_equal(copies.first_copies([store(X)], np.arange(200)), first[inverse.ravel()])


@pytest.mark.parametrize("store", STORAGES)
def test_a_fold_that_is_copied_once_keeps_its_weights_and_offsets(store):
    rng = np.random.default_rng(0)
    X, offset, weights = rng.normal(size=(90, 5)), rng.normal(size=90), rng.integers(0, 3, 90)
    y, rows = X[:, 0] + offset + rng.normal(size=90), rng.integers(0, 90, 70)
    options = {"loss": "lasso", "sample_weight": weights, "offset": offset, "threads": 1}
    sample = DatafitSample(store(X), y, pqframe.create("loss", "lasso"), options)
    theirs = Lasso(0.05, tol=1e-12).fit(X[rows], (y - offset)[rows], weights[rows])
    np.testing.assert_allclose(
        sample.lean_solver(rows, tol=1e-12).run(0.05).x, theirs.coef_, atol=1e-6
    )
