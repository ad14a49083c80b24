import attrs
import numpy as np

from pqframe import PointwiseLoss
from pqframe.kernels import dot
from pqframe.parts import Array


@attrs.frozen
class Multinomial(PointwiseLoss):
    """log sum_k exp(z_k) - z_y, with a column of coefficients for each class."""

    labels = "multiclass"
    saturates = True

    def value(self, z: Array, y: Array) -> Array:
        return _softmax(z, y)[0]

    def derivative(self, z: Array, y: Array) -> Array:
        return _residuals(self.response(z), y)

    def curvature(self, z: Array, y: Array) -> Array:
        p = self.response(z)
        return p * (1 - p)

    def curvature_product(self, z: Array, y: Array, move: Array) -> Array:
        p = self.response(z)
        return p * (move - np.einsum("ik,ik->i", p, move)[:, None])

    def compiled_twin(self) -> tuple[str, float]:
        return "softmax", 0.0

    def conjugate(self, u: Array, y: Array) -> Array:
        p = u + y
        entropy = np.einsum("ik,ik->i", p, np.log(np.maximum(p, 1e-300)))
        on_simplex = (p.min(axis=1) >= -1e-15) & (np.abs(u.sum(axis=1)) <= 1e-12)
        return np.where(on_simplex, entropy, np.inf)

    def link(self, mean: Array) -> Array:
        return np.log(mean) - np.log(mean).mean()

    def response(self, z: Array) -> Array:
        shares = np.exp(z - z.max(axis=1, keepdims=True))
        return shares / shares.sum(axis=1, keepdims=True)

    def fused(self, z: Array, y: Array, weights: Array, threads: int) -> tuple[float, Array, None]:
        values, p = _softmax(z, y)
        return dot(weights, values), _residuals(p, y) * weights[:, None], None


def _residuals(p: Array, y: Array) -> Array:
    """p - y. The true class gets minus the sum of the others, which keeps its digits near 1."""
    wrong = p * (1 - y)
    return wrong - y * np.einsum("ik->i", wrong)[:, None]


def _softmax(z: Array, y: Array) -> tuple[Array, Array]:
    shifted = z - z.max(axis=1, keepdims=True)
    shares = np.exp(shifted)
    totals = np.einsum("ik->i", shares)
    return np.log(totals) - np.einsum("ik,ik->i", shifted, y), shares / totals[:, None]
