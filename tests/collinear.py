"""Badly conditioned problems, and their optima by QR in NumPy's widest float."""

import attrs
import numpy as np
from scipy.special import expit, logsumexp, softmax

WIDE = np.longdouble


def _diagonal(curvature):
    return curvature[:, :, None]


def _multinomial_curvature(z, y):
    p = softmax(z, axis=1)
    return p[:, :, None] * (np.eye(z.shape[1]) - p[:, None, :])


# Value, derivative and Hessian of each row. z and y have a column for each output.
LOSSES = {
    "lasso": (lambda z, y: (z - y) ** 2 / 2, lambda z, y: z - y, lambda z, y: _diagonal(z**0)),
    "huber": (
        lambda z, y: np.where(abs(z - y) < 1, (z - y) ** 2 / 2, abs(z - y) - 0.5),
        lambda z, y: np.clip(z - y, -1, 1),
        lambda z, y: _diagonal(1.0 * (abs(z - y) < 1)),
    ),
    "logistic": (
        lambda z, y: np.logaddexp(0, -y * z),
        lambda z, y: -y * expit(-y * z),
        lambda z, y: _diagonal(expit(z) * expit(-z)),
    ),
    "squared-hinge": (
        lambda z, y: np.maximum(1 - y * z, 0) ** 2,
        lambda z, y: -2 * y * np.maximum(1 - y * z, 0),
        lambda z, y: _diagonal(2.0 * (y * z < 1)),
    ),
    "poisson": (
        lambda z, y: np.exp(z) - y * z,
        lambda z, y: np.exp(z) - y,
        lambda z, y: _diagonal(np.exp(z)),
    ),
    "multinomial": (
        lambda z, y: logsumexp(z, axis=1, keepdims=True) - (z * y).sum(axis=1, keepdims=True),
        lambda z, y: softmax(z, axis=1) - y,
        _multinomial_curvature,
    ),
}


def wide_qr(A):
    """Gram and Schmidt's, with each column orthogonalised twice."""
    Q, R = A.astype(WIDE), np.zeros((A.shape[1],) * 2, WIDE)
    for j in range(A.shape[1]):
        for _ in range(2):
            overlap = Q[:, j] @ Q[:, :j]
            Q[:, j] -= Q[:, :j] @ overlap
            R[:j, j] += overlap
        R[j, j] = np.sqrt(Q[:, j] @ Q[:, j])
        Q[:, j] /= R[j, j]
    return Q, R


def _inverse(R):
    out = np.eye(len(R), dtype=WIDE)
    for j in reversed(range(len(R))):
        out[j] = (out[j] - R[j, j + 1 :] @ out[j + 1 :]) / R[j, j]
    return out


def condition_number(X):
    return np.linalg.cond(X / np.linalg.norm(X, axis=0))


def design(kind, condition, rows, columns, rng):
    """Columns of many sizes, whose condition number after scaling is near `condition`."""
    X = rng.normal(size=(rows, columns))
    if kind == "spectrum":
        U, V = np.linalg.qr(X)[0], np.linalg.qr(rng.normal(size=(columns, columns)))[0]
        X = U * np.geomspace(1, 1 / condition, columns) @ V * rows**0.5
    elif kind == "twins":
        X *= rng.random(X.shape) < 0.7
        X[:, 1] = X[:, 0] + 2 / condition * X[:, 1]
    elif kind == "total":
        X[:, -1] = X[:, :-1].sum(axis=1) + 2 * columns**0.5 / condition * X[:, -1]
    elif kind == "readings":
        X[:, 0] = 5 + rng.random(rows)
        X[:, 1] = X[:, 0] + 12 / condition * rng.exponential(size=rows)
    elif kind == "powers":
        t = rng.uniform(-1, 1, rows) + condition ** (1 / columns) / 4
        X = t[:, None] ** np.arange(1, columns + 1)
    return X * 10.0 ** rng.uniform(-1, 1, columns)


def targets(loss, X, rng):
    """They depend on every direction of the columns' span alike, however weak."""
    basis = wide_qr(np.c_[np.ones(len(X)), X])[0][:, 1:].astype(float)
    z = basis @ rng.normal(size=(X.shape[1], 3)) * (len(X) / X.shape[1]) ** 0.5 / 2
    if loss == "multinomial":
        return (z + rng.gumbel(size=z.shape)).argmax(axis=1)
    if loss in ("logistic", "squared-hinge"):
        return np.sign(z[:, 0] + rng.logistic(size=len(X)))
    if loss == "poisson":
        return rng.poisson(np.exp(z[:, 0])).astype(float)
    return 3 * z[:, 0] + rng.normal(size=len(X)) * rng.choice([0.03, 1])


@attrs.frozen
class Case:
    """The weighted mean loss + sum_j l1_j |w_j| + l2_j w_j^2 / 2, with X's intercept first."""

    loss: str
    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    l1: np.ndarray
    l2: np.ndarray

    @classmethod
    def of(cls, loss, X, y, *, l1=0.0, l2=0.0, weights=None, intercept=True, standardize=False):
        weights = np.ones(len(X)) if weights is None else weights
        weights = weights / weights.sum()
        scale = np.sqrt(weights @ (X - weights @ X) ** 2) if standardize else np.ones(X.shape[1])
        if intercept:
            X, scale = np.c_[np.ones(len(X)), X], np.r_[0, scale]
        y = np.eye(y.max() + 1)[y] if loss == "multinomial" else y[:, None]
        return cls(loss, X.astype(WIDE), y, weights, l1 * scale[:, None], l2 * scale[:, None] ** 2)

    def coefficients(self, result):
        w = np.vstack((result.intercept, result.x.reshape(len(result.x), -1)))
        return w[len(w) - self.X.shape[1] :].astype(WIDE)

    def objective(self, w):
        losses = LOSSES[self.loss][0]((self.X @ w).astype(float), self.y)
        return float(self.weights @ losses[:, 0] + (self.l1 * abs(w) + self.l2 * w * w / 2).sum())

    def optimum(self, near):
        """The best on the way to the minimiser for `near`'s signs, or for those with one changed.
        The problem is convex, so a point that those cannot improve is optimal."""
        if not self.l1.any():
            return self.objective(self._best(np.ones(near.shape)))
        signs = np.where(self.l1 > 0, np.sign(near), 1).astype(float)
        patterns = [signs]
        for place in map(tuple, np.argwhere(self.l1 + 0 * signs > 0)):
            for sign in (0,) if signs[place] else (-1, 1):
                patterns.append(signs.copy())
                patterns[-1][place] = sign
        ends = map(self._best, patterns)
        points = [near + t * (w - near) for w in ends for t in 0.25 ** np.arange(25)]
        with np.errstate(all="ignore"):
            return np.nanmin([self.objective(w) for w in points])

    def _best(self, signs):
        """Newton's method on an orthonormal basis, with |w| replaced by signs * w."""
        value, derivative, curvature = LOSSES[self.loss]
        (rows, columns), outputs, used = self.X.shape, self.y.shape[1], signs.ravel() != 0
        roots = np.sqrt(self.weights)[:, None]
        stacked = np.vstack((roots * self.X, np.diag(np.sqrt(self.l2[:, 0]))))
        Q, R = wide_qr(np.kron(stacked, np.eye(outputs))[:, used])
        inverse, Q = _inverse(R), Q.astype(float)
        tilt = ((self.l1 * signs).ravel()[used] @ inverse).astype(float)
        basis = Q[: rows * outputs].reshape(rows, outputs, -1) / roots[:, :, None]
        ridge = Q[rows * outputs :].T @ Q[rows * outputs :]

        def smooth(v):
            return self.weights @ value(basis @ v, self.y)[:, 0] + v @ (tilt + ridge @ v / 2)

        v = np.zeros(len(R))
        with np.errstate(all="ignore"):
            for _ in range(40):
                z, weighted = basis @ v, basis * self.weights[:, None, None]
                gradient = np.tensordot(derivative(z, self.y), weighted) + tilt + ridge @ v
                hessian = np.tensordot(weighted, curvature(z, self.y) @ basis, ((0, 1), (0, 1)))
                hessian += 1e-9 * (1 + hessian.trace()) * np.eye(len(v))
                step = np.linalg.solve(hessian + ridge, -gradient)
                if not -gradient @ step > 1e-15 or abs(v).max(initial=0) > 1e3:
                    break
                lengths, start = 0.5 ** np.arange(50), smooth(v)
                v = v + step * next((t for t in lengths if smooth(v + t * step) < start), 0)
        w = np.zeros(columns * outputs, WIDE)
        w[used] = inverse @ v
        return w.reshape(columns, outputs)
