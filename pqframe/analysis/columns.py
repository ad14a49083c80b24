"""Each column's spread, and whether one of them gives the target away."""

import attrs
import numpy as np

from pqframe.analysis.coefficients import feature_names
from pqframe.io.coding.policy import Decision
from pqframe.io.schema import Schema
from pqframe.io.text import quoted
from pqframe.linalg.native import Array, Indices
from pqframe.linalg.operator import Operator

# Below this variance, relative to the mean square, their difference has lost too many digits.
_NEARLY_CONSTANT = 1e-8
# The share of the target's variance that no honest predictor explains alone.
_GIVES_AWAY = 0.95
# A column of more levels than this share of the rows explains much by chance.
_MOST_LEVELS = 0.1
# A model is all but perfect at this share of its first held-out loss, and rests on a column that
# holds this share of its standardised coefficients.
_ALL_BUT_PERFECT, _DOMINANT = 0.02, 0.9


@attrs.frozen(eq=False)
class Moments:
    mean: Array
    #: The standard deviation.
    spread: Array

    def merged(self, other: "Moments", share: float) -> "Moments":
        """`share` is the other's part of the weight."""
        step, rest = other.mean - self.mean, 1 - share
        within = np.hypot(rest**0.5 * self.spread, share**0.5 * other.spread)
        return Moments(self.mean + share * step, np.hypot(within, (rest * share) ** 0.5 * step))


@attrs.frozen(eq=False)
class ColumnSums:
    """Of some rows. They merge with those of others."""

    weight: float
    features: Moments
    targets: Moments
    #: A row for each feature, and a column for each of the coded targets.
    covariances: Array

    @classmethod
    def of(cls, design: Operator, coded: Array, weights: Array) -> "ColumnSums":
        total = float(weights.sum())
        shares, coded = weights / total, coded.reshape(len(coded), -1)
        with np.errstate(all="ignore"):
            centred = coded - (middle := shares @ coded)
            targets = Moments(middle, np.sqrt(shares @ np.square(centred)))
            centred *= shares[:, None]
            products = design.rmatvec(centred[:, 0] if coded.shape[1] == 1 else centred)
            features = _moments(design, shares)
        return cls(total, features, targets, products.reshape(-1, coded.shape[1]))

    def merged(self, other: "ColumnSums") -> "ColumnSums":
        share = other.weight / (self.weight + other.weight)
        between = np.outer(
            other.features.mean - self.features.mean, other.targets.mean - self.targets.mean
        )
        return ColumnSums(
            self.weight + other.weight,
            self.features.merged(other.features, share),
            self.targets.merged(other.targets, share),
            (1 - share) * (self.covariances + share * between) + share * other.covariances,
        )


def _moments(design: Operator, shares: Array) -> Moments:
    mean, square = design.moments(shares)
    variance = square - mean * mean
    spread = np.sqrt(np.maximum(variance, 0))
    doubtful = ~(variance > _NEARLY_CONSTANT * square) & (mean != 0)
    for column in np.flatnonzero(doubtful).tolist():
        values = design.block(column, column + 1)[0]
        values = np.where(shares > 0, values - values[shares.argmax()], 0)
        values /= (unit := np.abs(values).max() or 1)
        spread[column] = unit * np.sqrt(shares @ np.square(values - shares @ values))
    return Moments(mean, spread)


def give_aways(
    sums: ColumnSums, schema: Schema, rows: int, x: Array, loss_left: float
) -> list[Decision]:
    """`loss_left` is the share of the held-out loss that the model with coefficients x leaves."""
    with np.errstate(all="ignore"):
        suspects = _explain_alone(sums, schema, rows) >= _GIVES_AWAY
        if loss_left <= _ALL_BUT_PERFECT:
            sizes = np.abs(x).reshape(len(x), -1).sum(axis=1) * sums.features.spread
            sizes = np.add.reduceat(sizes, _starts(schema))
            suspects |= sizes > _DOMINANT * sizes.sum()
    if not suspects.any():
        return []
    places = np.flatnonzero(suspects)
    if schema.columns:
        found = tuple(schema.columns[place].name for place in places.tolist())
    else:
        found = tuple(feature_names(schema, places))
    more = f" (as do {len(found) - 1:,} more)" if len(found) > 2 else ""
    more = f" (as does {quoted(found[1])})" if len(found) == 2 else more
    text = (
        f"Column {quoted(found[0])} all but gives the target away{more}. If it is not known at "
        "the time of a prediction, leave it out"
    )
    switch = "--drop" if schema.columns else ""
    return [Decision("warning", found, text + "." * (not switch), switch)]


def _starts(schema: Schema) -> Indices:
    """The first feature of each column of the table."""
    if schema.columns is None:
        return np.arange(schema.width)
    return np.cumsum([0, *(column.width for column in schema.columns[:-1])])


def _explain_alone(sums: ColumnSums, schema: Schema, rows: int) -> Array:
    """For each column of the table, the R2 of the target on it."""
    spread, covariances = sums.features.spread, sums.covariances
    explained = np.square(covariances / np.where(spread > 0, spread, np.inf)[:, None]).sum(axis=1)
    if schema.columns is not None:
        starts = _starts(schema)
        explained = np.maximum.reduceat(explained, starts)
        for place, column in enumerate(schema.columns):
            if column.levels and 1 < column.width <= _MOST_LEVELS * rows:
                levels = slice(starts[place], starts[place] + column.width)
                between = np.square(covariances[levels]).sum(axis=1) / sums.features.mean[levels]
                explained[place] = np.nansum(between)
    return explained / np.square(sums.targets.spread).sum()
