import attrs
import numpy as np

from pqframe import PointwiseLoss
from pqframe.kernels import fused_logistic, fused_logistic_conjugate
from pqframe.parts import Array


@attrs.frozen
class Logistic(PointwiseLoss):
    """log(1 + exp(-y z)), for any two labels."""

    labels = "binary"
    saturates = True

    def value(self, z: Array, y: Array) -> Array:
        return np.logaddexp(0, -y * z)

    def derivative(self, z: Array, y: Array) -> Array:
        return -y * self.response(-y * z)

    def curvature(self, z: Array, y: Array) -> Array:
        return self.response(z) * self.response(-z)

    def compiled_twin(self) -> tuple[str, float]:
        return "logistic", 0.0

    def conjugate(self, u: Array, y: Array) -> Array:
        from scipy.special import entr

        return -entr(-y * u) - entr(1 + y * u)

    def link(self, mean: Array) -> Array:
        return 2 * np.arctanh(mean)

    def response(self, z: Array) -> Array:
        return np.exp(-np.logaddexp(0, -z))

    def fused(self, z: Array, y: Array, weights: Array, threads: int) -> tuple[float, Array, Array]:
        return fused_logistic(z, y, weights, threads)

    def fused_conjugate(
        self, slope: Array, y: Array, weights: Array, factor: float, threads: int
    ) -> float:
        return fused_logistic_conjugate(slope, y, weights, factor, threads)
