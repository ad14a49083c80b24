"""At every point of a path, the compiled loop's gap is checked by a primal and a dual value that
are computed here. A dual value bounds the optimum from below, whoever found its point."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import expit, logsumexp, softmax, xlogy

import pqframe

# For each row: the loss, its derivative, and its conjugate.
LOSSES = {
    "lasso": (lambda z, y: (z - y) ** 2 / 2, lambda z, y: z - y, lambda u, y: u * (u / 2 + y)),
    "logistic": (
        lambda z, y: np.logaddexp(0, -y * z),
        lambda z, y: -y * expit(-y * z),
        lambda u, y: xlogy(-y * u, -y * u) + xlogy(1 + y * u, 1 + y * u),
    ),
    "poisson": (
        lambda z, y: np.exp(z) - y * z,
        lambda z, y: np.exp(z) - y,
        lambda u, y: xlogy(u + y, u + y) - (u + y),
    ),
    "huber": (
        lambda z, y: np.where(abs(z - y) < 1, (z - y) ** 2 / 2, abs(z - y) - 0.5),
        lambda z, y: np.clip(z - y, -1, 1),
        lambda u, y: u * (u / 2 + y),
    ),
    "squared-hinge": (
        lambda z, y: np.maximum(1 - y * z, 0) ** 2,
        lambda z, y: -2 * y * np.maximum(1 - y * z, 0),
        lambda u, y: u * (u / 4 + y),
    ),
    "multinomial": (
        lambda z, y: logsumexp(z, axis=1, keepdims=True) * y - y * z,
        lambda z, y: softmax(z, axis=1) - y,
        lambda u, y: xlogy(u + y, u + y),
    ),
}
STORAGE = [np.asfortranarray, np.ascontiguousarray, sp.csc_array, sp.csr_array]
SHAPES = [(400, 6), (90, 35), (40, 260), (150, 420)]


def random_problem(loss, rng):
    rows, columns = SHAPES[rng.integers(len(SHAPES))]
    X = rng.normal(size=(rows, columns)) + rng.uniform(0, 2) * rng.normal(size=(rows, 1)) + 0.5
    X *= (rng.random(X.shape) < rng.choice([0.15, 1])) * 10 ** rng.uniform(-1, 1, columns)
    X = (X > 0).astype(float) if rng.random() < 0.25 else X
    X[:, -1] = X[:, 0]
    z = (X[:, :4] / (X[:, :4].std(axis=0) + 1e-3)) @ rng.normal(size=(4, 3))
    noisy = z - z.mean(axis=0) + rng.normal(size=z.shape)
    if loss == "multinomial":
        return X, noisy.argmax(axis=1)
    if loss == "poisson":
        return X, rng.poisson(np.exp(noisy[:, 0] / noisy[:, 0].std())).astype(float)
    return X, np.sign(noisy[:, 0]) if loss in ("logistic", "squared-hinge") else noisy[:, 0]


class Outside:
    """The elastic net's objective and its dual, on standardised or raw columns."""

    def __init__(self, X, y, loss, weights, ratio, standardize):
        self.X, self.ratio, self.weights = X, ratio, (weights / weights.sum())[:, None]
        self.y = np.eye(3)[y] if loss == "multinomial" else y[:, None]
        self.value, self.slope, self.conjugate = LOSSES[loss]
        spread = np.sqrt((self.weights * (X - self.weights.T @ X) ** 2).sum(axis=0))[:, None]
        self.scale = np.where(spread > 0, spread, 1) if standardize else np.ones_like(spread)

    def predictions(self, point):
        return (self.X @ point.x + point.intercept).reshape(self.y.shape)

    def primal(self, point):
        w = point.x.reshape(len(self.scale), -1) * self.scale
        penalty = self.ratio * abs(w).sum() + (1 - self.ratio) * (w**2).sum() / 2
        loss = (self.weights * self.value(self.predictions(point), self.y)).sum()
        return loss + point.lam * penalty

    def dual(self, point):
        """Also returns how far the dual point is from feasible in the intercepts."""
        u = self.slope(self.predictions(point), self.y)
        pull = abs(self.X.T @ (self.weights * u)) / self.scale
        l1, l2 = point.lam * self.ratio, point.lam * (1 - self.ratio)
        u *= 1 if l2 else min(1, l1 / pull.max())
        of_penalty = (np.maximum(pull - l1, 0) ** 2).sum() / (2 * l2) if l2 else 0
        value = -(self.weights * self.conjugate(u, self.y)).sum() - of_penalty
        return value, abs((self.weights * u).sum(axis=0) @ np.ravel(point.intercept))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("loss", LOSSES)
def test_the_gap_bounds_the_error_at_every_point(loss, seed, compiled_only):
    rng = np.random.default_rng([seed, len(loss)])
    X, y = random_problem(loss, rng)
    weights = rng.uniform(0.2, 3, len(y)) if rng.random() < 0.5 else np.ones(len(y))
    ratio, tol = rng.choice([1, 1, 0.4]), rng.choice([1e-1, 1e-3, 1e-6])
    intercept = bool(rng.random() < 0.7)
    standardize = intercept and bool(rng.random() < 0.6)
    options = {"loss": loss, "regularizer": f"elastic-net:l1_ratio={ratio}"}
    options |= {"sample_weight": weights, "intercept": intercept, "standardize": standardize}

    path = pqframe.path(STORAGE[seed % 4](X), y, n_lams=12, lam_ratio=0.01, tol=tol, **options)
    tight = pqframe.path(
        X, y, lams=path.lams, tol=1e-11, method="auto:compiled_loop=false", **options
    )
    outside = Outside(X, y, loss, weights, ratio, standardize)
    assert len(path) == 12
    for point, best in zip(path, tight, strict=True):
        primal, (dual, infeasibility) = outside.primal(point), outside.dual(best)
        slack = 1e-9 * max(abs(primal), 1)
        assert infeasibility <= 1e-6 * max(abs(primal), 1)
        assert point.objective == pytest.approx(primal, rel=1e-10)
        assert point.certified and point.gap <= tol * abs(primal)
        assert primal - dual <= point.gap + slack + 2 * infeasibility
