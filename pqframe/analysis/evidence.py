"""How the folds' fits did on the rows that they held out, beside the null model."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from pqframe.io.model.fitted import Model, from_scores
from pqframe.io.model.metrics import tally
from pqframe.io.model.sums import Tally
from pqframe.linalg.native import Array
from pqframe.problem.coupled import CoupledRows
from pqframe.problem.datafit import Datafit
from pqframe.problem.rows import RowsInMemory

# Probabilities are binned finely by their log-odds, so that bins can be joined into equal groups.
_BINS, _WIDEST_LOG_ODDS = 1024, 12.0
#: As many residuals as a plot can show.
_MOST_RESIDUALS = 2000


@attrs.frozen(eq=False)
class Evidence:
    """Of some held-out rows. It merges with that of others."""

    model: Tally | None
    null: Tally | None
    #: By name, the weighted sum for the model and for the null model, and then the weight.
    sums: Mapping[str, Array]
    #: For each bin of probabilities: the weight, the expected weight of hits, and the observed.
    calibration: Array | None
    #: Pairs of a prediction and its residual, from rows spread evenly over all.
    residuals: Array | None

    @classmethod
    def of(
        cls, model: Model, rows: RowsInMemory[Datafit], z: Array, null_intercept: Any, weight: float
    ) -> "Evidence":
        """`z` is what the rows were predicted out of fold, and `weight` what they count for."""
        null_z = np.zeros_like(z) + null_intercept + (0 if rows.offset is None else rows.offset)
        weights, ours, nulls, calibration = rows.weights * weight, None, None, None
        with np.errstate(all="ignore"):
            if model.classes is not None or not isinstance(rows, CoupledRows):
                y = _targets(model, rows.targets)
                ours, nulls = (tally(model, scores, y, weights) for scores in (z, null_z))
            if ours is not None and "log_loss" in ours.measures:
                calibration = _calibration(model, z, rows.targets, weights)
            residuals = _residuals(model, rows, z) if calibration is None else None
            means = _means(rows, z, null_z)
        sums = {k: weight * np.array([*v, 1.0]) for k, v in means.items() if not np.isnan(v).any()}
        return cls(ours, nulls, sums, calibration, residuals)

    def merged(self, other: "Evidence") -> "Evidence":
        sums = {**self.sums, **{k: v + self.sums.get(k, 0) for k, v in other.sums.items()}}
        calibration = residuals = None
        if self.calibration is not None and other.calibration is not None:
            calibration = self.calibration + other.calibration
        if self.residuals is not None and other.residuals is not None:
            residuals = _thinned(np.concatenate((self.residuals, other.residuals)))
        return Evidence(
            self.model and other.model and self.model.merged(other.model),
            self.null and other.null and self.null.merged(other.null),
            sums,
            calibration,
            residuals,
        )

    def compact(self) -> "Evidence":
        """In a size that does not grow with the rows, to be sent."""
        return attrs.evolve(
            self, model=self.model and self.model.compact(), null=self.null and self.null.compact()
        )

    def quality(self, loss: Datafit) -> dict[str, tuple[float, float]]:
        """By name, the figure of the model and that of the null model."""
        ours, nulls = (t.measures if t else {} for t in (self.model, self.null))
        quality = {name: (value, nulls.get(name, np.nan)) for name, value in ours.items()}
        means = {name: tuple((sums[:2] / sums[2]).tolist()) for name, sums in self.sums.items()}
        if loss.quadratic or "log_loss" in quality:
            means.pop("loss", None)
        elif "deviance" in quality:
            ratio = ours["deviance"] / nulls["deviance"] if nulls["deviance"] else np.nan
            quality = {"deviance_explained": (1 - ratio, 0.0)} | quality
            quality.pop("r2", None)
            means.pop("loss", None)
        own = {name: means.pop(name) for name in list(means) if name != "loss"}
        return own | means | quality


def _targets(model: Model, coded: Array) -> np.ndarray:
    if model.classes is None:
        return coded
    return model.classes[(coded > 0) * 1 if coded.ndim == 1 else coded.argmax(axis=1)]


def _means(rows: RowsInMemory[Datafit], z: Array, null_z: Array) -> dict[str, tuple[float, float]]:
    """The loss and its own metrics, for the model and for the null model."""
    means = {"loss": (rows.at(z)[0], rows.at(null_z)[0])}
    if isinstance(rows, CoupledRows):
        ours, nulls = (rows.loss.metrics(scores, rows.prepared) for scores in (z, null_z))
        return means | {name: (ours[name], nulls[name]) for name in ours}
    return means


def _calibration(model: Model, z: Array, coded: Array, weights: Array) -> Array:
    """Of the second label; with more than two, of the likeliest."""
    probabilities = from_scores(model, z, "probabilities")
    if z.ndim == 1:
        chance, hits = probabilities[:, 1], coded > 0
    else:
        chance, hits = probabilities.max(axis=1), z.argmax(axis=1) == coded.argmax(axis=1)
    place = (np.log(chance) - np.log1p(-chance)) / (2 * _WIDEST_LOG_ODDS) + 0.5
    bins = np.clip(np.nan_to_num(place * _BINS), 0, _BINS - 1).astype(np.intp)
    return np.array([np.bincount(bins, weights * v, _BINS) for v in (1.0, chance, hits)])


def _residuals(model: Model, rows: RowsInMemory[Datafit], z: Array) -> Array:
    """Without an expected target, minus the loss's slope: for Cox, martingale residuals."""
    if model.classes is None and not isinstance(rows, CoupledRows):
        predicted = from_scores(model, z, "values")
        residuals = rows.targets - predicted
    else:
        predicted, residuals = z, -(rows.slope(rows.at(z)[1]).T / rows.weights).T
    first_output = [values.reshape(len(z), -1)[:, 0] for values in (predicted, residuals)]
    return _thinned(np.column_stack(first_output))


def _thinned(pairs: Array) -> Array:
    if len(pairs) <= _MOST_RESIDUALS:
        return pairs
    return pairs[np.linspace(0, len(pairs) - 1, _MOST_RESIDUALS).astype(np.intp)]
