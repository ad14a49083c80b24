import warnings

import numpy as np
import pytest

import pqframe


class Known:
    """f(x) = x'Ax / 2 - b'x and g = |x|_1, built around a chosen minimiser.

    The eigenvalues of A run from `gamma` to `L`, so every constant in the theorems is exact.
    """

    def __init__(self, size=12, gamma=0.5, L=10.0, seed=0):
        rng = np.random.default_rng(seed)
        basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
        A = basis * np.geomspace(gamma, L, size) @ basis.T
        self.A, self.gamma, self.L, self.size = (A + A.T) / 2, gamma, L, size
        self.best = 3 * rng.normal(size=size) * (np.arange(size) % 4 != 3)
        subgradient = np.where(self.best != 0, np.sign(self.best), rng.uniform(-0.8, 0.8, size))
        self.b = self.A @ self.best + subgradient
        self.x0 = np.zeros(size)

    def value(self, x):
        return x @ self.A @ x / 2 - self.b @ x

    def gradient(self, x):
        return self.A @ x - self.b

    def error(self, x):
        """F(x) - F*."""
        return self.value(x) + np.abs(x).sum() - self.value(self.best) - np.abs(self.best).sum()

    def run(self, iterations, method="pga", **parts):
        """The result of at most so many iterations, and x_0, x_1, ..."""
        points = []
        settings = {"tol": 0, "max_iter": iterations, "callback": lambda p: points.append(p.x)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pqframe.ConvergenceWarning)
            result = pqframe.minimize(self, "l1", self.x0, method=method, **settings, **parts)
        return result, np.array(points)

    def errors(self, points):
        return np.array([self.error(x) for x in points])


@pytest.fixture
def known():
    return Known


class Recorder:
    """A subsolver that keeps the last subproblem of each iteration: the accepted one."""

    def __init__(self, spec):
        self.subsolver, self.accepted = pqframe.create("subsolver", spec), {}

    def solve(self, model):
        u = self.subsolver.solve(model)
        self.accepted[model.iteration] = model, u
        return u

    def matrices(self):
        return [
            np.array([model.form.matvec(unit) for unit in np.eye(len(u))])
            for model, u in self.accepted.values()
        ]


@pytest.fixture
def recorder():
    """By default it solves each subproblem exactly."""
    return lambda spec="cd:order=cyclic,budget=3000": Recorder(spec)
