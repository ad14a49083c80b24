"""MCP and SCAD, against closed forms and their conditions for stationarity; and skglm's fits."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import expit

import oracle
import pqframe

SKGLM = json.loads((Path(__file__).parent / "fixtures" / "skglm.json").read_text())["fits"]


@pytest.mark.parametrize("fit", SKGLM, ids="{0[regularizer]}-{0[loss]}-{0[columns]}".format)
def test_matches_skglm(fit):
    X, y = oracle.make_problem(fit["loss"], fit["rows"], fit["columns"])
    expected = np.zeros(fit["columns"])
    expected[list(map(int, fit["nonzeros"]))] = list(fit["nonzeros"].values())
    options = {name: fit[name] for name in ("loss", "regularizer", "lam")}
    for matrix in (X, sp.csc_array(X)):
        result = pqframe.solve(
            matrix, y, intercept=fit["intercept"] is not None, tol=1e-12, **options
        )
        assert result.x == pytest.approx(expected, abs=1e-5)
        assert result.intercept == pytest.approx(fit["intercept"] or 0, abs=1e-5)


def test_orthonormal_columns_give_the_published_thresholding_rules():
    z = np.linspace(-5, 5, 24)
    X, soft = np.sqrt(24) * np.eye(24), np.sign(z) * np.maximum(np.abs(z) - 1, 0)
    between = (2.7 * z - 3.7 * np.sign(z)) / 1.7
    rules = {
        "mcp:gamma=3": np.where(np.abs(z) <= 3, 1.5 * soft, z),
        "scad:gamma=3.7": np.select([np.abs(z) <= 2, np.abs(z) <= 3.7], [soft, between], z),
    }
    for name, expected in rules.items():
        result = pqframe.solve(
            X, X @ z, loss="lasso", regularizer=name, lam=1, intercept=False, tol=1e-10
        )
        assert result.x == pytest.approx(expected, abs=1e-8)


SLOPES = {
    "mcp:gamma=12": lambda size, lam: np.maximum(lam - size / 12, 0),
    "scad:gamma=12": lambda size, lam: np.clip((12 * lam - size) / 11, 0, lam),
}
DERIVATIVES = {
    "lasso": lambda z, y: z - y,
    "logistic": lambda z, y: -y * expit(-y * z),
    "poisson": lambda z, y: np.exp(z) - y,
}


@pytest.mark.parametrize("columns", [12, 1500])
@pytest.mark.parametrize("name", SLOPES)
@pytest.mark.parametrize("loss", DERIVATIVES)
def test_every_point_of_a_path_is_stationary_and_says_so(loss, name, columns):
    X, y = oracle.make_problem(loss, 150, columns)
    rng = np.random.default_rng(1)
    weights, offset = rng.choice([0, 0.5, 1, 3], 150), 0.3 * rng.normal(size=150)
    options = {"loss": loss, "regularizer": name, "sample_weight": weights, "offset": offset}
    path = pqframe.path(X, y, n_lams=4, lam_ratio=0.4, tol=1e-8, **options)
    assert path[0].nonzeros == 0 < path[-1].nonzeros
    for result in path:
        w = result.x
        pulls = weights / weights.sum() * DERIVATIVES[loss](X @ w + result.intercept + offset, y)
        gradient, slopes = X.T @ pulls, SLOPES[name](np.abs(w), result.lam)
        excess = np.where(w != 0, np.abs(gradient + slopes * np.sign(w)), np.abs(gradient) - slopes)
        assert max(excess.max(), abs(pulls.sum())) < 1e-7
        assert (result.converged, result.certified, result.gap) == (True, False, None)
        assert "stationary" in result.message


@pytest.mark.parametrize("columns", [60, 1500])
def test_the_objective_never_rises(columns):
    X, y = oracle.make_problem("lasso", 50, columns)
    result = pqframe.solve(X, y, loss="lasso", regularizer="mcp", lam_ratio=0.05)
    objectives = [row.objective for row in result.history]
    assert result.converged
    assert len(objectives) > 3
    assert np.diff(objectives).max() <= 1e-12


def test_separated_classes_have_no_minimum():
    X, _ = oracle.make_problem("logistic")
    with pytest.warns(pqframe.ConvergenceWarning, match="levelled off"):
        result = pqframe.solve(X, X[:, 0] - X[:, 1] > 0.1, regularizer="mcp", lam_ratio=0.1)
    assert result.status == "unbounded"
