"""How well a model's predictions match known targets."""

import math

import numpy as np

from pqframe.errors import InputError
from pqframe.io.dataset import Dataset
from pqframe.io.model.fitted import Model, checked_kind, from_scores
from pqframe.io.text import as_text, counted, listing, tidy

# As in scikit-learn: one confident mistake must not make the log-loss infinite.
_LEAST_PROBABILITY = float(np.finfo(float).eps)


def label_codes(classes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each label's position in `classes`, or -1. A file's 1 or TRUE may be Python's True."""
    exact = {as_text(label): code for code, label in enumerate(classes.tolist())}
    alike = {_key(label): code for code, label in enumerate(classes.tolist())}
    distinct, positions = np.unique(labels, return_inverse=True)
    codes = [exact.get(as_text(label), alike.get(_key(label), -1)) for label in distinct.tolist()]
    return np.array(codes, dtype=np.intp)[positions]


def _key(label: object) -> float | str:
    text = tidy(as_text(label)).casefold()
    try:
        return float({"true": "1", "false": "0"}.get(text, text))
    except ValueError:
        return text


def measure(model: Model, scores: np.ndarray, data: Dataset) -> tuple[dict[str, float], list[str]]:
    """Accuracy and log-loss, or RMSE, weighted as the rows are; and notes on any left out."""
    y, weights = data.y, data.sample_weight
    if y is None:
        return {}, []
    if weights is not None and not weights.any():
        return {}, ["Nothing is measured, as every row has weight zero."]
    notes = [] if weights is None else ["The measures are weighted by the weight column."]
    metrics: dict[str, float] = {}
    if model.classes is None:
        if y.dtype.kind in "UO":
            return {}, ["There is no RMSE, as the target is not numeric."]
        try:
            errors = from_scores(model, scores, "values") - y
        except InputError as error:
            return {}, [f"There is no RMSE. {error}"]
        with np.errstate(over="ignore"):
            return {"rmse": math.sqrt(np.average(errors**2, weights=weights))}, notes

    codes = label_codes(model.classes, y)
    predicted = label_codes(model.classes, from_scores(model, scores, "labels"))
    metrics["accuracy"] = float(np.average(codes == predicted, weights=weights))
    if (unknown := codes < 0).any():
        notes.append(
            f"The fit never saw the label of {counted(int(unknown.sum()), 'row')}: "
            f"{listing(map(as_text, np.unique(y[unknown]).tolist()), 5)}; it knows "
            f"{listing(map(as_text, model.classes.tolist()), 5)}. "
            "They count as wrong, and there is no log-loss."
        )
        return metrics, notes
    try:
        probabilities = from_scores(model, scores, checked_kind(model, "probabilities"))
    except InputError as error:
        return metrics, [*notes, f"There is no log-loss. {error}"]
    likelihood = np.maximum(probabilities[np.arange(len(codes)), codes], _LEAST_PROBABILITY)
    return metrics | {"log_loss": float(np.average(-np.log(likelihood), weights=weights))}, notes
