import attrs
import numpy as np

from pqframe import PointwiseLoss
from pqframe.kernels import fused_squared, fused_squared_conjugate
from pqframe.parts import Array


@attrs.frozen
class Squared(PointwiseLoss):
    """(z - y)^2 / 2: least squares, and with L1 the lasso. Each column of y is a task."""

    quadratic = True
    multitask = True

    def value(self, z: Array, y: Array) -> Array:
        return (z - y) ** 2 / 2

    def derivative(self, z: Array, y: Array) -> Array:
        return z - y

    def curvature(self, z: Array, y: Array) -> Array:
        return np.ones_like(z)

    def compiled_twin(self) -> tuple[str, float]:
        return "squared", 0.0

    def conjugate(self, u: Array, y: Array) -> Array:
        return u * (u / 2 + y)

    def link(self, mean: Array) -> Array:
        return mean

    def fused(self, z: Array, y: Array, weights: Array, threads: int) -> tuple[float, Array, Array]:
        return fused_squared(z, y, weights)

    def fused_conjugate(
        self, slope: Array, y: Array, weights: Array, factor: float, threads: int
    ) -> float:
        return fused_squared_conjugate(slope, y, weights, factor)
