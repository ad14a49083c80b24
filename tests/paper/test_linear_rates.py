"""Section 3 of Ghanbari and Scheinberg: inexact PQNA, and randomized coordinate descent."""

import math

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pqframe
from pqframe.kernels import Schedule
from pqframe.parts import DenseForm, LowRankForm


def shrink(v, threshold):
    return np.sign(v) * np.maximum(np.abs(v) - threshold, 0)


def model_minimum(model, H):
    """By proximal gradient steps in NumPy."""
    u, step = model.center, 1 / np.linalg.eigvalsh(H)[-1]
    for _ in range(20_000):
        u, last = shrink(u - step * (model.gradient + H @ (u - model.center)), step), u
        if np.abs(u - last).max() < 1e-13:
            return model.value(u)
    raise AssertionError("the reference did not converge")


@pytest.mark.parametrize("eta", [1.0, 0.5, 0.01])
@pytest.mark.parametrize("hessian", ["identity", "lbfgs:seed=scalar", "fixed:k=3"])
def test_inexact_pqna_is_linear(known, recorder, eta, hessian):
    problem, seen = known(), recorder("cd:order=uniform,budget=2")
    parts = {"hessian": hessian, "acceptance": f"relaxed:eta={eta}", "subsolver": seen}
    errors = problem.errors(problem.run(25, **parts)[1])
    matrices, steps = seen.matrices(), seen.accepted.values()
    M = max(np.linalg.eigvalsh(H)[-1] for H in matrices)
    rho, A = 1 - eta * problem.gamma / (problem.gamma + M), 0.0
    assert len(errors) == 26
    for k, ((model, u), H) in enumerate(zip(steps, matrices, strict=True), start=1):
        predicted = model.value(u) - model.value(model.center)
        assert errors[k] - errors[k - 1] <= eta * predicted + 1e-12
        epsilon = model.value(u) - model_minimum(model, H)
        A += eta * epsilon / rho**k
        assert errors[k] <= rho * errors[k - 1] + eta * epsilon + 1e-12
        assert errors[k] <= rho**k * (errors[0] + A) + 1e-12


def test_the_theorys_budget_keeps_the_rate_in_expectation(known, recorder):
    problem, runs, M = known(gamma=2.0), [], 0.0
    for seed in range(10):
        seen = recorder("cd:order=uniform,budget=theory")
        points = problem.run(12, hessian="lbfgs", subsolver=seen, seed=seed)[1]
        runs.append(problem.errors(points))
        M = max(M, *(np.linalg.eigvalsh(H)[-1] for H in seen.matrices()))
    mean, rho = np.mean(runs, axis=0), 1 - problem.gamma / (problem.gamma + M)
    assert (mean[1:] <= rho ** np.arange(1, 13) * mean[0]).all()


def test_a_retry_adds_to_the_diagonal(known, recorder):
    problem, seen = known(), recorder()
    driver, acceptance = "eta-relaxed:mu=4", "relaxed:eta=0.9,beta=0.25"
    result, points = problem.run(
        6, hessian="lbfgs:seed=scalar", driver=driver, acceptance=acceptance, subsolver=seen
    )
    mus = np.array([row.details["mu"] for row in result.history[1:]])
    assert mus[0] < 4
    assert set(mus) <= {4 * 0.25**retries for retries in range(9)}
    # G is I at first, and afterwards maps the last step to its change in gradient.
    G = [H - np.eye(problem.size) / (2 * mu) for H, mu in zip(seen.matrices(), mus, strict=True)]
    assert_allclose(G[0], np.eye(problem.size), atol=1e-12)
    for matrix, step in zip(G[1:], np.diff(points, axis=0), strict=False):
        assert_allclose(matrix @ step, problem.A @ step, atol=1e-10)


def test_pga_is_algorithm_1(known):
    problem = known()
    result, points = problem.run(60)
    for x, new, row in zip(points, points[1:], result.history[1:], strict=False):
        mu = 1 / (1 / row.details["sigma"] + 1 / (2 * row.details["mu"]))
        assert_allclose(new, shrink(x - mu * problem.gradient(x), mu), atol=1e-12)
        assert (new - x) @ problem.A @ (new - x) <= (new - x) @ (new - x) / mu * (1 + 1e-9)
        assert mu >= 0.5 / problem.L


@pytest.mark.parametrize("method", ["pqna-fh", "apqna-fh"])
def test_a_fixed_hessian_is_only_rescaled_after_its_warm_up(known, recorder, method):
    seen = recorder()
    result, _ = known(gamma=0.01).run(60, f"{method}:memory=4", subsolver=seen)
    sigma = np.array([row.details["sigma"] for row in result.history[1:]])
    scaled = np.array(seen.matrices()) * sigma[:, None, None]
    assert_allclose(scaled[5:], [scaled[5]] * 55, atol=1e-10)
    assert not np.allclose(scaled[3], scaled[5])
    retries = np.log2(1.015 * sigma[5:-1] / sigma[6:])
    assert_allclose(retries, np.abs(retries.round()), atol=1e-9)


def first_model(problem, recorder):
    seen = recorder()
    problem.run(1, subsolver=seen)
    return seen.accepted[1][0]


def both_forms(H):
    values, vectors = np.linalg.eigh(H)
    seed = np.full(len(H), values[0])
    return DenseForm(H), LowRankForm(seed, vectors.T, values - values[0])


@pytest.mark.parametrize("which", [0, 1], ids=["dense", "low-rank"])
def test_randomized_coordinate_descent_has_its_expected_rate(known, recorder, which):
    problem = known(gamma=5.0)
    model = attrs.evolve(first_model(problem, recorder), form=both_forms(problem.A)[which])
    n, phi = problem.size, 1 - problem.gamma / (4 * problem.L)
    for sweeps in (1, 3, 10, 40):
        schedules = [Schedule(order="uniform", sweeps=sweeps, seed=s) for s in range(200)]
        mean = problem.errors(map(model.descend, schedules)).mean()
        assert mean <= (1 - (1 - phi) / n) ** (n * sweeps) * problem.error(problem.x0)


@pytest.mark.parametrize("which", [0, 1], ids=["dense", "low-rank"])
def test_uniform_draws_are_independent(known, recorder, which):
    """On a diagonal H, one visit settles a coordinate, so the expected rate is exact."""
    problem = known()
    model = attrs.evolve(first_model(problem, recorder), form=both_forms(np.eye(12))[which])
    moves = shrink(problem.b, 1) != 0
    for sweeps in (1, 2):
        schedules = (Schedule(order="uniform", sweeps=sweeps, seed=s) for s in range(2000))
        missed = np.mean([model.descend(each)[moves] == 0 for each in schedules], axis=0)
        assert_allclose(missed, (1 - 1 / 12) ** (12 * sweeps), atol=0.045)


@pytest.mark.parametrize(
    ("options", "k", "sweeps"),
    [
        ("budget=experiments", 1, 1),
        ("budget=experiments", 30, 11),
        ("budget=experiments", 10**5, 1001),
        ("budget=theory", 1, 1),
        ("budget=theory,ell=5", 3, 1),
        ("budget=theory,ell=2,alpha=0.25", 6, math.ceil(6 * math.log(6 / 2, 4))),
        ("budget=7", 100, 7),
    ],
)
def test_inner_budgets(known, recorder, options, k, sweeps):
    problem = known(gamma=1e-4)
    H = 1 + 1e-3 * np.eye(12)  # so correlated that every sweep still moves
    model = first_model(problem, recorder)
    model = attrs.evolve(model, form=DenseForm(H), center=np.ones(12), iteration=k)
    u = pqframe.create("subsolver", f"cd:order=cyclic,{options}").solve(model)
    made = [model.descend(Schedule(order="cyclic", sweeps=sweeps + extra)) for extra in (0, 1)]
    assert [np.array_equal(u, each) for each in made] == [True, False]
