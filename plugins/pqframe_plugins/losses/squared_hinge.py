import attrs
import numpy as np

from pqframe import PointwiseLoss
from pqframe.parts import Array


@attrs.frozen
class SquaredHinge(PointwiseLoss):
    """max(0, 1 - y z)^2, for any two labels."""

    labels = "binary"

    def value(self, z: Array, y: Array) -> Array:
        return np.maximum(1 - y * z, 0) ** 2

    def derivative(self, z: Array, y: Array) -> Array:
        return -2 * y * np.maximum(1 - y * z, 0)

    def curvature(self, z: Array, y: Array) -> Array:
        return np.where(y * z < 1, 2.0, 0.0)

    def compiled_twin(self) -> tuple[str, float]:
        return "squared-hinge", 0.0

    def conjugate(self, u: Array, y: Array) -> Array:
        return np.where(u * y <= 0, u * (u / 4 + y), np.inf)

    def link(self, mean: Array) -> Array:
        return mean
