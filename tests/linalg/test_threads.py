"""The thread pool: the same bits every time, after a fork, and for two callers at once."""

import functools
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import pqframe


@functools.cache
def problem(sparse):
    """Large enough for the products, the loss and the Gram matrix to be split three ways."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12_001, 49)) * (rng.random((12_001, 49)) < 0.3)
    return sp.csr_array(X) if sparse else X, np.sign(X[:, :9].sum(1) + rng.normal(size=len(X)))


def fit(sparse=True, threads=3, hessian=None):
    result = pqframe.solve(*problem(sparse), threads=threads, hessian=hessian, seed=3)
    return result.objective, result.intercept, result.x.tobytes()


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("hessian", ["lbfgs", "sampled-newton"])
def test_the_same_seed_and_threads_give_the_same_bits(sparse, hessian):
    fits = [fit(sparse, threads, hessian) for threads in (1, 2, 3, 1, 2, 3)]
    assert fits[:3] == fits[3:]
    assert [each[0] for each in fits] == pytest.approx([fits[0][0]] * 6, rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:.*fork:RuntimeWarning")
def test_a_forked_child_fits_after_a_threaded_fit():
    expected = fit()
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    child = context.Process(target=lambda: writer.send(fit()))
    child.start()
    writer.close()
    try:
        assert reader.poll(60), "the child hangs"
        assert reader.recv() == expected
    finally:
        child.kill()
        child.join()
    assert fit() == expected


def test_two_python_threads_fit_at_once():
    expected = [fit(False), fit(True)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(fit, [False, True] * 4)) == expected * 4
