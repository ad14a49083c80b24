import attrs
import numpy as np

from pqframe.kernels import dot
from pqframe.parts import Array, require_targets
from pqframe_plugins.losses.log_link import LogLink


@attrs.frozen
class Poisson(LogLink):
    """exp(z) - y z, for counts or rates y >= 0."""

    saturates = True

    def value(self, z: Array, y: Array) -> Array:
        return np.exp(z) - y * z

    def derivative(self, z: Array, y: Array) -> Array:
        return np.exp(z) - y

    def curvature(self, z: Array, y: Array) -> Array:
        return np.exp(z)

    def compiled_twin(self) -> tuple[str, float]:
        return "poisson", 0.0

    def conjugate(self, u: Array, y: Array) -> Array:
        mean = u + y
        # Where exp(z) is below the rounding of y, the mean comes back as an ulp below zero.
        inside = mean >= -1e-15 * y
        return np.where(inside, mean * (np.log(np.maximum(mean, 1e-300)) - 1), np.inf)

    def check_targets(self, y: Array) -> None:
        require_targets(y, y >= 0, "The Poisson loss needs y >= 0")

    def fused(self, z: Array, y: Array, weights: Array, threads: int) -> tuple[float, Array, Array]:
        mean = np.exp(z)
        return dot(weights, mean - y * z), weights * (mean - y), weights * mean
