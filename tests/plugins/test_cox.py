"""The Cox loss against R, whose answers fixtures/cox.R stored, and against CVXPY."""

import json
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import pqframe
from oracle import solved

R = json.loads((Path(__file__).parent / "fixtures" / "cox.json").read_text())
R = {name: np.array(values, dtype=float) for name, values in R.items()}
X, Y, N = R["X"].reshape(-1, 6), np.c_[R["time"], R["event"]], len(R["time"])
STRATIFIED = np.c_[Y, R["stratum"]]
WEIGHTED = {"sample_weight": R["weights"], "offset": R["offset"]}


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize(
    ("name", "y", "options"), [("plain", Y, {}), ("full", STRATIFIED, WEIGHTED)]
)
def test_without_a_penalty_it_is_coxph(storage, ties, name, y, options):
    likelihood, concordance, *coefficients = R[f"coxph {ties} {name}"]
    loss, weights = (
        pqframe.create("loss", "cox", ties=ties),
        options.get("sample_weight", np.ones(N)),
    )
    result = pqframe.solve(storage(X), y, loss=loss, lam=0, tol=1e-12, **options)
    assert result.certified and result.intercept == 0
    np.testing.assert_allclose(result.x, coefficients, atol=1e-6, rtol=0)
    assert result.objective == pytest.approx(-likelihood / weights.sum(), rel=1e-10)
    z = X @ result.x + options.get("offset", 0)
    assert loss.metrics(z, loss.prepare_weighted(y, weights)) == pytest.approx(
        {"concordance": concordance}
    )


@pytest.mark.parametrize(
    ("name", "y", "options"),
    [
        ("plain", Y, {}),
        ("standardize", Y, {"standardize": True}),
        ("weights", Y, WEIGHTED),
        ("strata", STRATIFIED, {}),
    ],
)
def test_with_l1_it_is_glmnet(name, y, options):
    path = pqframe.path(X, y, loss="cox:ties=breslow", lams=R["lams"], tol=1e-10, **options)
    np.testing.assert_allclose(
        path.coefficients.toarray().ravel(), R[f"glmnet {name}"], atol=1e-5, rtol=0
    )


def partial_likelihood(z, time, event, efron):
    """Term by term from the definition, as a CVXPY expression."""
    total = -event @ z
    for moment in np.unique(time[event == 1]):
        at_risk = np.flatnonzero(time >= moment)
        failing = ((time == moment) * event)[at_risk]
        for k in range(int(failing.sum())):
            total += cp.log_sum_exp(z[at_risk] + np.log(1 - efron * failing * k / failing.sum()))
    return total / len(time)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_a_wide_fit_matches_cvxpy_and_the_gap_bounds_its_error(ties):
    wide, y, w = (
        np.c_[X[:24], np.random.default_rng(0).normal(size=(24, 90))],
        Y[:24],
        cp.Variable(96),
    )
    best = solved(partial_likelihood(wide @ w, *y.T, ties == "efron") + 0.08 * cp.norm1(w))
    for hessian, tol in [(None, 1e-6), ("lbfgs", 1e-6), ("identity", 1e-1), ("identity", 1e-3)]:
        result = pqframe.solve(wide, y, loss=f"cox:ties={ties}", lam=0.08, tol=tol, hessian=hessian)
        assert result.certified
        assert -1e-7 <= result.objective - best <= result.gap + 1e-7 <= tol * best + 1e-7


@pytest.mark.filterwarnings("ignore:The best lam")
def test_folds_are_scored_by_partial_likelihood_and_report_concordance():
    options = {"loss": "cox:ties=breslow", "lams": R["lams"], "tol": 1e-10}
    result = pqframe.cross_validate(X, Y, folds=R["fold"].astype(int), **options)
    # glmnet's deviance is twice the loss, from another zero, and for each event and not each row.
    deviances = 2 * result.scores / R["event"].mean()
    np.testing.assert_allclose(np.diff(deviances), np.diff(R["cv.glmnet"]), atol=1e-5)
    expected = []
    for test in result.held_out:
        z = X[test] @ pqframe.path(np.delete(X, test, 0), np.delete(Y, test, 0), **options)[1].x
        time, event = Y[test].T
        outlives = (time[:, None] < time) | ((time[:, None] == time) & (event == 0))
        expected.append((z[:, None] > z)[outlives & (event[:, None] == 1)].mean())
    assert result.measures["concordance"][1] == pytest.approx(np.mean(expected))


def test_it_does_not_overflow():
    loss = pqframe.create("loss", "cox")
    y, z = loss.prepare(Y), 1e4 * X[:, 0]
    expected = partial_likelihood(cp.Constant(z), *Y.T, True).value
    assert loss.value(z, y) == pytest.approx(expected) and np.isfinite(loss.gradient(z, y)).all()
    moved = pqframe.solve(X + 1e6, Y, loss="cox", lam=0, tol=1e-10, offset=np.full(N, 1e3))
    np.testing.assert_allclose(moved.x, R["coxph efron plain"][2:], atol=1e-5)


@pytest.mark.filterwarnings("ignore::pqframe.ConvergenceWarning")
def test_a_column_that_orders_the_deaths_has_no_optimum():
    y = np.c_[np.arange(N), R["event"]]
    assert pqframe.solve(np.c_[X, -y[:, 0]], y, loss="cox", lam=0).status == "unbounded"


@pytest.mark.parametrize(
    ("y", "words"),
    [(Y[:, 0], "two target columns"), (Y[:, ::-1], "event of 1"), (Y * [1, 0], "no event")],
)
def test_bad_targets_are_named(y, words):
    with pytest.raises(pqframe.InputError, match=words):
        pqframe.solve(X, y, loss="cox")


def test_a_fold_with_no_events_is_named():
    with pytest.raises(pqframe.InputError, match="no event to train on"):
        pqframe.cross_validate(X, Y, loss="cox", folds=R["event"].astype(int), n_lams=3)
