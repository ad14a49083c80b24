"""How much of a gap or a gradient is only rounding error."""

import functools
import math

import numpy as np

from pqframe.linalg.native import EPSILON
from pqframe.problem.composite import Point, Smooth


class Rounding:
    """Measured at the null point, and again whenever a loss has fallen far below that."""

    def __init__(self, smooth: Smooth, null: Point) -> None:
        self._smooth, self._null = smooth, null
        self._measure(null)

    def _measure(self, point: Point) -> None:
        self._value, self._slope = abs(point.value), self._smooth.gradient_scale(point)
        #: In one entry of a column-scaled gradient.
        self.noise = 32 * EPSILON * self._slope

    def renew(self, point: Point) -> bool:
        """Returns whether the old measure was too generous for this point."""
        stale = bool(self._smooth.rows) and abs(point.value) < self._value / 100
        if stale:
            self._measure(point)
        return stale

    @functools.cached_property
    def least_value(self) -> float:
        """That of a perfect fit. The Poisson loss's can dwarf all that the coefficients change."""
        least = self._smooth.least_value(self._null)
        return least if math.isfinite(least) else 0.0

    def in_gap(self, point: Point) -> float:
        """From the sums themselves, and from the last digits of the predictions."""
        if not self._smooth.rows:
            return 64 * EPSILON * self._value
        predictions = float(np.add.reduce(np.abs(point.x) / point.smooth.units))
        sums = abs(point.objective) + abs(self.least_value)
        return EPSILON * (32 * sums + 8 * self._slope * predictions)
