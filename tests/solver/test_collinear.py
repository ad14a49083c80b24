"""Nearly collinear columns, held against QR in a wider float."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp

import collinear
import pqframe

KINDS = ["spectrum", "twins", "total", "readings", "powers"]
# The range of log10(lam). At its low end a penalty no longer hides the weakest direction.
PENALTIES = {"none": None, "l1": (-12, -2), "ridge": (-20, -2)}
DRAWS = 7


def draw(loss, penalty, seed):
    """A case, and the arguments that state it to pqframe."""
    rng = np.random.default_rng([seed, *map(ord, loss + penalty)])
    condition = 10 ** (5 + 7 * (seed + rng.random()) / DRAWS)
    X = collinear.design(rng.choice(KINDS), condition, 100, rng.integers(3, 8), rng)
    y = collinear.targets(loss, X, rng)
    lam = 10 ** rng.uniform(*PENALTIES[penalty]) if PENALTIES[penalty] else 0.0
    weights = rng.uniform(0.2, 2, len(X)) if rng.random() < 0.3 else None
    shared = {"intercept": bool(rng.random() < 0.8), "standardize": bool(rng.random() < 0.3)}
    strength = {"l2" if penalty == "ridge" else "l1": lam}
    return collinear.Case.of(loss, X, y, weights=weights, **strength, **shared), shared | {
        "X": sp.csc_array(X) if rng.random() < 0.3 else X,
        "y": y,
        "loss": loss,
        "regularizer": "ridge" if penalty == "ridge" else "l1",
        "lam": lam,
        "sample_weight": weights,
    }


@pytest.mark.skipif(np.finfo(collinear.WIDE).eps > 1e-18, reason="NumPy has no wider float here")
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("loss", collinear.LOSSES)
def test_all_reach_the_optimum_up_to_1e9_and_beyond_none_pretends(loss, penalty):
    for seed in range(DRAWS):
        case, arguments = draw(loss, penalty, seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pqframe.ConvergenceWarning)
            result = pqframe.solve(**arguments, max_iter=300)
        assert result.converged or collinear.condition_number(case.X.astype(float)) > 1e9, seed
        if result.converged:
            found = case.coefficients(result)
            assert case.objective(found) == pytest.approx(case.optimum(found), rel=2e-6), seed


@pytest.mark.parametrize("degree", [3, 4])
def test_raw_powers_of_a_year_fit_as_centred_ones_do(degree):
    year, powers = np.arange(2000.0, 2021), np.arange(1, degree + 1)
    y, basis = np.sin(year / 3), np.vander(year - 2010, degree + 1)
    optimum = np.linalg.lstsq(basis, y, rcond=None)[1][0] / len(y) / 2
    result = pqframe.solve(year[:, None] ** powers, y, loss="lasso", lam=0)
    assert result.objective == pytest.approx(optimum, rel=1e-4) and result.iterations < 20


@pytest.mark.parametrize(
    "loss", ["gamma", "tweedie:power=1.5", "negative-binomial:theta=1", "probit", "cox", "tasks"]
)
def test_a_start_and_an_end_time_fit_as_a_start_and_a_length_do(loss):
    rng = np.random.default_rng(0)
    start = 1.7e9 + 3e7 * rng.random(200)
    end = start + 0.3 * rng.exponential(size=200)
    mean = np.exp(np.minimum(end - start, 1))
    y = {
        "probit": np.sign(np.log(mean) + rng.normal(size=200)),
        "cox": np.c_[rng.exponential(mean), rng.random(200) < 0.8],
        "tasks": rng.normal(mean, size=(2, 200)).T,
        "gamma": rng.exponential(mean),
    }.get(loss, rng.poisson(mean))
    options = {"loss": "lasso" if loss == "tasks" else loss, "lam": 0}
    easy = pqframe.solve(np.c_[start - start.mean(), end - start], y, **options)
    hard = pqframe.solve(np.c_[start, end], y, **options)
    assert hard.objective == pytest.approx(easy.objective, rel=2e-6) and hard.iterations < 60


def test_a_faint_l1_penalty_on_more_columns_than_a_first_working_set_holds():
    rng, lam = np.random.default_rng(0), 1e-11
    X = collinear.design("twins", 1e9, 2000, 60, rng)
    y = np.linalg.qr(X)[0] @ rng.normal(size=60) * 6 + rng.normal(size=2000)
    case, result = collinear.Case.of("lasso", X, y), pqframe.solve(X, y, loss="lasso", lam=lam)
    free = case.optimum(case.coefficients(result))
    assert free <= result.objective <= free + 1.1 * lam * abs(result.x).sum()
    assert result.certified and result.iterations < 20
