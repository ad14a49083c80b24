import attrs
import numpy as np

from pqframe import PointwiseLoss
from pqframe.parts import Array, options


@attrs.frozen(kw_only=True)
class Huber(PointwiseLoss):
    """r^2 / 2 for r = z - y within delta, and delta (|r| - delta / 2) beyond."""

    delta: float = options.number(1.0, above=0, below=np.inf)

    def value(self, z: Array, y: Array) -> Array:
        slope = self.derivative(z, y)
        return slope * (z - y - slope / 2)

    def derivative(self, z: Array, y: Array) -> Array:
        return np.clip(z - y, -self.delta, self.delta)

    def curvature(self, z: Array, y: Array) -> Array:
        return (np.abs(z - y) < self.delta).astype(np.float64)

    def compiled_twin(self) -> tuple[str, float]:
        return "huber", self.delta

    def conjugate(self, u: Array, y: Array) -> Array:
        return np.where(np.abs(u) <= self.delta * (1 + 1e-15), u * (u / 2 + y), np.inf)

    def link(self, mean: Array) -> Array:
        return mean
