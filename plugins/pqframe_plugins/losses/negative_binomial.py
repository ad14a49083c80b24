import attrs
import numpy as np

from pqframe.parts import Array, options, require_targets
from pqframe_plugins.losses.joint import CompiledLoss
from pqframe_plugins.losses.log_link import LogLink, log_or

# Past this exponent the loss is linear to the last bit, and a little further exp overflows.
_LINEAR = 600.0


@attrs.frozen(kw_only=True)
class NegativeBinomial(CompiledLoss, LogLink):
    """Half the negative binomial deviance, with mean mu = exp(z) and variance mu + theta mu^2."""

    theta: float = options.number(1.0, above=0, below=np.inf)

    saturates = True

    def terms(self, z: Array, y: Array) -> tuple[Array, Array, Array]:
        # With k = 1 / theta, it is y log(y / mu) + (y + k) log((mu + k) / (y + k)). That is
        # symmetric in y and k if z - log y changes sign, and cancels least with the smaller first.
        k = 1 / self.theta
        small, large, total = np.minimum(y, k), np.maximum(y, k), y + k
        sign, share = np.where(y > k, -1.0, 1.0), small / total
        miss = sign * (z - log_or(y, np.log(k)))
        capped = np.minimum(miss, _LINEAR)
        excess = np.where(y > 0, share * np.expm1(capped), np.exp(capped))
        value = total * (np.log1p(excess) + (miss - capped)) - small * miss
        inverse = 1 / (1 + excess)
        slope, curvature = excess * inverse, (excess + share) * inverse * inverse
        return value, sign * large * slope, large * curvature

    def conjugate(self, u: Array, y: Array) -> Array:
        k, positive = 1 / self.theta, y > 0
        of_counts = _entropy(y + ~positive, u) + u * log_or(y, 0.0)
        value = np.where(positive, of_counts, u * log_or(u, 0.0)) + _entropy(k, -u)
        slack = 1 + 1e-15  # a slope at its limit may come back an ulp beyond it
        return np.where((u >= -y * slack) & (u <= k * slack), value, np.inf)

    fused_conjugate = CompiledLoss.fused_conjugate  # the kernel computes `conjugate` too

    def compiled_twin(self) -> tuple[str, float]:
        return "negative-binomial", self.theta

    def check_targets(self, y: Array) -> None:
        require_targets(y, y >= 0, "The negative binomial loss needs y >= 0")


def _entropy(base: Array | float, change: Array) -> Array:
    """(base + change) log(1 + change / base), and 0 from where that ends."""
    ratio = change / base
    return (base + change) * np.log1p(np.where(ratio > -1, ratio, 0))
