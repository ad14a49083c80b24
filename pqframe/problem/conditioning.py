"""Centring and scaling of columns, which change the coordinates but not the problem."""

from collections.abc import Callable

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.native import Array, Indices
from pqframe.problem.penalty.base import Layout
from pqframe.problem.rows import MAGNIFIER, Rows

# Columns beyond 1 / _EXTREME to _EXTREME are rescaled in a copy: their squares must fit float32.
_EXTREME = 1e12
# Below this variance, relative to the mean square, implicit centring would lose too many digits.
_NEARLY_CONSTANT = 1e-6


@attrs.frozen(eq=False)
class Columns:
    """The solver works on (X - center) * multiplier without forming it. None means no change."""

    center: Array | None
    multiplier: Array | None
    #: For each coordinate, 1 / the root mean square of its resulting column, or 1 if that is 0.
    units: Array

    def restricted(self, which: Indices, layout: Layout) -> "Columns":
        return Columns(
            None if self.center is None else self.center[which],
            None if self.multiplier is None else self.multiplier[which],
            self.units[layout.coordinates(which)],
        )


@attrs.frozen(eq=False)
class Conditioned:
    """The user's coefficients are unit * coordinates, and their intercept is less shift . w."""

    rows: Rows
    columns: Columns
    shift: Array | None
    unit: Array | None
    argument: Array | None
    #: The columns that are constant but not zero.
    level: Indices


def condition(
    rows: Rows,
    layout: Layout,
    center: bool,
    standardize: bool,
    admissible: Callable[[Array], Array],
) -> Conditioned:
    """Measure the columns, refuse those that are not finite, and repair the extreme ones.

    `admissible` raises per-column magnitudes until the regularizer can be scaled by them.
    """
    sums, squares = rows.moments()
    mean, square = sums / MAGNIFIER, squares / MAGNIFIER
    variance = square - mean * mean
    ordinary = (square > _EXTREME**-2) & (square < _EXTREME**2)
    if center or standardize:
        ordinary &= variance > _NEARLY_CONSTANT * square
    constant = squares == 0
    suspects = np.flatnonzero(~(ordinary | constant))
    shift = factor = None
    level = suspects
    if len(suspects):
        low, high = rows.extremes(suspects)
        for column in suspects[~(np.isfinite(low) & np.isfinite(high))][:1]:
            raise InputError(f"X has NaN or infinity in column {column}, counting from 0.")
        constant[suspects] = low == high
        level = suspects[(low == high) & (low != 0)]
        shift, factor = _repair(len(mean), suspects, low, high, center, standardize, admissible)
        if shift.any() or (factor != 1).any():
            rows = rows.rescaled(shift, factor)
            mean, square = (moment / MAGNIFIER for moment in rows.moments())
            variance = square - mean * mean
        else:
            factor = None
        if standardize and not center:
            narrow = suspects[(low < high) & (high / 2 - low / 2 < np.abs(low) / 4)]
            variance[narrow] = _variances(rows, narrow, mean) if len(narrow) else 0

    scales = np.sqrt(np.maximum(variance, 0) if center else square)
    multiplier = None
    if standardize:
        multiplier = 1 / np.sqrt(np.where(constant | (variance <= 0), 1, variance))
        scales *= multiplier
    unit = factor if multiplier is None else multiplier if factor is None else factor * multiplier
    if center and len(suspects) and constant[suspects].any():
        # Centred, a constant column is exactly zero, not the rounding error of its mean.
        multiplier = np.where(constant, 0.0, 1.0 if multiplier is None else multiplier)
        scales[constant] = 0
    scales[scales == 0] = 1

    user_shift = None
    if center:
        user_shift = mean if factor is None or shift is None else shift + mean / factor
    columns = Columns(mean if center else None, multiplier, layout.spread(1 / scales, 1.0))
    return Conditioned(rows, columns, user_shift, unit, None if standardize else factor, level)


def _variances(rows: Rows, columns: Indices, mean: Array) -> Array:
    """Of columns without zeros, from a centred copy: mean square less squared mean would cancel."""
    shift = np.zeros(len(mean))
    shift[columns] = mean[columns]
    moments = rows.rescaled(shift, np.ones(len(mean))).moments()
    rest, square = (moment[columns] / MAGNIFIER for moment in moments)
    return square - rest * rest


def _repair(
    count: int,
    suspects: Indices,
    low: Array,
    high: Array,
    center: bool,
    standardize: bool,
    admissible: Callable[[Array], Array],
) -> tuple[Array, Array]:
    """The shift and the power-of-two factor, both exact, that make the suspects ordinary."""
    shift, magnitude = np.zeros(count), np.ones(count)
    largest = np.maximum(np.abs(low), np.abs(high))
    if center:
        narrow = (low < high) | (largest > _EXTREME)
        shift[suspects] = np.where(narrow & (high / 2 - low / 2 < largest / 4), low, 0)
    spread = np.maximum(np.abs(low - shift[suspects]), np.abs(high - shift[suspects]))
    extreme = (spread > _EXTREME / 10) | ((spread < 10 / _EXTREME) & (spread > 0))
    magnitude[suspects[extreme]] = spread[extreme]
    if not standardize:
        magnitude = admissible(magnitude)
    return shift, np.exp2(-np.clip(np.round(np.log2(magnitude)), -1000, 1000))
