"""The logdet loss, against CVXPY, scikit-learn and closed forms."""

import functools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.covariance import graphical_lasso

import pqframe
from pqframe import ConvergenceWarning, InputError
from pqframe._native import lib
from pqframe.kernels import BlockCholesky, KroneckerForm, covariance_matrix
from pqframe.parts import Terms, TermsRegularizer

GIVEN = "logdet:covariance=true"


class Custom(TermsRegularizer):
    def __init__(self, **terms):
        self._terms = Terms(**terms)

    def terms(self, shape):
        return self._terms


class ProxOnlyL1:
    def value(self, x):
        return np.abs(x).sum()

    def prox(self, v, step):
        return np.sign(v) * np.maximum(np.abs(v) - step, 0)


def samples(rows=40, size=8, seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(rows, 3)) @ rng.normal(size=(3, size))
    return 0.6 * factors + rng.normal(size=(rows, size)) + rng.normal(size=size)


def covariance(*args, **options):
    return np.cov(samples(*args, **options).T, bias=True)


def off_diagonal(matrix):
    return matrix - np.diag(matrix.diagonal())


def objective(S, T, lam):
    return (S * T).sum() - np.linalg.slogdet(T)[1] + lam * np.abs(off_diagonal(T)).sum()


def by_cvxpy(S, lam, l1=0.0, l2=0.0, lower=None, upper=None, diagonal=False):
    T = cp.Variable(S.shape, symmetric=True)
    counted = np.ones(S.shape) if diagonal else 1 - np.eye(len(S))
    penalty = cp.multiply(counted * l1, cp.abs(T)) + cp.multiply(counted * l2 / 2, cp.square(T))
    bounds = [] if lower is None else [lower <= T]
    bounds += [] if upper is None else [upper >= T]
    goal = cp.Minimize(cp.trace(S @ T) - cp.log_det(T) + lam * cp.sum(penalty))
    return cp.Problem(goal, bounds).solve(solver=cp.CLARABEL)


@functools.cache
def plain_optimum():
    return by_cvxpy(covariance(), 0.2, l1=1.0)


def assert_optimal(S, T, lam, tolerance):
    """The optimality conditions, in the units of a correlation matrix."""
    scales = np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    pull = np.linalg.inv(T * scales) - S / scales
    bound = off_diagonal(lam / scales)
    miss = np.where(T != 0, np.abs(pull - bound * np.sign(T)), np.abs(pull) - bound)
    assert miss.max() < tolerance


def unconverged(*args, **options):
    with pytest.warns(ConvergenceWarning):
        return pqframe.solve(*args, **options)


def test_matches_scikit_learn_with_the_same_zeros():
    X = samples(100, 20)
    expected = graphical_lasso(np.cov(X.T, bias=True), 0.3, tol=1e-10, enet_tol=1e-12)[1]
    result = pqframe.solve(X, loss="logdet", lam=0.3, tol=1e-12)
    np.testing.assert_allclose(result.x, expected, atol=1e-5)
    assert ((result.x == 0) == (expected == 0)).all()
    assert (result.x == 0).any()


WEIGHTS = np.add.outer(np.arange(8) % 3, np.arange(8) % 3) / 2.0
PENALTIES = {
    "l1": {"l1": 1.0},
    "elastic-net": {"l1": 0.5, "l2": 0.5},
    "ridge": {"l2": 1.0},
    "none": {},
    "weights": {"l1": WEIGHTS},
    "non-negative": {"l1": 1.0, "lower": 0.0},
    "box": {"l1": 0.3, "lower": -0.05, "upper": 0.6},
    "attractive": {"upper": 100 * np.eye(8)},
}


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("name", PENALTIES)
def test_regularizers_match_cvxpy(name, diagonal):
    S, terms = covariance(), PENALTIES[name]
    best = by_cvxpy(S, 0.2, diagonal=diagonal, **terms)
    for parts in ({}, {"hessian": "lbfgs"}, {"subsolver": "fista"}):
        loss = f"{GIVEN},diagonal={diagonal}"
        result = pqframe.solve(S, loss=loss, regularizer=Custom(**terms), lam=0.2, **parts)
        assert result.objective == pytest.approx(best, rel=1.1e-6)
        assert result.objective - best <= result.gap + 1e-7 * abs(best)


@pytest.mark.parametrize(
    "parts",
    [
        *(
            {"method": m}
            for m in ("pga", "apga", "pqna-lbfgs", "pqna-fh", "apqna-lbfgs", "apqna-fh")
        ),
        {},
        {"hessian": "lbfgs"},
        {"hessian": "sampled-newton"},
        {"acceptance": "strict"},
        {"acceptance": "relaxed"},
        {"driver": "accelerated"},
        {"subsolver": "cd:order=cyclic,budget=5"},
        {"subsolver": "cd:order=uniform,budget=theory"},
    ],
    ids=str,
)
def test_every_iterate_of_every_method_is_positive_definite_and_within_its_gap(parts):
    S, best = covariance(), plain_optimum()

    def check(progress):
        assert np.array_equal(progress.x, progress.x.T)
        assert np.linalg.eigvalsh(progress.x)[0] > 0
        assert progress.gap is None or progress.objective - best <= progress.gap + 1e-6

    result = pqframe.solve(S, loss=GIVEN, lam=0.2, callback=check, **parts)
    assert objective(S, result.x, 0.2) == pytest.approx(best, rel=1.1e-6)
    assert objective(S, result.x, 0.2) == pytest.approx(result.objective, rel=1e-9)


def test_two_variables_have_a_closed_form():
    result = pqframe.solve([[2.0, 1.0], [1.0, 3.0]], loss=GIVEN, lam=0.25, tol=1e-14)
    np.testing.assert_allclose(np.linalg.inv(result.x), [[2, 0.75], [0.75, 3]], atol=1e-6)


def test_one_variable():
    assert pqframe.solve([[1.0], [5.0]], loss="logdet").x == 0.25


@pytest.mark.parametrize("size", [8, 60])
def test_no_penalty_gives_the_inverse(size):
    S = covariance(200, size)
    result = pqframe.solve(S, loss=GIVEN, lam=0.0, tol=1e-12)
    np.testing.assert_allclose(result.x @ S, np.eye(size), atol=1e-4)
    assert result.iterations < 20


@pytest.mark.parametrize("ratio", [1.0, 3.0])
def test_lam_max_gives_the_diagonal_at_once(ratio):
    S = covariance()
    result = pqframe.solve(S, loss=GIVEN, lam_ratio=ratio)
    assert result.lam == pytest.approx(ratio * np.abs(off_diagonal(S)).max())
    assert result.iterations == 0
    np.testing.assert_allclose(result.x, np.diag(1 / S.diagonal()), rtol=1e-14)
    assert (
        np.count_nonzero(pqframe.solve(S, loss=GIVEN, lam_ratio=0.9999, tol=1e-14).x) == len(S) + 2
    )


def test_an_optimum_of_zero_is_certified():
    S = covariance()
    S *= np.exp(-pqframe.solve(S, loss=GIVEN, lam_ratio=1.0).objective / len(S))
    assert abs(pqframe.solve(S, loss=GIVEN, lam_ratio=1.0).objective) < 1e-13


def test_a_penalised_diagonal_allows_a_constant_column():
    X = samples()
    X[:, 2] = 0.1
    result = pqframe.solve(X, loss="logdet:diagonal=true", lam=50.0, tol=1e-13)
    np.testing.assert_allclose(result.x, np.diag(1 / (X.var(axis=0) + 50)), rtol=1e-5)
    assert unconverged(X, loss="logdet:diagonal=true", lam=0.0).status == "unbounded"


def test_blocks_are_solved_as_if_apart():
    blocks = [np.atleast_2d(covariance(30, size, seed=size)) for size in (1, 19, 2, 35, 1, 7)]
    order = np.random.default_rng(0).permutation(65)
    shuffled = np.ix_(order, order)
    S = (sp.block_diag(blocks).toarray() + 0.01 * (1 - np.eye(65)))[shuffled]
    result = pqframe.solve(S, loss=GIVEN, lam=0.1, tol=1e-13)
    assert_optimal(S, result.x, 0.1, 1e-5)
    assert not result.x[sp.block_diag(blocks).toarray()[shuffled] == 0].any()


@pytest.mark.parametrize("lam", [1e-7, 1e-3, 1.0, 1e4])
@pytest.mark.parametrize("parts", [{}, {"hessian": "lbfgs"}, {"subsolver": "fista"}], ids=str)
def test_badly_scaled_covariances_converge(lam, parts):
    S = covariance(60, 12) * np.outer(*[np.logspace(-3, 3, 12)] * 2)
    result = pqframe.solve(S, loss=GIVEN, lam=lam, tol=1e-10, **parts)
    assert_optimal(S, result.x, lam, 1e-3)


@pytest.mark.parametrize("lam", [1e-7, 1.0, 1e4])
def test_badly_scaled_covariances_converge_with_a_penalised_diagonal(lam):
    S = covariance(60, 12) * np.outer(*[np.logspace(-3, 3, 12)] * 2)
    result = pqframe.solve(S, loss=f"{GIVEN},diagonal=true", lam=lam, tol=1e-10)
    assert_optimal(S + lam * np.eye(12), result.x, lam, 1e-3)


@pytest.mark.parametrize("lam", [0.3, 0.01, 1e-4])
def test_a_singular_covariance_is_solved(lam):
    X = samples(6, 20)
    X[:, 1] = X[:, 0]
    result = pqframe.solve(X, loss="logdet", lam=lam, tol=1e-10)
    assert_optimal(np.cov(X.T, bias=True), result.x, lam, 1e-3 * lam)
    assert result.iterations < 40


INDEFINITE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])  # bounded if lam > 0.4


@pytest.mark.parametrize("lam", [0.41, 0.6])
def test_an_indefinite_covariance_is_solved_if_lam_is_large(lam):
    result = pqframe.solve(INDEFINITE, loss=GIVEN, lam=lam, tol=1e-12)
    expected = INDEFINITE - lam * np.sign(off_diagonal(INDEFINITE))
    np.testing.assert_allclose(np.linalg.inv(result.x), expected, atol=1e-5)


@pytest.mark.parametrize("method", ["auto", "pqna-lbfgs", "apga"])
@pytest.mark.parametrize("lam", [0.0, 0.1, 0.39])
def test_an_indefinite_covariance_is_unbounded_if_lam_is_small(lam, method):
    result = unconverged(INDEFINITE, loss=GIVEN, lam=lam, method=method)
    assert (result.status, result.gap) == ("unbounded", None)


def test_singular_where_nothing_is_penalised_is_unbounded():
    assert unconverged(samples(10, 60), loss="logdet", lam=0.0).status == "unbounded"
    X = samples()
    X[:, 1] = 2 * X[:, 0]
    weights = np.ones((8, 8))
    for neighbour in (1, 2):  # a pair, and then a chain
        weights[neighbour - 1, neighbour] = weights[neighbour, neighbour - 1] = 0
        result = unconverged(X, loss="logdet", regularizer=Custom(l1=weights), lam=0.1)
        assert result.status == "unbounded"


def test_a_warm_start_may_be_asymmetric_or_indefinite():
    S = covariance()
    cold = pqframe.solve(S, loss=GIVEN, lam=0.2)
    assert pqframe.solve(S, loss=GIVEN, lam=0.2, x0=cold).iterations <= 1
    for x0 in (np.eye(8) + np.triu(np.full((8, 8), 0.1)), -np.eye(8)):
        result = pqframe.solve(S, loss=GIVEN, lam=0.2, x0=x0)
        assert result.objective == pytest.approx(plain_optimum(), rel=1.1e-6)


def test_a_regularizer_with_only_a_prox_needs_a_penalised_diagonal():
    S, options = covariance(), {"regularizer": ProxOnlyL1(), "lam": 0.2}
    result = pqframe.solve(S, loss=f"{GIVEN},diagonal=true", **options)
    assert result.objective == pytest.approx(by_cvxpy(S, 0.2, l1=1.0, diagonal=True), rel=1e-6)
    with pytest.raises(InputError, match="diagonal=true"):
        pqframe.solve(S, loss=GIVEN, **options)


@pytest.mark.parametrize(
    "terms", [{"l1": np.triu(WEIGHTS)}, {"l1": np.arange(8.0)}, {"lower": -np.tri(8)}]
)
def test_an_asymmetric_regularizer_is_refused(terms):
    with pytest.raises(InputError, match="symmetric"):
        pqframe.solve(samples(), loss="logdet", regularizer=Custom(**terms), lam=0.1)


@pytest.mark.parametrize("density", [0.05, 0.9])
@pytest.mark.parametrize(
    "kind", [np.array, np.asfortranarray, sp.csr_matrix, sp.coo_array, pd.DataFrame]
)
def test_the_covariance_of_any_container(kind, density):
    X = samples(300, 6) * (np.random.default_rng(0).random((300, 6)) < density)
    given = kind(X)
    for options, expected in [
        ({"center": True, "correlation": False}, np.cov(X.T, bias=True)),
        ({"center": False, "correlation": False}, X.T @ X / 300),
        ({"center": True, "correlation": True}, np.corrcoef(X.T)),
    ]:
        S = covariance_matrix(given, given=False, **options)
        np.testing.assert_allclose(S, expected, atol=1e-13)
        assert np.array_equal(S, S.T)
    assert np.array_equal(given.toarray() if sp.issparse(given) else given, X)


def test_correlation_ignores_units_and_offsets():
    X = samples()
    expected = pqframe.solve(np.corrcoef(X.T), loss=GIVEN, lam=0.1).x
    extreme = (X + 1e6) * np.logspace(-200, 200, 8)
    for data, loss in [(extreme, "logdet:"), (np.cov(X.T), f"{GIVEN},")]:
        result = pqframe.solve(data, loss=f"{loss}correlation=true", lam=0.1)
        np.testing.assert_allclose(result.x, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("X", "loss", "message"),
    [
        ([[1, 0.1], [2, 0.1], [4, 0.1]], "logdet", "Column 1 has zero variance"),
        ([[1, 0.1], [2, 0.1], [4, 0.1]], "logdet:correlation=true", "Column 1 has zero variance"),
        ([[1, 2]], "logdet", "zero variance"),
        ([[1, np.nan], [2, 3]], "logdet", "NaN"),
        (sp.csr_array([[1, np.inf], [2, 3]]), "logdet", "infinite"),
        ([[1e-200, 1], [0, 3]], "logdet", "Rescale"),
        ([[1e200, 1], [0, 3]], "logdet", "Rescale"),
        (np.empty((0, 3)), "logdet", "at least one row"),
        (np.ones((2, 3)), GIVEN, "square"),
        ([[1, 0.5], [0.4, 1]], GIVEN, "symmetric"),
        ([[1, 0], [0, -1]], GIVEN, "negative"),
    ],
)
def test_bad_input_is_named(X, loss, message):
    with pytest.raises(InputError, match=message):
        pqframe.solve(X, loss=loss, lam=0.1)


def test_targets_are_refused():
    with pytest.raises(InputError, match="no targets"):
        pqframe.solve(samples(), np.ones(40), loss="logdet")


@pytest.mark.parametrize("size", [1, 2, 15, 16, 17, 50])
def test_the_kernels_match_numpy(size):
    T = np.atleast_2d(covariance(80, size))
    factor, V = BlockCholesky(T), np.random.default_rng(0).normal(size=T.shape)
    W = factor.inverse()
    assert factor.logdet == pytest.approx(np.linalg.slogdet(T)[1])
    np.testing.assert_allclose(W, np.linalg.inv(T), atol=1e-12)
    image = KroneckerForm(W, T).stiffened(2.0, 3.0).matvec(V.ravel())
    np.testing.assert_allclose(image, (W @ (V + V.T) @ W + 3 * V).ravel(), atol=1e-11)
    assert BlockCholesky(T - 1.001 * np.linalg.eigvalsh(T)[0] * np.eye(size)).logdet == -np.inf


def test_the_portable_kernels_give_the_same_answer():
    X = samples(30, 37)
    expected = pqframe.solve(X, loss="logdet", lam=0.1, tol=1e-12).x
    assert lib.pq_use_isa(lib.PQ_PORTABLE)
    try:
        result = pqframe.solve(X, loss="logdet", lam=0.1, tol=1e-12)
    finally:
        lib.pq_use_isa(lib.pq_best_isa())
    np.testing.assert_allclose(result.x, expected, atol=1e-5)


def test_leukemia_is_certified(data_folder):
    from pqframe.io import read

    X = sp.csr_array(read(data_folder / "leukemia.svm.xz").X).toarray()
    X = X[:, np.argsort(-X.var(axis=0))[:500]]
    S, T = np.corrcoef(X.T), pqframe.solve(X, loss="logdet:correlation=true", lam=0.5).x
    pull = np.where(T != 0, 0.5 * np.sign(T), np.clip(np.linalg.inv(T) - S, -0.5, 0.5))
    dual = 500 + 2 * np.log(np.linalg.cholesky(S + off_diagonal(pull)).diagonal()).sum()
    assert 0 <= objective(S, T, 0.5) - dual <= 1e-6 * dual
