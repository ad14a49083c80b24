"""A plugin for pqframe: one loss, and one regularizer that has only a value and a prox."""

import attrs
import numpy as np

import pqframe
from pqframe.parts import Array, options


@attrs.frozen(kw_only=True)
class Expectile(pqframe.PointwiseLoss):
    """Asymmetric least squares: (z - y)^2 times tau where z < y, and times 1 - tau elsewhere."""

    tau: float = options.number(0.5, above=0, below=1)

    def value(self, z: Array, y: Array) -> Array:
        return self._weight(z - y) * (z - y) ** 2

    def derivative(self, z: Array, y: Array) -> Array:
        return 2 * self._weight(z - y) * (z - y)

    def curvature(self, z: Array, y: Array) -> Array:
        return 2 * self._weight(z - y)

    def conjugate(self, u: Array, y: Array) -> Array:
        return u * y + u**2 / (4 * self._weight(u))

    def _weight(self, residual: Array) -> Array:
        return np.where(residual < 0, self.tau, 1 - self.tau)


@attrs.frozen(kw_only=True)
class Slope:
    """The sorted L1 norm, with weights falling evenly from 1 (largest |w|) to `last` (smallest).

    It gives correlated features coefficients of equal size, where L1 would pick one of them.
    """

    last: float = options.number(0.1, least=0, most=1)

    def value(self, x: Array) -> float:
        return float(np.sort(np.abs(x), axis=None)[::-1] @ self._weights(x.size))

    def prox(self, v: Array, step: float) -> Array:
        """Shrink the sorted sizes, and pool those that this has put out of order."""
        # Every installed plugin is imported at start-up, so slow imports wait until needed.
        from scipy.optimize import isotonic_regression

        sizes = np.abs(v).ravel()
        order = np.argsort(-sizes)
        shrunk = sizes[order] - step * self._weights(v.size)
        sizes[order] = np.maximum(isotonic_regression(shrunk, increasing=False).x, 0)
        return np.sign(v) * sizes.reshape(v.shape)

    def _weights(self, count: int) -> Array:
        return np.linspace(1, self.last, count)


@pqframe.hookimpl
def pqframe_losses() -> dict[str, type]:
    return {"expectile": Expectile}


@pqframe.hookimpl
def pqframe_regularizers() -> dict[str, type]:
    return {"slope": Slope}
