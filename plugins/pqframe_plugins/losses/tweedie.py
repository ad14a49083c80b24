import attrs
import numpy as np

from pqframe.parts import Array, options, require_targets
from pqframe_plugins.losses.joint import CompiledLoss
from pqframe_plugins.losses.log_link import LogLink, log_or

# The conjugate's error is of the fourth order in Newton's last step, so this leaves only rounding.
_LAST_STEP = 1e-5
_MOST_STEPS = 60


@attrs.frozen(kw_only=True)
class Tweedie(CompiledLoss, LogLink):
    """Half the Tweedie deviance, with mean mu = exp(z) and variance mu^power, for y >= 0."""

    power: float = options.number(1.5, above=1, below=2)

    saturates = True

    def terms(self, z: Array, y: Array) -> tuple[Array, Array, Array]:
        # With a = 2 - power and b = power - 1, it is mu^a / a + y mu^-b / b - y^a / (a b).
        # Written in z - log y, those three terms do not cancel near a perfect fit.
        a, b, zero = 2 - self.power, self.power - 1, y == 0
        anchor = log_or(y, z)
        scale, miss = np.exp(a * anchor), z - anchor
        over, under = np.expm1(a * miss) + zero, np.expm1(-b * miss)
        curvature = a * over + b * under + ~zero
        return scale * (over / a + under / b), scale * (over - under), scale * curvature

    def conjugate(self, u: Array, y: Array) -> Array:
        a, b, positive = 2 - self.power, self.power - 1, y > 0
        log_y = log_or(y, 0.0)
        scale = np.exp(a * log_y)
        miss = self._miss_with_slope(u / scale * positive)
        value = scale * (np.expm1(a * miss) / a + np.expm1(-b * miss) / b)
        at_zero = np.where(u >= 0, u * (log_or(u, 0.0) - 1) / a, np.inf)
        return np.where(positive, u * (log_y + miss) - value, at_zero)

    def _miss_with_slope(self, slope: Array) -> Array:
        """The s at which exp(a s) - exp(-b s) is `slope`."""
        if self.power == 1.5:
            return 2 * np.arcsinh(slope / 2)
        # For t = |s|, rising * t - log(|slope| + exp(-falling * t)) is concave and increasing,
        # so Newton's method climbs from 0 to its root and never overshoots.
        size, rising = np.abs(slope), np.where(slope > 0, 2 - self.power, self.power - 1)
        falling = 1 - rising
        t = np.log1p(size) / (rising + falling / (1 + size))
        for _ in range(_MOST_STEPS):
            rest = np.exp(-falling * t)
            total = size + rest
            step = (np.log(total) - rising * t) / (rising + falling * rest / total)
            t += step
            if not (step > _LAST_STEP).any():
                break
        return np.copysign(t, slope)

    fused_conjugate = CompiledLoss.fused_conjugate  # the kernel computes `conjugate` too

    def compiled_twin(self) -> tuple[str, float]:
        return "tweedie", self.power

    def check_targets(self, y: Array) -> None:
        require_targets(y, y >= 0, "The Tweedie loss needs y >= 0")
