"""A saved model as the starting point for data whose columns or labels may differ."""

from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.dataset import Dataset
from pqframe.io.model.fitted import Model
from pqframe.io.model.labels import label_codes
from pqframe.io.schema import Schema
from pqframe.io.text import listing, name_key
from pqframe.problem.datafit import Datafit


@attrs.frozen(eq=False)
class Start:
    """An `x0` for `pqframe.solve`."""

    x: np.ndarray
    intercept: Any
    notes: list[str]


def aligned_start(model: Model, data: Dataset, loss: Any) -> Start:
    """The model's coefficients under the data's features and labels. New ones start at zero."""
    task: str = (loss.labels or "regression") if isinstance(loss, Datafit) else "none"
    if task == "regression" and loss.multitask and data.y is not None and data.y.ndim == 2:
        task = "multitask"
    if task != model.task and {task, model.task} != {"binary", "regression"}:
        raise InputError(
            f"The warm start was fitted with the loss {model.parts.get('loss')!r}, "
            "whose coefficients have another shape than this loss needs."
        )
    sources = _sources(model.schema, data.schema)
    shared, width = int((sources >= 0).sum()), data.schema.width
    if not shared:
        raise InputError(
            "The warm start has no feature in common with the data. "
            f"Its features are {listing(model.schema.feature_names[:100])}."
        )
    notes = []
    if shared < max(width, model.schema.width):
        notes.append(
            f"The warm start has {shared:,} of the data's {width:,} features, "
            f"and {model.schema.width - shared:,} that the data lacks."
        )
    x, intercept = model.x, model.intercept
    for axis in range(x.ndim if task == "none" else 1):
        if x.shape[axis] == model.schema.width:
            x = _gather(x, sources, axis)
    if task == "multiclass" and model.classes is not None and data.y is not None:
        weighted = data.y if data.sample_weight is None else data.y[data.sample_weight > 0]
        codes = label_codes(model.classes, np.unique(weighted))
        x, intercept = _gather(x, codes, 1), _gather(intercept, codes, 0)
    if task == "multitask" and data.y is not None:
        codes = _task_sources(model, data.schema, data.y.shape[1])
        x, intercept = _gather(x, codes, 1), _gather(intercept, codes, 0)
    return Start(x, intercept, notes)


def _task_sources(model: Model, schema: Schema, count: int) -> np.ndarray:
    """For each of the data's targets, its position among the model's, or -1."""
    old, new = model.schema.target, schema.target
    if isinstance(old, tuple) and isinstance(new, tuple):
        places = {name_key(name): place for place, name in enumerate(old)}
        return np.array([places.get(name_key(name), -1) for name in new])
    if count != model.x.shape[1]:
        raise InputError(
            f"The warm start has {model.x.shape[1]:,} targets and the data {count:,}, "
            "and they cannot be matched by name."
        )
    return np.arange(count)


def _gather(array: np.ndarray, sources: np.ndarray, axis: int) -> np.ndarray:
    gathered = np.take(array, sources, axis)
    np.moveaxis(gathered, axis, 0)[sources < 0] = 0
    return gathered


def _sources(old: Schema, new: Schema) -> np.ndarray:
    """For each new feature, its position among the old ones, or -1."""
    if old.index_base is not None and new.index_base is not None:
        sources = np.arange(new.width) + (new.index_base - old.index_base)
        return np.where(sources < old.width, sources, -1)
    if old.columns and new.columns and old.named == new.named:
        names = old.feature_names
        exact = {name: place for place, name in enumerate(names)}
        wanted = set(new.feature_names)
        alike = {name_key(name): place for place, name in enumerate(names) if name not in wanted}
        return np.array([exact.get(n, alike.get(name_key(n), -1)) for n in new.feature_names])
    if old.width != new.width:
        raise InputError(
            f"The warm start has {old.width:,} features and the data {new.width:,}, "
            "and they cannot be matched by name."
        )
    return np.arange(new.width)
