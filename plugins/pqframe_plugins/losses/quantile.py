from typing import Any

import attrs
import numpy as np

from pqframe.parts import Array, options
from pqframe_plugins.losses.joint import JointLoss

_SMOOTHING = 0.01
# Smoothing over more of y's spread than this would turn the quantile into a shifted mean.
_LARGEST_SHARE_OF_SPREAD = 0.1


@attrs.frozen(kw_only=True)
class Quantile(JointLoss):
    """The pinball loss at `level`, averaged over y +- `smoothing`, which is in the units of y.

    So it is the pinball loss itself where |z - y| >= smoothing, and at most smoothing / 4 more.
    The default is 0.01, or a lower power of ten if y's spread is under 0.1.
    """

    level: float = options.number(0.5, above=0, below=1)
    smoothing: float | None = options.number(None, above=0, below=np.inf)

    @property
    def _radius(self) -> float:
        return self.smoothing or _SMOOTHING

    def for_targets(self, y: Any) -> "Quantile":
        values = np.asarray(y)
        if self.smoothing or values.dtype.kind != "f":
            return self
        values = np.unique(values[np.isfinite(values)])  # ties, such as zeros, hide no spread
        if len(values) < 2:
            return self
        widest = _LARGEST_SHARE_OF_SPREAD * np.subtract(*np.quantile(values, [0.75, 0.25]))
        if not 0 < widest < _SMOOTHING:
            return self
        return attrs.evolve(self, smoothing=float(f"1e{np.floor(np.log10(widest)):.0f}"))

    def terms(self, z: Array, y: Array) -> tuple[Array, Array, Array]:
        miss, width = z - y, 2 * self._radius
        below = np.clip(miss / width + 0.5, 0, 1)  # the share of the smoothed y that is below z
        slope, corner = below - self.level, below * (1 - below)
        return slope * miss + self._radius * corner, slope, (corner > 0) / width

    def conjugate(self, u: Array, y: Array) -> Array:
        below = u + self.level
        inside = np.abs(below - 0.5) <= 0.5 + 1e-15
        return np.where(inside, u * y - self._radius * below * (1 - below), np.inf)

    def link(self, mean: Array) -> Array:
        return mean
