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
# The last digits of huge coefficients move the predictions by this many units in the last place.
# That excuses a gap only up to this share of the null model's misfit.
_COEFFICIENT_ULPS, _MOST_EXCUSED = 2, 1e-11


@attrs.frozen(eq=False)
class Rounding:
    """Measured at the null point, and again whenever a loss has fallen far below that."""

    smooth: Smooth
    #: That of a perfect fit. The Poisson loss's can dwarf all that the coefficients change.
    least_value: float
    #: How far f is above that at the null point.
    null_misfit: float
    #: The sizes of f, and of the terms of its gradient, where this was measured.
    value: float
    slope: float
    #: In one entry of a column-scaled gradient.
    noise: float

    @classmethod
    def at(cls, smooth: Smooth, null: Point) -> "Rounding":
        least = smooth.least_value(null)
        least = least if math.isfinite(least) else 0.0
        return cls(smooth, least, abs(null.value - least), *_sizes(smooth, null))

    def renewed(self, point: Point) -> "Rounding":
        """This same object, unless it is too generous for the point."""
        if self.smooth.rows and abs(point.value) < self.value / _STALE_FALL:
            sizes = _sizes(self.smooth, point)
            return Rounding(self.smooth, self.least_value, self.null_misfit, *sizes)
        return self

    def in_gap(self, point: Point) -> float:
        """From the sums themselves, and from the last digits of the predictions."""
        if not self.smooth.rows:
            return _FUNCTION_ULPS * EPSILON * max(self.value, abs(point.value))
        sums = _SUM_ULPS * EPSILON * (abs(point.objective) + abs(self.least_value))
        cancellation = point.smooth.cancellation(point.x, point.state)
        if not cancellation > 1:
            return sums + self.in_products(point)
        # The predictions are exact, but the optimum lies between coefficients that float64 holds.
        curvature = self.slope**2 / (2 * abs(self.value - abs(self.least_value)) + 1e-300)
        between = curvature * (_COEFFICIENT_ULPS * EPSILON * _terms(point)) ** 2
        excused = min(between, _MOST_EXCUSED * self.null_misfit)
        return sums + self.in_products(point) / cancellation + excused

    def in_products(self, point: Point) -> float:
        """In the product of the coefficients with a gradient."""
        return _PREDICTION_ULPS * EPSILON * self.slope * _terms(point)


def _sizes(smooth: Smooth, point: Point) -> tuple[float, float, float]:
    slope = smooth.gradient_scale(point)
    return abs(point.value), slope, _SUM_ULPS * EPSILON * slope


def _terms(point: Point) -> float:
    """The size of what adds up to a prediction."""
    return float(np.add.reduce(np.abs(point.x) / point.smooth.units))
