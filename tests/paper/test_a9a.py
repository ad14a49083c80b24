"""The paper's experiment on a9a: lam = 1e-3, no intercept, its own stopping rule."""

import functools

import pytest

import pqframe
import pqframe.io

OPTIMUM = 0.3470350694
MOST_ITERATIONS = {"pqna-lbfgs": 75, "apqna-lbfgs": 75, "apqna-fh": 130}


@pytest.fixture(scope="module")
def solve(data_folder):
    data = pqframe.io.read(data_folder / "a9a.svm.xz")
    return functools.partial(pqframe.solve, data.X, data.y, lam=1e-3, intercept=False, threads=1)


@pytest.mark.parametrize("method", ["apga", "pqna-fh"])
def test_the_optimum_is_reached(solve, method):
    result = solve(method=method)
    assert result.converged
    assert result.objective == pytest.approx(OPTIMUM, abs=1e-7)


@pytest.mark.parametrize("method", MOST_ITERATIONS)
@pytest.mark.parametrize("seed", range(7))
def test_the_optimum_is_reached_in_few_iterations(solve, method, seed):
    result = solve(method=method, seed=seed)
    assert result.converged
    assert result.objective == pytest.approx(OPTIMUM, abs=1e-7)
    assert result.iterations <= MOST_ITERATIONS[method]
