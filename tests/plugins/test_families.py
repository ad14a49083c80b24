"""The gamma, Tweedie, negative binomial, probit, binomial and quantile losses."""

import functools
import json
from pathlib import Path

import attrs
import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import expit, xlogy
from scipy.stats import norm

import oracle
import pqframe
from pqframe.testing import assert_conforms


def tweedie(power):
    a, b = 2 - power, power - 1
    return lambda z, y: cp.exp(a * z) / a + cp.multiply(y, cp.exp(-b * z)) / b - y**a / (a * b)


def negative_binomial(z, y, k=1 / 0.7):
    totals = cp.logistic(z - np.log(k)) + np.log(k / (y + k))
    return xlogy(y, y) - cp.multiply(y, z) + cp.multiply(y + k, totals)


FORMULAS = {
    "gamma": lambda z, y: cp.multiply(y, cp.exp(-z)) + z - np.log(y) - 1,
    "tweedie": tweedie(1.5),
    "tweedie:power=1.2": tweedie(1.2),
    "negative-binomial:theta=0.7": negative_binomial,
    "binomial-proportions": lambda z, y: cp.logistic(z) - cp.multiply(y, z),
    "quantile:level=0.8,smoothing=0.3": lambda z, y: (
        cp.huber(z - y, 0.3) / 1.2 + 0.3 / 4 - (0.8 - 0.5) * (z - y)
    ),
}
LOSSES = [*FORMULAS, "probit"]


def group_norms(w):
    return np.sqrt(3) * cp.sum(cp.norm(cp.reshape(w, (-1, 3), order="C"), axis=1))


PENALTIES = {
    "l1": cp.norm1,
    "elastic-net": lambda w: cp.norm1(w) / 2 + cp.sum_squares(w) / 4,
    "ridge": lambda w: cp.sum_squares(w) / 2,
    "none": lambda w: 0,
    "group:size=3": group_norms,
    "sparse-group:size=3": lambda w: (cp.norm1(w) + group_norms(w)) / 2,
}
LAM = 0.03


def problem(loss):
    """X, y, and the rows' weights and offsets. RandomState's stream never changes."""
    rng = np.random.RandomState(0)
    X = (rng.normal(size=(70, 6)) + 0.5) * (rng.random_sample((70, 6)) < 0.7)
    z = X[:, :3] @ [0.6, -0.5, 0.3]
    targets = {
        "gamma": rng.gamma(2, np.exp(z)),
        "tweedie": rng.gamma(rng.poisson(np.exp(z)), 2.0),
        "negative-binomial": rng.poisson(rng.gamma(2, np.exp(z))),
        "binomial-proportions": rng.binomial(4, expit(z)) / 4,
        "quantile": z + rng.normal(size=70),
        "probit": np.sign(z + rng.normal(size=70)),
    }
    rows = {"sample_weight": rng.choice([0, 0.5, 1, 3], 70), "offset": 0.3 * rng.normal(size=70)}
    return X, targets[loss.partition(":")[0]], rows


@functools.cache
def optimum(loss, regularizer):
    X, y, rows = problem(loss)
    shares, w = rows["sample_weight"] / rows["sample_weight"].sum(), cp.Variable(6)
    z, penalty = X @ w + cp.Variable() + rows["offset"], LAM * PENALTIES[regularizer](w)
    if loss != "probit":
        return oracle.solved(shares @ FORMULAS[loss](z, y) + penalty)
    margin = np.zeros(len(y))
    for _ in range(6):  # CVXPY has no exact log Phi, so it solves one quadratic model after another
        hazard, move = norm.pdf(margin) / norm.cdf(margin), cp.multiply(y, z) - margin
        model = cp.multiply(hazard * (margin + hazard) / 2, move**2) - cp.multiply(hazard, move)
        value = oracle.solved(shares @ (model - norm.logcdf(margin)) + penalty)
        margin = y * z.value
    return value


@pytest.mark.parametrize("regularizer", PENALTIES)
@pytest.mark.parametrize("loss", LOSSES)
def test_matches_cvxpy(loss, regularizer):
    X, y, rows = problem(loss)
    for matrix in (X, sp.csc_array(X)):
        result = pqframe.solve(matrix, y, loss=loss, regularizer=regularizer, lam=LAM, **rows)
        assert result.objective == pytest.approx(optimum(loss, regularizer), rel=1e-6)
        assert result.gap <= 1e-6 * result.objective


@pytest.mark.filterwarnings("ignore::pqframe.ConvergenceWarning")
@pytest.mark.parametrize("regularizer", PENALTIES)
@pytest.mark.parametrize("loss", LOSSES)
def test_gap_bounds_the_error_at_early_iterates(loss, regularizer):
    (X, y, rows), best, rng = problem(loss), optimum(loss, regularizer), np.random.default_rng(1)
    solve = functools.partial(pqframe.solve, X, y, loss=loss, regularizer=regularizer, lam=LAM)
    solution, gaps = solve(**rows), 0
    for distance, iterations in [(1, 0), (1, 2), (0.1, 0), (0.1, 1), (1e-3, 0)]:
        x0 = attrs.evolve(solution, x=solution.x * (1 + distance * rng.normal(size=6)))
        result = solve(x0=x0, max_iter=iterations, **rows)
        if result.gap is not None:
            gaps += 1
            assert result.objective - best <= result.gap + 1e-8 * best
    assert gaps


GLUM = json.loads((Path(__file__).parent / "fixtures" / "glum.json").read_text())


@pytest.mark.parametrize("loss", GLUM["intercept_then_coefficients"])
def test_matches_glum(loss):
    X, y, rows = problem(loss)
    result = pqframe.solve(X, y, loss=loss, regularizer="elastic-net", lam=LAM, tol=1e-12, **rows)
    expected = GLUM["intercept_then_coefficients"][loss]
    assert [result.intercept, *result.x] == pytest.approx(expected, abs=1e-5)


EXTREME = ["tweedie:power=1.01", "tweedie:power=1.99", "negative-binomial:theta=1e-6"]


@pytest.mark.parametrize("loss", [*LOSSES, *EXTREME, "negative-binomial:theta=100", "binomial"])
def test_conforms(loss):
    assert_conforms(pqframe.create("loss", loss))


@pytest.mark.parametrize(("loss", "degree"), [("gamma", 0), ("tweedie:power=1.2", 0.8)])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_y_only_moves_the_intercept(loss, degree, unit):
    X, y, _ = problem(loss)
    plain, scaled = (pqframe.solve(X, y * u, loss=loss, tol=1e-12) for u in (1, unit))
    assert scaled.x == pytest.approx(plain.x, abs=1e-6)
    assert scaled.objective == pytest.approx(plain.objective * unit**degree, rel=1e-9)


@pytest.mark.parametrize("loss", ["gamma", "tweedie:power=1.2", "negative-binomial"])
def test_a_perfect_fit_of_large_targets_converges(loss):
    X, _, _ = problem(loss)
    result = pqframe.solve(X, 1e9 * np.exp(X[:, 0]), loss=loss, lam=0)
    assert result.x == pytest.approx(np.eye(6)[0], abs=1e-8)


@pytest.mark.parametrize("loss", ["tweedie", "squared"])
def test_a_perfect_fit_is_certified_however_the_rounding_falls(loss):
    for seed in range(30):
        X = np.random.default_rng(seed).normal(size=(60, 6))
        y = 1e9 * (X[:, 0] + 3 if loss == "squared" else np.exp(X[:, 0]))
        assert pqframe.solve(X, y, loss=loss, lam=0).certified


@pytest.mark.parametrize("loss", ["tweedie", "negative-binomial", "binomial-proportions"])
def test_all_zeros_have_no_optimum(loss):
    with pytest.warns(pqframe.ConvergenceWarning, match="unbounded"):
        pqframe.solve(problem(loss)[0], np.zeros(70), loss=loss, lam=LAM)


@pytest.mark.parametrize(
    ("loss", "bad"),
    [("gamma", 0), ("tweedie", -1), ("negative-binomial", -2), ("poisson", -1), ("binomial", 1.5)],
)
def test_a_bad_target_is_named_by_its_row(loss, bad):
    y, weights = np.linspace(0.1, 0.9, 70), np.ones(70)
    y[[3, 41]], weights[:5] = bad, 0
    with pytest.raises(pqframe.InputError, match=f"y has {bad} in row 41,"):
        pqframe.solve(problem("gamma")[0], y, loss=loss, sample_weight=weights)


@pytest.mark.parametrize("labels", [(0, 1), (-1.0, 1.0), ("no", "yes"), (0.25, 0.5), (False, True)])
def test_binomial_is_logistic_on_any_two_labels(labels):
    X, y, rows = problem("probit")
    y = np.array(labels)[(y > 0).astype(int)]
    ours, logistic = (pqframe.solve(X, y, loss=loss, **rows) for loss in ("binomial", "logistic"))
    assert ours.x == pytest.approx(logistic.x, abs=1e-9)
    assert ours.classes.tolist() == list(labels)


def test_proportions_with_weights_are_the_trials_written_out():
    X, rng = problem("gamma")[0], np.random.default_rng(0)
    trials = rng.integers(1, 6, 70)
    successes = rng.binomial(trials, expit(X[:, 0]))
    rows = np.repeat(np.arange(70), trials)
    outcomes = np.concatenate([np.arange(n) < k for k, n in zip(successes, trials, strict=True)])
    options = {"loss": "binomial", "lams": [0.03, 0.003], "tol": 1e-12}
    short = pqframe.cross_validate(
        X, successes / trials, sample_weight=trials, folds=np.arange(70) % 3, **options
    )
    long = pqframe.cross_validate(X[rows], outcomes, folds=rows % 3, **options)
    assert short.scores == pytest.approx(long.scores, rel=1e-6)
    assert short.best.x == pytest.approx(long.best.x, abs=1e-6)
    assert short.best.objective == pytest.approx(long.best.objective, rel=1e-10)


@pytest.mark.parametrize("smoothing", [0.1, 0.001])
def test_quantile_is_within_a_quarter_of_its_smoothing_of_the_exact_optimum(smoothing):
    X, y, _ = problem("quantile")
    w = cp.Variable(6)
    residuals = y - X @ w - cp.Variable()
    exact = oracle.solved(
        cp.mean(cp.maximum(0.9 * residuals, -0.1 * residuals)) + LAM * cp.norm1(w)
    )
    result = pqframe.solve(X, y, loss=f"quantile:level=0.9,smoothing={smoothing}", lam=LAM)
    assert exact <= result.objective <= exact + smoothing / 4


@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
def test_the_default_smoothing_finds_the_quantile_in_any_unit(unit):
    X, y, _ = problem("quantile")
    result = pqframe.solve(X, y * unit, loss="quantile:level=0.8", lam=LAM)
    assert np.mean(y * unit < X @ result.x + result.intercept) == pytest.approx(0.8, abs=0.05)
    assert ("smoothing=1e-07" in result.parts["loss"]) == (unit < 1)


@pytest.mark.parametrize("loss", ["gamma", "tweedie", "negative-binomial", "lasso"])
def test_a_constant_target_converges_from_any_start(loss):
    for seed in range(10):
        X, x0 = np.split(np.random.default_rng(seed).normal(size=(4, 12)), [3])
        assert pqframe.solve(X, np.ones(3), loss=loss, x0=x0[0]).certified
