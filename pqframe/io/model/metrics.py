"""How well a model's predictions match known targets: for `predict`, `fit` and shards alike."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pqframe.api import solve
from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError
from pqframe.io.coding.matrix import absent_rows
from pqframe.io.dataset import Dataset
from pqframe.io.model.fitted import Model, checked_kind, from_scores, label_places, output_names
from pqframe.io.model.labels import label_codes, label_notes
from pqframe.io.model.response import installed_loss
from pqframe.io.model.sums import Ranking, Spread, Tally
from pqframe.io.text import counted
from pqframe.problem.datafit import Datafit
from pqframe.problem.domain import TargetError
from pqframe.problem.pointwise import PointwiseLoss, has_conjugate

#: How a measure is printed, where that is not its key.
TITLES = {
    "log_loss": "log-loss",
    "auc": "AUC",
    "rmse": "RMSE",
    "mae": "MAE",
    "r2": "R\N{SUPERSCRIPT TWO}",
    "deviance_explained": "deviance explained",
}
# As in scikit-learn: one confident mistake must not make the log-loss infinite.
_LEAST_PROBABILITY = float(np.finfo(float).eps)


class Quality(NamedTuple):
    measures: dict[str, float]
    confusion: np.ndarray | None
    notes: list[str]


def tally(
    model: Model,
    scores: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray | None = None,
    *,
    threshold: float | None = None,
) -> Tally:
    """Of the rows that have a target. A measure that the model or y does not allow is left out."""
    weights = np.ones(len(y)) if weights is None else weights
    if not (used := ~absent_rows(y) & (weights > 0)).all():
        scores, y, weights = scores[used], y[used], weights[used]
    if not len(y):
        return Tally()
    with np.errstate(over="ignore"):
        if model.classes is not None:
            return _of_labels(model, scores, label_codes(model.classes, y), weights, threshold)
        if y.dtype.kind in "UO" or y.shape != scores.shape:
            return Tally(float(weights.sum()))
        return _of_numbers(model, scores, y.astype(float, copy=False), weights)


def _of_labels(
    model: Model,
    scores: np.ndarray,
    codes: np.ndarray,
    weights: np.ndarray,
    threshold: float | None,
) -> Tally:
    count, known = len(output_names(model)), codes >= 0
    predicted = label_places(model, scores, threshold)
    cells = np.bincount((codes * count + predicted)[known], weights[known], count * count)
    sums, ranking = {"accuracy": weights[codes == predicted].sum()}, None
    if known.all():
        with suppress(InputError):
            chances = from_scores(model, scores, checked_kind(model, "probabilities"))
            likelihood = np.maximum(chances[np.arange(len(codes)), codes], _LEAST_PROBABILITY)
            sums["log_loss"] = weights @ -np.log(likelihood)
        if model.task == "binary":
            ranking = Ranking.of(scores, weights * (1 - codes), weights * codes)
    return Tally(float(weights.sum()), sums, cells.reshape(count, count), ranking)


def _of_numbers(model: Model, scores: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Tally:
    try:
        errors = from_scores(model, scores, "values") - y
    except InputError:
        return Tally(float(weights.sum()))
    sums = {"squared_error": weights @ errors**2, "mae": weights @ np.abs(errors)}
    if loss := deviance_loss(model):
        with suppress(InputError), np.errstate(all="ignore"):
            loss.check_targets(y)
            # The conjugate at zero is minus the loss of a perfect prediction.
            excess = loss.value(scores, y) + loss.conjugate(np.zeros_like(y), y)
            sums["deviance"] = 2 * weights @ excess
    return Tally(float(weights.sum()), sums, spread=Spread.of(y, weights))


def _loss(model: Model) -> Datafit | None:
    try:
        loss = model._loss or installed_loss(model._response_loss or model.parts.get("loss"))
    except InputError:
        return None
    return loss if isinstance(loss, Datafit) else None


def deviance_loss(model: Model) -> PointwiseLoss | None:
    """That of a generalised linear model other than least squares."""
    loss = _loss(model) if model._response in ("exp", "logistic") else None
    return loss if isinstance(loss, PointwiseLoss) and has_conjugate(loss) else None


def measure(
    model: Model, scores: np.ndarray, data: Dataset, threshold: float | None = None
) -> Quality:
    """Every measure of rows that are all in memory, with notes on whatever is left out."""
    if data.y is None:
        return Quality({}, None, [])
    used, notes = ~absent_rows(data.y), []
    if not used.all():
        having, lacking = counted(int(used.sum()), "row"), int((~used).sum())
        notes.append(f"The measures are of the {having} with a target; {lacking:,} had none.")
    if data.sample_weight is not None:
        used &= data.sample_weight > 0
        if not used.any():
            return Quality({}, None, ["Nothing is measured, as every row has weight zero."])
        notes.append("The measures are weighted by the weight column.")
    weights, offset = (v if v is None else v[used] for v in (data.sample_weight, data.offset))
    scores, y = scores[used], data.y[used]
    sums = tally(model, scores, y, weights, threshold=threshold)
    measures = sums.measures
    if model.classes is not None:
        notes += label_notes(model.classes, y)
    if "deviance" in measures and (null := _null_deviance(model, y, weights, offset)):
        measures["deviance_explained"] = 1 - measures["deviance"] / null
    if model.classes is None and y.dtype.kind not in "UO":
        try:
            measures |= _own_measures(model, scores, y, weights)
        except InputError as error:
            cause = f"{error.need}." if isinstance(error, TargetError) else error
            notes.append(f"The loss cannot measure these targets. {cause}")
    return Quality(measures, sums.confusion, notes + _why_unmeasured(model, scores, y, measures))


def _null_deviance(
    model: Model, y: np.ndarray, weights: np.ndarray | None, offset: np.ndarray | None
) -> float | None:
    """That of the best constant for these rows, beside their offset."""
    if not y.any() or (offset is None and (y == y[0]).all()):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        nothing, loss = np.zeros((len(y), 1)), deviance_loss(model)
        null = solve(nothing, y, loss=loss, lam=1.0, sample_weight=weights, offset=offset)
    scores = np.zeros(y.shape) + null.intercept + (0 if offset is None else offset)
    return tally(model, scores, y, weights).measures["deviance"] if null.converged else None


def _own_measures(
    model: Model, scores: np.ndarray, y: np.ndarray, weights: np.ndarray | None
) -> dict[str, float]:
    """Those that the loss defines, such as the concordance."""
    if (loss := _loss(model)) is None:
        return {}
    offers = LossCapabilities.of(loss, warn=False)
    if offers.metrics is None:
        return {}
    loss.check_targets(y)
    if weights is not None and offers.prepare_weighted:
        return loss.metrics(scores, loss.prepare_weighted(y, weights))
    return loss.metrics(scores, loss.prepare(y))


def _why_unmeasured(
    model: Model, scores: np.ndarray, y: np.ndarray, measures: dict[str, float]
) -> list[str]:
    title, kind = ("RMSE", "values") if model.classes is None else ("log-loss", "probabilities")
    if model.classes is None and y.dtype.kind in "UO":
        return ["There is no RMSE, as the target is not numeric."]
    try:
        from_scores(model, scores[:1], checked_kind(model, kind))
    except InputError as error:
        return [f"There is no {title}. {error}"]
    return (
        [] if measures else [f"Nothing is measured for a target of {counted(y[0].size, 'column')}."]
    )
