"""Section 4 of Ghanbari and Scheinberg: Algorithms 2, 5 and 6 and their bounds."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import oracle
import pqframe
from pqframe.parts import DiagonalForm

STATED = "accelerated:theta=stated,growth=1.2"


def details(result):
    return np.array([(row.details["sigma"], row.details["t"]) for row in result.history[1:]]).T


def fixed(matrix):
    return pqframe.create("hessian", "fixed", matrix=matrix)


def test_identity_gives_the_iterates_of_fista(known):
    problem = known(gamma=0.01)
    x = y = problem.x0
    t, mu, expected = 1.0, 1.0, [x]
    while len(expected) <= 80:
        v = y - mu * problem.gradient(y)
        p = np.sign(v) * np.maximum(np.abs(v) - mu, 0)
        if (p - y) @ problem.A @ (p - y) > (p - y) @ (p - y) / mu:
            mu /= 2
            continue
        t_next = (1 + np.sqrt(1 + 4 * t**2)) / 2
        x, y, t = p, p + (t - 1) / t_next * (p - x), t_next
        expected.append(x)
    assert_allclose(problem.run(80, "apga")[1], expected, atol=1e-10)


@pytest.fixture(params=["identity", "matrix", "lbfgs"])
def run(request, known, recorder):
    """Algorithm 5 or 6 with exact subproblems, on a problem too flat for a linear rate to help."""
    problem, seen = known(gamma=0.002, seed=1), recorder()
    hessian = {
        "identity": "identity",
        "matrix": fixed(known(gamma=0.3, L=3.0, seed=2).A),
        "lbfgs": "lbfgs:seed=scalar,memory=3",
    }[request.param]
    iterations = 12 if request.param == "lbfgs" else 120
    result, points = problem.run(iterations, hessian=hessian, driver=STATED, subsolver=seen)
    assert result.iterations == iterations
    return problem, points, *details(result), seen


def test_t_and_y_follow_sigma_through_retries(run):
    _, x, sigma, t, seen = run
    theta = sigma[:-1] / sigma[1:]
    assert t[0] == 1 and theta.max() > 1
    assert_allclose(t[1:], (1 + np.sqrt(1 + 4 * theta * t[:-1] ** 2)) / 2, rtol=1e-13)
    y = x[1:-1] + ((t[:-1] - 1) / t[1:])[:, None] * (x[1:-1] - x[:-2])
    assert_allclose([model.center for model, _ in seen.accepted.values()][1:], y, atol=1e-12)


def test_sigma_is_the_largest_that_keeps_sigma_h_decreasing(run):
    *_, sigma, _, seen = run
    scaled = [s * H for s, H in zip(sigma, seen.matrices(), strict=True)]
    for old, new in itertools.pairwise(scaled):
        assert scipy.linalg.eigvalsh(old, new)[0] == pytest.approx(1, rel=1e-7)


def test_the_error_is_under_the_accelerated_bound_at_every_k(run):
    problem, x, sigma, t, seen = run
    errors, matrices = problem.errors(x[1:]), seen.matrices()
    away = problem.x0 - problem.best
    radius = away @ (sigma[0] * matrices[0]) @ away
    assert (errors <= radius / (2 * sigma * t**2)).all()
    assert (errors <= 2 * radius / (sigma.min() * np.arange(1, len(t) + 1) ** 2)).all()
    # The proof's potential, which is much tighter, never rises.
    u = t[:, None] * x[1:] - (t[:, None] - 1) * x[:-1] - problem.best
    potential = sigma * (2 * t**2 * errors + np.einsum("ki,kij,kj->k", u, matrices, u))
    assert (np.diff([radius, *potential]) <= 1e-9 * radius).all()


def test_the_lower_bound_on_sigma_t_squared(run):
    _, _, sigma, t, _ = run
    assert (sigma * t**2 >= (np.cumsum(np.sqrt(sigma)) / 2) ** 2).all()


@pytest.mark.parametrize("beta", [0.5, 0.9])
@pytest.mark.parametrize("spread", [1, 5])
def test_the_lower_bound_on_sigma_with_a_fixed_hessian(known, beta, spread):
    problem, m = known(gamma=0.01), 0.2
    hessian = fixed(known(gamma=m, L=m * spread, seed=2).A)
    parts = {"hessian": hessian, "driver": STATED, "acceptance": f"strict:beta={beta}"}
    sigma, _ = details(problem.run(150, subsolver="cd", **parts)[0])
    assert beta * m / problem.L <= sigma.min() <= 10 * m / problem.L


class Alternating:
    """The paper's diag(10, 1), diag(1, 10), diag(10, 1), ..."""

    def start(self, problem, rng):
        self.entries = np.array([10.0, 1.0])
        return self

    def form(self, point):
        return DiagonalForm(self.entries)

    def update(self, old, new):
        self.entries = self.entries[::-1]


def test_alternating_hessians_collapse_sigma_and_that_is_reported(known):
    problem = known(size=2, gamma=0.1, L=0.9)
    with pytest.warns(pqframe.ConvergenceWarning, match="sigma collapsed.*theta=one"):
        result = pqframe.minimize(problem, "l1", problem.x0, hessian=Alternating(), driver=STATED)
    sigma, _ = details(result)
    assert result.status == "stalled" and len(sigma) > 10
    assert_allclose(sigma, 0.1 ** np.arange(len(sigma)), rtol=1e-12)

    cured = pqframe.minimize(problem, "l1", problem.x0, hessian=Alternating(), driver="accelerated")
    assert problem.error(cured.x) < 1e-9


def test_lbfgs_collapses_sigma_under_algorithm_5_as_stated():
    X, y = oracle.make_problem("logistic", rows=90, columns=60)
    with pytest.warns(pqframe.ConvergenceWarning, match="sigma collapsed"):
        result = pqframe.solve(X, y, lam=1e-3, method="apqna-lbfgs", driver=STATED)
    sigma, _ = details(result)
    assert result.status == "stalled" and sigma[-1] < 1e-9 * sigma[0]
    assert pqframe.solve(X, y, lam=1e-3, method="apqna-lbfgs").converged


def test_large_curvature_is_not_taken_for_a_collapse(known):
    problem = known(gamma=1e13, L=1e14)
    result, _ = problem.run(5, "apqna-lbfgs", driver=STATED)
    assert result.status == "max_iter"


def test_algorithm_6_starts_when_the_warm_up_ends(known):
    _, t = details(known(gamma=0.01).run(12, "apqna-fh:memory=4")[0])
    assert (t[:5] == 1).all() and (t[5:] > 1).all()


def test_restart_drops_the_momentum_exactly_when_f_rises(known):
    problem = known(gamma=0.1)
    result, points = problem.run(70, driver="accelerated:restart=true")
    rose = np.diff([row.objective for row in result.history]) > 0
    assert rose.any()
    assert ((details(result)[1][1:] == 1) == rose[:-1]).all()
    assert problem.error(points[-1]) < problem.error(problem.run(70, "apga")[1][-1]) / 10


def test_the_relaxed_test_is_refused_unless_eta_is_one(known):
    with pytest.raises(pqframe.InputError, match="F <= Q"):
        known().run(3, "apga", acceptance="relaxed:eta=0.99")
    assert_allclose(
        known().run(9, "apga", acceptance="relaxed:eta=1")[1], known().run(9, "apga")[1]
    )


@pytest.mark.parametrize("driver", ["eta-relaxed", STATED])
def test_the_true_hessian_as_a_fixed_matrix_takes_one_step(known, driver):
    problem = known(gamma=0.01)
    hessian = fixed(problem.A * (1 + 1e-9))
    _, points = problem.run(1, hessian=hessian, subsolver="cd", driver=driver)
    assert_allclose(points[1], problem.best, atol=1e-6)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("driver", ["eta-relaxed", STATED])
def test_a_fixed_matrix_is_cut_down_to_each_working_set(recorder, driver, intercept):
    X, y = oracle.make_problem("lasso", rows=80, columns=400)
    X, seen = X[:, ::-1] - X[:, ::-1].mean(axis=0), recorder("cd")
    matrix = X.T @ X / 80 + 1e-6 * np.eye(400)
    options = {"loss": "lasso", "lam": 0.1, "intercept": intercept}
    result = pqframe.solve(X, y, hessian=fixed(matrix), driver=driver, subsolver=seen, **options)
    best = oracle.optimum(X, y, "lasso", 0.1, intercept=intercept)
    assert oracle.objective(X, y, "lasso", 0.1, result) == pytest.approx(best, rel=1e-6)
    sets = {model.penalty: len(u) for model, u in seen.accepted.values()}
    assert len(sets) > 1 and max(sets.values()) < 400
    # Only the right rows and columns make it Newton's method.
    assert result.iterations <= 3 * len(sets)
