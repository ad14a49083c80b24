"""Coordinate descent on the data itself, from the Python loop."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import oracle
import pqframe

IMPLICIT = {"hessian": "implicit-newton"}
STORAGE = [np.ascontiguousarray, np.asfortranarray, sp.csr_array, sp.csc_array]


@pytest.mark.parametrize("loss", ["lasso", "logistic", "huber", "poisson"])
@pytest.mark.parametrize("lam", [1e-2, 1e-4])
def test_it_reaches_the_optimum(loss, lam):
    X, y = oracle.make_problem(loss, rows=120, columns=50, density=0.3)
    optimum = oracle.optimum(X, y, loss, lam)
    for stored in STORAGE:
        result = pqframe.solve(stored(X), y, loss=loss, lam=lam, **IMPLICIT)
        assert result.certified and result.objective == pytest.approx(optimum, rel=2e-6)
        assert (result.parts["hessian"], result.parts["subsolver"]) == ("implicit-newton", "cd")


@pytest.mark.parametrize(
    "regularizer", ["ridge", "elastic-net", "l1:positive=true", "none:lower=0.1,upper=1", "group"]
)
@pytest.mark.parametrize("tasks", [1, 3])
@pytest.mark.parametrize("intercept", [False, True])
def test_it_agrees_with_the_dense_hessian_on_wide_data(regularizer, tasks, intercept):
    rng = np.random.default_rng(0)
    X = rng.exponential(size=(40, 70)) * (rng.random((40, 70)) < 0.3)
    X[:, 5] = 0
    options = {"loss": "lasso", "lam": 0.02, "regularizer": regularizer, "intercept": intercept}
    options |= {"standardize": True, "sample_weight": rng.uniform(0.5, 2, 40)}
    y = X[:, :tasks] + rng.normal(size=(40, tasks))
    implicit = pqframe.solve(sp.csr_array(X), y, **IMPLICIT, **options)
    dense = pqframe.solve(X, y, hessian="newton", **options)
    assert implicit.objective == pytest.approx(dense.objective, rel=2e-6)


@pytest.mark.parametrize("regularizer", ["l1", "ridge"])
def test_classes_take_turns(regularizer):
    X, y = oracle.make_problem("lasso", rows=120, columns=30, density=0.3)
    options = {"loss": "multinomial", "lam": 1e-3, "regularizer": regularizer}
    classes = np.digitize(y, np.quantile(y, [0.2, 0.5, 0.7]))
    implicit = pqframe.solve(sp.csr_array(X), classes, **IMPLICIT, **options)
    dense = pqframe.solve(X, classes, hessian="newton", **options)
    assert implicit.objective == pytest.approx(dense.objective, rel=2e-6)
    assert implicit.iterations < 60


def test_a_test_that_stiffens_the_model_can_use_it():
    X, y = oracle.make_problem("poisson", rows=120, columns=30)
    result = pqframe.solve(X, y, loss="poisson", lam=1e-3, acceptance="strict", **IMPLICIT)
    assert any(np.isfinite(row.details.get("mu", np.inf)) for row in result.history)
    assert result.objective == pytest.approx(oracle.optimum(X, y, "poisson", 1e-3), rel=2e-6)


def test_what_it_cannot_do_is_refused():
    X, y = oracle.make_problem("lasso", rows=40, columns=10)
    with pytest.raises(pqframe.InputError, match="X stored in this process"):
        pqframe.solve(aslinearoperator(X), y, loss="lasso", **IMPLICIT)
    with pytest.raises(pqframe.InputError, match="adaptive budget"):
        pqframe.solve(X, y, loss="lasso", subsolver="cd:budget=3", **IMPLICIT)
