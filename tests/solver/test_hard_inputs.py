"""Inputs on which other solvers have failed. Each test asks for the right value."""

import numpy as np
import pytest
import scipy.sparse as sp

import oracle
import pqframe

LAYOUTS = [np.ascontiguousarray, np.asfortranarray, sp.csr_matrix, sp.csc_array]
LOSSES = list(oracle.LOSSES)
LAM = 0.02
every_layout = pytest.mark.parametrize("layout", LAYOUTS, ids=["C", "F", "csr", "csc"])
every_loss = pytest.mark.parametrize("loss", LOSSES)
either_hessian = pytest.mark.parametrize("hessian", [None, "lbfgs"])


def assert_optimal(result, X, y, loss, best, lam=LAM):
    assert result.converged
    assert oracle.objective(X, y, loss, lam, result) == pytest.approx(best, rel=2e-6, abs=1e-9)
    assert result.objective == pytest.approx(best, rel=2e-6, abs=1e-9)


@every_layout
@every_loss
@pytest.mark.parametrize("intercept", [True, False])
def test_zero_constant_and_duplicated_columns_and_empty_rows(layout, loss, intercept):
    X, y = oracle.make_problem(loss, columns=50)
    X[:3], X[:, 5], X[:, 6], X[:, 7], X[:, 8] = 0, 0, 0.1, X[:, 0] * (np.arange(60) > 2), 0
    result = pqframe.solve(layout(X), y, loss=loss, lam=LAM, intercept=intercept)
    assert_optimal(result, X, y, loss, oracle.optimum(X, y, loss, LAM, intercept=intercept))
    assert result.x[5] == 0
    assert result.x[6] == 0 or not intercept


@every_layout
@either_hessian
@pytest.mark.parametrize("loss", ["lasso", "logistic"])
@pytest.mark.parametrize("level", [1e2, 1e5, 1e9])
@pytest.mark.parametrize("standardize", [False, True])
def test_a_nearly_constant_column_only_moves_the_intercept(
    layout, hessian, loss, level, standardize
):
    X, y = oracle.make_problem(loss)
    X[:, 0] = (X[:, 0] + level) - level
    options = {"loss": loss, "lam": LAM, "standardize": standardize, "tol": 1e-9}
    plain = pqframe.solve(X, y, **options)
    X[:, 0] += level
    moved = pqframe.solve(layout(X), y, hessian=hessian, **options)
    assert moved.x == pytest.approx(plain.x, abs=1e-6)
    assert moved.intercept + level * moved.x[0] == pytest.approx(plain.intercept, abs=1e-5)


@every_layout
def test_standardize_without_an_intercept_measures_a_nearly_constant_column(layout):
    X, y = oracle.make_problem("lasso")
    X[:, 0] += 1e8
    result = pqframe.solve(layout(X), y, loss="lasso", lam=LAM, intercept=False, standardize=True)
    by_hand = pqframe.solve(X / X.std(axis=0), y, loss="lasso", lam=LAM, intercept=False)
    assert result.x * X.std(axis=0) == pytest.approx(by_hand.x, rel=1e-4)


@every_layout
def test_one_row_and_one_column(layout):
    row = pqframe.solve(layout(np.array([[1.0, 2.0]])), [3.0], loss="lasso", lam=1, intercept=False)
    assert row.x == pytest.approx([0, 1.25])
    fitted = pqframe.solve(layout(np.array([[1.0, 2.0]])), [3.0], loss="lasso")
    assert (fitted.intercept, fitted.nonzeros) == (3, 0)
    column = pqframe.solve(layout(np.array([[1.0], [-1.0]])), [3.0, -1.0], loss="lasso", lam=0.5)
    assert (column.x[0], column.intercept) == pytest.approx((1.5, 1))


@pytest.mark.parametrize("loss", ["lasso", "huber"])
@pytest.mark.parametrize("level", [0.0, 3.7, 1e9 / 7])
@pytest.mark.parametrize("lam", [None, 0.1])
def test_constant_targets(loss, level, lam):
    X, _ = oracle.make_problem(loss, rows=61)
    result = pqframe.solve(X, np.full(61, level), loss=loss, lam=lam)
    assert result.intercept == pytest.approx(level, rel=1e-14)
    assert np.abs(result.x).max() <= 1e-15 * level


@every_layout
def test_all_zero_matrix(layout):
    result = pqframe.solve(layout(np.zeros((4, 60))), [0, 1, 1, 1])
    assert (result.nonzeros, result.intercept) == (0, pytest.approx(np.log(3)))


@either_hessian
@pytest.mark.parametrize("loss", ["poisson", "logistic"])
@pytest.mark.parametrize("size", [1e3, 1e6])
@pytest.mark.parametrize("intercept", [True, False])
def test_large_features(hessian, loss, size, intercept):
    X, y = oracle.make_problem(loss)
    X += 2
    result = pqframe.solve(X * size, y, loss=loss, lam=LAM, intercept=intercept, hessian=hessian)
    best = oracle.optimum(X, y, loss, LAM / size, intercept=intercept)
    assert_optimal(result, X * size, y, loss, best)


@pytest.mark.parametrize("method", ["pga", "apga", "pqna-lbfgs", "apqna-fh"])
def test_a_trial_that_overflows_is_retried(method):
    X, y = oracle.make_problem("poisson")
    options = {"loss": "poisson", "intercept": False, "method": method}
    result = pqframe.solve(X * 1e6, y, lam=LAM * 1e6, **options)
    assert result.objective == pytest.approx(oracle.optimum(X, y, "poisson", LAM, intercept=False))


@every_layout
@either_hessian
@pytest.mark.parametrize("loss", ["lasso", "logistic", "poisson"])
@pytest.mark.parametrize("size", [1e-200, 1e-30, 1e30, 1e100, 1e300])
def test_extreme_entries_only_rescale_the_answer(layout, hessian, loss, size):
    X, y = oracle.make_problem(loss)
    plain = pqframe.solve(X, y, loss=loss, tol=1e-10)
    result = pqframe.solve(layout(X * size), y, loss=loss, hessian=hessian, tol=1e-10)
    assert result.lam == pytest.approx(plain.lam * size, rel=1e-9, abs=0)
    assert result.x * size == pytest.approx(plain.x, abs=1e-6)


@either_hessian
@pytest.mark.parametrize("loss", ["lasso", "logistic"])
@pytest.mark.parametrize("regularizer", ["l1", "elastic-net"])
def test_mixed_extreme_columns(hessian, loss, regularizer):
    """The huge column is as good as unpenalised, and the tiny one as good as absent."""
    X, y = oracle.make_problem(loss)
    weights = np.r_[0, np.ones(10)]
    part = pqframe.create("regularizer", regularizer, weights=weights)
    expected = pqframe.solve(np.delete(X, 1, axis=1), y, loss=loss, lam=LAM, regularizer=part)
    X[:, :2] *= [1e100, 1e-200]
    result = pqframe.solve(X, y, loss=loss, lam=LAM, regularizer=regularizer, hessian=hessian)
    assert result.objective == pytest.approx(expected.objective)
    assert (result.x[0] * 1e100, result.x[1]) == pytest.approx((expected.x[0], 0), abs=1e-4)


def test_extreme_targets():
    X, y = oracle.make_problem("lasso")
    plain = pqframe.solve(X, y, loss="lasso")
    for size in (1e-100, 1e100):
        assert pqframe.solve(X, y * size, loss="lasso").x / size == pytest.approx(plain.x)
    assert pqframe.solve(X, y + 1e7, loss="lasso").x == pytest.approx(plain.x, abs=1e-6)
    for size in (1e-200, 1e200):
        with pytest.raises(pqframe.InputError, match="Rescale y"):
            pqframe.solve(X, y * size, loss="lasso")


@every_loss
@pytest.mark.parametrize("ratio", [1.0, 1.5])
def test_lam_max_with_weights_gives_exact_zeros_at_once(loss, ratio):
    X, y = oracle.make_problem(loss)
    rng = np.random.default_rng(0)
    part = pqframe.create("regularizer", "l1", weights=np.r_[0, rng.uniform(0.5, 2, 11)])
    options = {"loss": loss, "regularizer": part, "sample_weight": rng.uniform(0, 2, 60)}
    result = pqframe.solve(X, y, lam_ratio=ratio, offset=rng.normal(size=60) / 3, **options)
    assert (result.iterations, result.nonzeros) == (0, 1)
    assert pqframe.solve(X, y, lam_ratio=0.99, **options).nonzeros > 1


@every_loss
@either_hessian
def test_all_penalty_weights_zero_is_the_unpenalised_fit(loss, hessian):
    X, y = oracle.make_problem(loss, rows=200)
    part = pqframe.create("regularizer", "l1", weights=np.zeros(12))
    result = pqframe.solve(X, y, loss=loss, lam=0.5, regularizer=part, hessian=hessian)
    assert_optimal(result, X, y, loss, oracle.optimum(X, y, loss, 0), lam=0)
    assert result.gap is not None


def assert_unbounded(X, y, **options):
    with pytest.warns(pqframe.ConvergenceWarning, match="No finite optimum exists"):
        result = pqframe.solve(X, y, **options)
    assert result.status == "unbounded"
    assert np.isfinite(result.x).all()


@pytest.mark.parametrize("method", ["auto", "pqna-lbfgs", "apga"])
@pytest.mark.parametrize("loss", ["logistic", "multinomial"])
@pytest.mark.parametrize("columns", [3, 300])
def test_separable_classes_have_no_optimum(method, loss, columns):
    X = np.random.default_rng(0).normal(size=(80, columns))
    y = X[:, :3].argmax(axis=1) if loss == "multinomial" else X[:, 0] > X[:, 1] + 0.2
    assert_unbounded(X, y, loss=loss, lam=0, method=method)
    assert_unbounded(X, y, loss=loss, regularizer="none", method=method)
    assert pqframe.solve(X, y, loss=loss, lam=1e-4).converged


@either_hessian
@pytest.mark.parametrize("loss", ["logistic", "poisson", "multinomial"])
def test_a_dummy_column_that_separates_some_rows(hessian, loss):
    X, y = oracle.make_problem("poisson" if loss == "poisson" else "logistic", rows=300)
    assert pqframe.solve(X, y, loss=loss, lam=0, hessian=hessian).converged
    X[:, -1] = (y == y.min()) & (np.arange(300) < 20)
    assert_unbounded(X, y, loss=loss, lam=0, hessian=hessian)


def test_separation_by_an_unpenalised_column_but_not_by_a_bounded_one():
    X, _ = oracle.make_problem("logistic", density=1)
    y = X[:, 0] > 0
    assert_unbounded(X, y, regularizer="l1:weights=[0" + ",1" * 11 + "]", lam=LAM)
    assert pqframe.solve(X, y, regularizer="none:lower=-5,upper=5").x[0] == 5
    assert pqframe.solve(X[:, :1], ~y, regularizer="none:positive=true").x[0] == 0
    assert pqframe.solve(X, y, loss="squared-hinge", lam=0).objective < 1e-12


def test_all_zero_counts():
    X, _ = oracle.make_problem("poisson")
    assert_unbounded(X, np.zeros(60), loss="poisson", lam=LAM)
    result = pqframe.solve(X, np.zeros(60), loss="poisson", lam=LAM, intercept=False)
    best = oracle.optimum(X, np.zeros(60), "poisson", LAM, intercept=False)
    assert result.objective == pytest.approx(best)


@every_layout
@pytest.mark.parametrize("loss", [*LOSSES, "multinomial"])
@pytest.mark.parametrize("standardize", [False, True])
def test_weights_delete_and_repeat_rows(layout, loss, standardize):
    X, y = oracle.make_problem(loss.replace("multinomial", "poisson"), rows=120, columns=50)
    y = np.minimum(y, 2) if loss == "multinomial" else y
    counts = np.random.default_rng(0).integers(0, 3, 120)
    X[counts == 0] *= 1e200
    options = {"loss": loss, "lam": 0.05, "standardize": standardize, "tol": 1e-10}
    weighted = pqframe.solve(layout(X), y, sample_weight=counts, **options)
    repeated = pqframe.solve(X.repeat(counts, axis=0), y.repeat(counts), **options)
    assert weighted.objective == pytest.approx(repeated.objective, rel=1e-9)
    assert weighted.x == pytest.approx(repeated.x, abs=1e-5)


@pytest.mark.parametrize("spread", [1e3, 1e5])
def test_huber_far_from_its_quadratic_zone(spread):
    X, y = oracle.make_problem("huber", rows=300)
    result = pqframe.solve(X, y * spread, loss="huber", lam=LAM)
    assert_optimal(result, X, y * spread, "huber", oracle.optimum(X, y * spread, "huber", LAM))
    assert result.iterations < 150


def test_a_wild_start_is_survived():
    X, y = oracle.make_problem("poisson")
    for loss, targets in (("poisson", y), ("logistic", y > 0)):
        best = pqframe.solve(X, targets, loss=loss, lam=LAM).objective
        for size in (3, 30, 1e4):
            result = pqframe.solve(X, targets, loss=loss, lam=LAM, x0=np.full(12, size))
            assert result.objective == pytest.approx(best)
