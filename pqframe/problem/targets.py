"""Checking and coding what comes with each row: target, weight and offset."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.matrices import as_numbers
from pqframe.linalg.native import Array
from pqframe.problem.composite import Labels
from pqframe.problem.datafit import Datafit
from pqframe.problem.pointwise import PointwiseLoss


def one_per_row(values: Any, rows: int, name: str) -> Any:
    array = np.asarray(values)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.shape != (rows,):
        raise InputError(f"{name} has shape {array.shape}, but X has {rows} rows.")
    return array


def takes_columns(loss: Datafit) -> bool:
    """Whether y may have several columns."""
    return not loss.labels and (loss.multitask or not isinstance(loss, PointwiseLoss))


def output_shape(loss: Datafit, coded: Array) -> tuple[int, ...]:
    """That of one row of predictions."""
    return coded.shape[1:] if loss.multitask or loss.labels else ()


def finite(values: Any, name: str) -> Array:
    """`values` as contiguous float64."""
    array = np.ascontiguousarray(as_numbers(values, name), dtype=np.float64)
    if not np.isfinite(array).all():
        position = np.argwhere(~np.isfinite(array))[0, 0]
        raise InputError(f"{name} has NaN or infinity at position {position}, counting from 0.")
    return array


def checked_weights(sample_weight: Any, rows: int) -> Array:
    weights = finite(one_per_row(sample_weight, rows, "sample_weight"), "sample_weight")
    if (weights < 0).any():
        raise InputError(f"sample_weight is negative at position {np.argmax(weights < 0)}.")
    return weights


def find_classes(y: Labels) -> Labels:
    """The distinct labels, sorted."""
    if y.dtype.kind in "biuf" and len(y):
        low, high = y.min(), y.max()
        if not (np.isfinite(low) and np.isfinite(high)):
            finite(y, "y")
        if low < high and np.count_nonzero(y == low) + np.count_nonzero(y == high) == len(y):
            return np.array([low, high])  # much faster than sorting
    try:
        classes = np.unique(y)
        if any(label is None or label != label for label in classes):
            raise TypeError("a label is missing")
    except TypeError as error:
        raise InputError(f"The labels in y are missing or of mixed types: {error}") from error
    return classes


def joined_classes(first: Labels, second: Labels) -> Labels:
    """The classes of two blocks together."""
    if not (len(first) and len(second)):
        return first if len(first) else second
    if (first.dtype.kind in "biuf") != (second.dtype.kind in "biuf"):
        first = first.astype(object)  # or NumPy would turn the numbers into text
    return find_classes(np.concatenate((first, second)))


def check_classes(loss: Datafit, name: str, classes: Any) -> None:
    if len(classes) < 2:
        raise InputError(
            f"The loss {name!r} needs two classes, but every row with positive weight has the "
            f"label {classes.tolist()[0]!r}."
        )
    if len(classes) > 2 and loss.labels == "binary":
        raise too_many_classes(name, len(classes))


def too_many_classes(name: str, count: int) -> InputError:
    return InputError(
        f"The loss {name!r} needs two classes, but y has {count}. "
        "Use 'multinomial' for more classes, or 'lasso' for a numeric target."
    )


def coded(loss: Datafit, y: Any, classes: Any) -> Array:
    """y as the loss expects it."""
    if loss.labels == "binary":
        targets = (y == classes[1]) * 2.0 - 1.0
    elif loss.labels == "multiclass":
        targets = (y[:, None] == classes).astype(np.float64)
    else:
        targets = finite(y, "y").view()
    targets.flags.writeable = False
    loss.check_targets(targets)
    return targets


def class_factors(class_weight: Any, classes: Any, totals: Array) -> Array:
    """A factor for each class, whose rows' weights add up to `totals`."""
    if isinstance(class_weight, str) and class_weight == "balanced":
        return np.divide(1.0, totals, out=np.zeros(len(totals)), where=totals > 0)
    if not isinstance(class_weight, Mapping):
        raise InputError("class_weight must be 'balanced', or a dict from labels to weights.")
    labels = classes.tolist()
    for label in class_weight.keys() - set(labels):
        raise InputError(f"class_weight names {label!r}, but the labels are {labels}.")
    factors = finite([class_weight.get(label, 1.0) for label in labels], "class_weight")
    if (factors < 0).any():
        raise InputError("class_weight must not be negative.")
    return factors


def checked_offset(offset: Any, shape: tuple[int, ...]) -> Array:
    array = one_per_row(offset, shape[0], "offset") if len(shape) == 1 else np.asarray(offset)
    if array.shape != shape:
        raise InputError(
            f"offset has shape {array.shape}, not a column per class or task: {shape}."
        )
    return finite(array, "offset")
