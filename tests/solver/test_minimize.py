"""`pqframe.minimize` on functions that a user might write."""

import numpy as np
import pytest
from sklearn.linear_model import Lasso

import pqframe
from pqframe import ConvergenceWarning, InputError, PluginError

RNG = np.random.default_rng(0)
A = RNG.normal(size=(60, 300))
B = A[:, :5] @ np.arange(1.0, 6) + RNG.normal(size=60)
LAM = 20.0


def soft(v, threshold):
    return np.sign(v) * np.maximum(np.abs(v) - threshold, 0)


class ProxOnlyL1:
    def value(self, x):
        return np.abs(x).sum()

    def prox(self, v, step):
        return soft(v, step)


class Nuclear:
    def value(self, x):
        return np.linalg.norm(x, "nuc")

    def prox(self, v, step):
        left, values, right = np.linalg.svd(v, full_matrices=False)
        return left * soft(values, step) @ right


class Squares:
    """|a x - B|^2 / 2, with the optional members that are named."""

    def __init__(self, a, *extras):
        self.a, self.extras = a, extras
        for name in extras:
            setattr(self, name, getattr(self, f"_{name}"))

    def value(self, x):
        return ((self.a @ x - B) ** 2).sum() / 2

    def gradient(self, x):
        return self.a.T @ (self.a @ x - B)

    _quadratic = True

    def _hessian(self, x):
        return self.a.T @ self.a

    def _hessian_diagonal(self, x):
        return (self.a**2).sum(axis=0)

    def _restrict(self, indices):
        return Squares(self.a[:, indices], *self.extras)

    def _conjugate(self, u):
        residual = np.linalg.lstsq(self.a.T, u, rcond=None)[0]
        return residual @ residual / 2 + residual @ B


class Paired:
    """The same as a callable, which can be restricted too."""

    def __init__(self, a):
        self.a = a

    def __call__(self, x):
        return Squares(self.a).value(x), Squares(self.a).gradient(x)

    def restrict(self, indices):
        return Paired(self.a[:, indices])


class Distance:
    """sum weights (x - target)^2 / 2"""

    def __init__(self, target, weights=1.0, **members):
        self.target, self.weights = target, weights
        vars(self).update(members)

    def value(self, x):
        return (self.weights * (x - self.target) ** 2).sum() / 2

    def gradient(self, x):
        return self.weights * (x - self.target)


@pytest.fixture(scope="module")
def lasso():
    w = Lasso(LAM / len(B), fit_intercept=False, tol=1e-12).fit(A, B).coef_
    return w, Squares(A).value(w) + LAM * np.abs(w).sum()


@pytest.mark.parametrize(
    "function",
    [
        Paired(A).__call__,
        Paired(A),
        Squares(A),
        Squares(A, "hessian"),
        Squares(A, "hessian_diagonal"),
        Squares(A, "conjugate"),
        Squares(A, "restrict"),
        Squares(A, "restrict", "hessian", "quadratic", "conjugate"),
    ],
    ids=lambda f: "+".join(getattr(f, "extras", ())) or type(f).__name__,
)
@pytest.mark.parametrize("regularizer", ["l1", ProxOnlyL1()], ids=["l1", "prox"])
def test_lasso_matches_scikit_learn(function, regularizer, lasso):
    result = pqframe.minimize(function, regularizer, np.zeros(300), lam=LAM)
    assert result.objective == pytest.approx(lasso[1], rel=1e-6)
    np.testing.assert_allclose(result.x, lasso[0], atol=2e-3)
    assert (result.gap is not None) == (hasattr(function, "conjugate") and regularizer == "l1")
    assert result.gap is None or result.objective - lasso[1] <= result.gap + 1e-9


def test_working_sets_keep_the_hessian_small():
    sizes = []

    class Watched(Squares):
        def _restrict(self, indices):
            sizes.append(len(indices))
            return super()._restrict(indices)

    pqframe.minimize(Watched(A, "restrict", "hessian"), "l1", np.zeros(300), lam=LAM)
    assert 0 < max(sizes) < 150


@pytest.mark.parametrize("shape", [(1,), (4, 3), (2, 3, 4)])
def test_a_variable_of_any_shape(shape):
    target = np.random.default_rng(1).normal(size=shape)
    result = pqframe.minimize(Distance(target), "l1", np.ones(shape, order="F"), lam=0.2)
    np.testing.assert_allclose(result.x, soft(target, 0.2), atol=1e-6)


def test_a_matrix_regularizer():
    target = np.random.default_rng(1).normal(size=(6, 4))
    result = pqframe.minimize(Distance(target), Nuclear(), np.zeros((6, 4)), lam=1.5)
    np.testing.assert_allclose(result.x, Nuclear().prox(target, 1.5), atol=1e-6)


def barrier(x):
    costs = np.arange(1.0, 5)
    return (costs @ x - np.log(x).sum(), costs - 1 / x) if (x > 0).all() else (np.inf, None)


@pytest.mark.parametrize("method", ["auto", "pga", "apga", "pqna-lbfgs"])
def test_the_iterates_stay_in_the_domain(method):
    result = pqframe.minimize(barrier, "l1", np.full(4, 5.0), lam=0.5, method=method)
    np.testing.assert_allclose(result.x, 1 / (np.arange(1.0, 5) + 0.5), rtol=1e-4)


@pytest.mark.parametrize(
    "start", [1e-9, [1e-12, 1e-6, 1, 1], 1e6, 1 / (np.arange(1.0, 5) + 0.5) + 1e-13]
)
def test_accuracy_does_not_depend_on_a_start_near_the_edge_or_the_optimum(start):
    result = pqframe.minimize(barrier, "l1", np.ones(4) * start, lam=0.5)
    np.testing.assert_allclose(result.x, 1 / (np.arange(1.0, 5) + 0.5), rtol=1e-4)


def test_accuracy_does_not_depend_on_a_wall_at_zero():
    result = pqframe.minimize(lambda x: barrier(x + 1e-12), "l1", np.ones(4), lam=0.5)
    np.testing.assert_allclose(result.x, 1 / (np.arange(1.0, 5) + 0.5), rtol=1e-4)


@pytest.mark.parametrize("size", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize("regularizer", ["l1", ProxOnlyL1()], ids=["l1", "prox"])
def test_the_size_of_f_does_not_matter(size, regularizer):
    target, weights = np.linspace(-2, 2, 9), np.logspace(-1, 1, 9)
    result = pqframe.minimize(
        Distance(target, size * weights), regularizer, np.ones(9), lam=size / 4
    )
    np.testing.assert_allclose(result.x, soft(target, 0.25 / weights), atol=1e-3)


@pytest.mark.parametrize("separable", [None, True], ids=["l1", "prox"])
def test_scales_make_every_entry_count(separable):
    sizes = np.logspace(-5, 5, 6)
    function = Distance(1 / sizes, sizes**2, scales=sizes, hessian_diagonal=lambda x: sizes**2)
    regularizer = type("Separable", (ProxOnlyL1,), {"separable": True})() if separable else "l1"
    result = pqframe.minimize(function, regularizer, np.zeros(6), lam=1e-6)
    np.testing.assert_allclose(result.x, soft(1 / sizes, 1e-6 / sizes**2), rtol=1e-5)


def test_exempt_entries_are_not_penalised_and_the_gap_closes():
    target, exempt = np.array([0.3, 0.3, -2.0, 1.0]), np.array([True, False, False, True])
    function = Distance(target, np.arange(1.0, 5), exempt=exempt)
    function.conjugate = lambda u: u @ target + (u**2 / function.weights).sum() / 2
    result = pqframe.minimize(function, "l1", np.zeros(4), lam=0.9, tol=1e-12)
    np.testing.assert_allclose(result.x, [0.3, 0, -1.7, 1.0], atol=1e-5)
    assert result.gap < 1e-11


def test_nothing_is_shared_with_the_caller():
    target, buffer = np.array([2.0, -1.0, 0.1]), np.empty(3)

    def careless(x):
        x -= target
        buffer[:] = x
        return x @ x / 2, buffer

    x0 = np.ones(3)
    result = pqframe.minimize(careless, "l1", x0, lam=0.5)
    np.testing.assert_allclose(result.x, soft(target, 0.5), atol=1e-6)
    assert (x0 == 1).all()
    result.x.flags.writeable = False
    assert not np.shares_memory(pqframe.minimize(careless, "l1", result.x, lam=0.5).x, result.x)


def test_a_wrong_gradient_is_not_reported_as_converged():
    with pytest.warns(ConvergenceWarning):
        result = pqframe.minimize(lambda x: (x @ x + x.sum(), -2 * x - 1), "l1", [1, 2], lam=0.1)
    assert not result.converged


def test_an_unbounded_function_is_not_reported_as_converged():
    with pytest.warns(ConvergenceWarning):
        result = pqframe.minimize(
            lambda x: (2 * x.sum(), np.full(2, 2.0)), "l1", [1, 2], max_iter=200
        )
    assert not result.converged


@pytest.mark.parametrize(
    ("function", "x0", "message"),
    [
        (object(), [1.0], "value.x. and gradient.x."),
        (lambda x: x @ x, [1.0, 2.0], "pair"),
        (lambda x: (x, x), [1.0, 2.0], "one real number"),
        (lambda x: (None, x), [1.0, 2.0], "one real number"),
        (lambda x: (x @ x, x[:1]), [1.0, 2.0], "gradient has shape"),
        (lambda x: (x @ x, x * np.nan), [1.0, 2.0], "not finite at the starting point"),
        (barrier, -np.ones(4), "not finite at the starting point"),
        (Distance(0.0), [np.nan], "x0"),
        (Distance(0.0), [], "at least one entry"),
        (Distance(0.0, scales=[0.0]), [1.0], "scales"),
        (Distance(0.0, symmetric=True), [1.0], "square"),
    ],
)
def test_bad_input_is_named(function, x0, message):
    with pytest.raises(InputError, match=message):
        pqframe.minimize(function, "l1", x0)


def test_a_hessian_of_the_wrong_shape_is_named():
    with pytest.raises(PluginError, match="hessian returned shape"):
        pqframe.minimize(Distance(5.0, hessian=lambda x: np.ones(3)), "l1", np.zeros(3))
