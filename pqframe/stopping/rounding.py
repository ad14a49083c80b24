"""How much of a gap or a gradient is only rounding error."""

import math

import attrs
import numpy as np

from pqframe.linalg.native import EPSILON
from pqframe.problem.composite import Point, Smooth

# Units in the last place: lost in a long sum, in a prediction, and in a function that is not ours.
_SUM_ULPS, _PREDICTION_ULPS, _FUNCTION_ULPS = 32, 8, 64
# Once the loss has fallen by this factor, errors measured before would excuse too much.
_STALE_FALL = 100


@attrs.frozen(eq=False)
class Rounding:
    """Measured at the null point, and again whenever a loss has fallen far below that."""

    smooth: Smooth
    #: That of a perfect fit. The Poisson loss's can dwarf all that the coefficients change.
    least_value: float
    #: The sizes of f, and of the terms of its gradient, where this was measured.
    value: float
    slope: float
    #: In one entry of a column-scaled gradient.
    noise: float

    @classmethod
    def at(cls, smooth: Smooth, point: Point, least_value: float | None = None) -> "Rounding":
        least = smooth.least_value(point) if least_value is None else least_value
        slope = smooth.gradient_scale(point)
        noise = _SUM_ULPS * EPSILON * slope
        return cls(smooth, least if math.isfinite(least) else 0.0, abs(point.value), slope, noise)

    def renewed(self, point: Point) -> "Rounding":
        """This same object, unless it is too generous for the point."""
        if self.smooth.rows and abs(point.value) < self.value / _STALE_FALL:
            return Rounding.at(self.smooth, point, self.least_value)
        return self

    def in_gap(self, point: Point) -> float:
        """From the sums themselves, and from the last digits of the predictions."""
        if not self.smooth.rows:
            return _FUNCTION_ULPS * EPSILON * max(self.value, abs(point.value))
        predictions = float(np.add.reduce(np.abs(point.x) / point.smooth.units))
        sums = abs(point.objective) + abs(self.least_value)
        return EPSILON * (_SUM_ULPS * sums + _PREDICTION_ULPS * self.slope * predictions)
