"""The thread pool: the same bits every time, after a fork, and for two callers at once."""

import functools
import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import pqframe

forks = pytest.mark.filterwarnings(
    "ignore:.*fork:DeprecationWarning", "ignore:.*fork:RuntimeWarning"
)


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


def in_forked_child(function):
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    child = context.Process(target=lambda: writer.send(function()))
    child.start()
    writer.close()
    try:
        assert reader.poll(60), "the child hangs"
        return reader.recv()
    finally:
        child.kill()
        child.join()


@forks
def test_a_forked_child_fits_after_a_threaded_fit():
    expected = fit()
    assert in_forked_child(fit) == expected
    assert fit() == expected


@forks
@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux")
@pytest.mark.parametrize("cores", [1, 2])
def test_workers_keep_off_one_of_the_callers_cores_and_use_no_others(cores):
    allowed = set(sorted(os.sched_getaffinity(0))[:cores])

    def affinities():
        os.sched_setaffinity(0, allowed)
        fit(hessian="lbfgs")
        threads = set(map(int, os.listdir("/proc/self/task"))) - {os.getpid()}
        return os.sched_getaffinity(0), [os.sched_getaffinity(thread) for thread in threads]

    caller, workers = in_forked_child(affinities)
    assert caller == allowed
    assert len(workers) == 2 and all(len(own) == 1 and own <= allowed for own in workers)


def test_two_python_threads_fit_at_once():
    expected = [fit(False), fit(True)]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(fit, [False, True] * 4)) == expected * 4
