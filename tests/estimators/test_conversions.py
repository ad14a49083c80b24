"""The conversions of docs/switching.md, against answers of R's glmnet and against scikit-learn."""

import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import Ridge

import pqframe

RNG = np.random.RandomState(0)  # its stream never changes
X = RNG.normal(size=(80, 4)) * [1, 2, 0.5, 3] + 1
Z = X @ [0.6, -0.3, 0.5, 0]
REAL, POSITIVE, COUNTS = (
    3 * Z + RNG.normal(size=80),
    RNG.gamma(2, np.exp(Z)),
    RNG.poisson(np.exp(Z)),
)
TRIALS = RNG.randint(1, 6, 80)
SUCCESSES = RNG.binomial(TRIALS, 1 / (1 + np.exp(-Z)))
LABELS, EVENT = np.digitize(Z + RNG.normal(size=80), [0, 1.5]), Z + RNG.normal(size=80) > 0.5
GLMNET = json.loads((Path(__file__).parent / "fixtures" / "glmnet.json").read_text())["fits"]
LAMBDA, ALPHA = 0.05, 0.6


def assert_glmnet(name, y, **options):
    options = {"lam": LAMBDA, "regularizer": f"elastic-net:l1_ratio={ALPHA}"} | options
    result = pqframe.solve(X, y, standardize=True, tol=1e-12, **options)
    assert result.x.ravel() == pytest.approx(GLMNET[name]["beta"], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "y", "options"),
    [
        ("binomial", EVENT, {"regularizer": "elastic-net:l1_ratio=0.6,weights=[0,0.5,1,2.5]"}),
        ("counts", SUCCESSES / TRIALS, {"loss": "binomial", "sample_weight": TRIALS}),
        ("multinomial", LABELS, {}),
        ("poisson", COUNTS, {}),
        ("gamma", POSITIVE, {}),
        ("probit", EVENT, {}),
        ("cox", np.c_[COUNTS + 1, EVENT], {"loss": "cox:ties=breslow"}),
        (
            "mgaussian",
            np.c_[REAL, POSITIVE],
            {"loss": "lasso", "regularizer": "group-elastic-net:l1_ratio=0.6"},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_glmnets_lambda_and_alpha_are_lam_and_l1_ratio(name, y, options):
    assert_glmnet(name, y, **{"loss": name} | options)


def test_glmnets_gaussian_ridge_term_is_divided_by_the_spread_of_y():
    lam = LAMBDA * (ALPHA + (1 - ALPHA) / np.repeat(REAL, TRIALS).std())
    regularizer = f"elastic-net:l1_ratio={LAMBDA * ALPHA / lam}"
    assert_glmnet(
        "gaussian", REAL, loss="lasso", lam=lam, regularizer=regularizer, sample_weight=TRIALS
    )


def test_scikit_learns_ridge_sums_its_loss():
    options = {"loss": "lasso", "regularizer": "ridge", "sample_weight": TRIALS, "tol": 1e-12}
    result = pqframe.solve(X, REAL, lam=30 / TRIALS.sum(), **options)
    assert result.x == pytest.approx(Ridge(30).fit(X, REAL, TRIALS).coef_, abs=1e-6)
