import attrs
import numpy as np

from pqframe.parts import Array, require_targets
from pqframe_plugins.losses.joint import CompiledLoss
from pqframe_plugins.losses.log_link import LogLink


@attrs.frozen
class Gamma(CompiledLoss, LogLink):
    """y / mu - log(y / mu) - 1 with mu = exp(z): half the gamma deviance, for y > 0."""

    def terms(self, z: Array, y: Array) -> tuple[Array, Array, Array]:
        log_ratio = np.log(y) - z
        excess = np.expm1(log_ratio)
        return excess - log_ratio, -excess, excess + 1

    def conjugate(self, u: Array, y: Array) -> Array:
        entropy = (1 - u) * np.log1p(np.where(u < 1, -u, 0))
        return np.where(u <= 1 + 1e-15, entropy + u + u * np.log(y), np.inf)

    fused_conjugate = CompiledLoss.fused_conjugate  # the kernel computes `conjugate` too

    def compiled_twin(self) -> tuple[str, float]:
        return "gamma", 0.0

    def check_targets(self, y: Array) -> None:
        require_targets(y, y > 0, "The gamma loss needs y > 0 ('tweedie' allows zeros)")
