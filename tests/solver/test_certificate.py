"""Problems whose null model is a poor guide to what counts as rounding, or as close enough."""

import numpy as np
import pytest
import scipy.sparse as sp

import oracle
import pqframe
from pqframe.sources import prepare

X, COUNTS = oracle.make_problem("poisson", rows=200, columns=6, density=1)


@pytest.mark.parametrize("level", [-80, 25, 65, 300])
@pytest.mark.parametrize("intercept", [True, False])
def test_a_constant_offset_only_moves_the_intercept(level, intercept):
    columns = X if intercept else np.c_[X, np.ones(200)]
    options = {"loss": "poisson", "lam": 0, "intercept": intercept}
    result = pqframe.solve(columns, COUNTS, offset=np.full(200, float(level)), **options)
    assert result.objective == pytest.approx(oracle.optimum(X, COUNTS, "poisson", 0))


@pytest.mark.parametrize("hessian", [None, "lbfgs"])
def test_a_huge_signal_does_not_hide_a_small_one(hessian):
    result = pqframe.solve(X, COUNTS + 1e8 * X[:, 5], loss="lasso", lam=0, hessian=hessian)
    assert result.objective == pytest.approx(oracle.optimum(X, COUNTS, "lasso", 0))


def test_large_counts_do_not_hide_a_small_effect():
    counts = np.random.default_rng(0).poisson(1e6 * np.exp(0.002 * X[:, 0]))
    assert pqframe.solve(X, counts, loss="poisson").x[0] == pytest.approx(0.002, rel=0.1)


def test_tiny_rates_have_an_optimum():
    columns, options = np.c_[X, np.ones(200)], {"loss": "poisson", "lam": 0, "intercept": False}
    tiny, plain = (pqframe.solve(columns, COUNTS * s, tol=1e-10, **options) for s in (1e-12, 1))
    assert tiny.x[:6] == pytest.approx(plain.x[:6], abs=1e-4)


def test_without_a_dual_a_small_gradient_is_not_enough_on_collinear_columns():
    class Plain(pqframe.PointwiseLoss):
        def value(self, z, y):
            return (z - y) ** 2 / 2

        def derivative(self, z, y):
            return z - y

    rng = np.random.default_rng(0)
    t = rng.uniform(0, 10, 300)
    y = np.sin(t) + 0.01 * rng.normal(size=300)
    best = np.mean((np.polynomial.Legendre.fit(t, y, 9)(t) - y) ** 2) / 2
    result = pqframe.solve(np.vander(t, 10)[:, :-1], y, loss=Plain(), lam=0)
    assert result.objective == pytest.approx(best, rel=1e-4)


def test_multinomial_on_collinear_columns_takes_newton_steps():
    labels, mixed = np.minimum(COUNTS, 2), X.copy()
    mixed[:, 1] = X[:, 0] + 1e-3 * X[:, 1]
    plain, result = (pqframe.solve(A, labels, loss="multinomial", lam=0) for A in (X, mixed))
    assert result.objective == pytest.approx(plain.objective)
    assert result.iterations < 30


@pytest.mark.parametrize("layout", [np.asarray, sp.csc_array, sp.csr_array])
def test_the_multinomial_hessian_is_the_derivative_of_the_gradient(layout):
    labels, rng = np.minimum(COUNTS, 2), np.random.default_rng(0)
    options = {"standardize": True, "sample_weight": rng.random(200)}
    problem = prepare(layout(X), labels, loss="multinomial", **options).problem
    x = rng.normal(size=problem.size) / 3
    steps = 1e-6 * np.eye(len(x))
    changes = [problem.evaluate(x + h).gradient - problem.evaluate(x - h).gradient for h in steps]
    point, expected = problem.evaluate(x), np.array(changes) / 2e-6
    assert problem.hessian(point) == pytest.approx(expected, abs=1e-8)
    samples = [problem.hessian(point, sample=100, seed=seed) for seed in range(100)]
    assert np.mean(samples, axis=0) == pytest.approx(expected, abs=0.02)


def test_bounds_hold_exactly_under_standardize():
    for upper in np.linspace(0.011, 0.09, 20):
        spec = f"l1:lower={-upper},upper={upper}"
        x = pqframe.solve(X, COUNTS, loss="lasso", regularizer=spec, standardize=True).x
        assert upper * (1 - 1e-12) < np.abs(x).max() <= upper


def test_parts_written_the_wrong_way_are_told_how():
    class Bare:
        def plan(self, problem):
            raise AssertionError

        def start(self, problem, rng):
            return self

        def form(self, point):
            return np.eye(len(point.x))

    with pytest.raises(pqframe.InputError, match=r"subclass pqframe\.parts\.Method"):
        pqframe.solve(X, COUNTS, loss="lasso", method=Bare())
    with pytest.raises(pqframe.PqframeError, match="Wrap a matrix in DenseForm"):
        pqframe.solve(X, COUNTS, loss="lasso", hessian=Bare())
