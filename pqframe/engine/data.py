"""From the user's arrays to checked rows."""

from typing import Any

import numpy as np

from pqframe.engine import targets
from pqframe.engine.rows import LocalRows, Rows
from pqframe.errors import InputError
from pqframe.linalg.design import Design
from pqframe.linalg.matrices import as_matrix
from pqframe.pointwise import PointwiseLoss


def load_rows(
    X: Any,
    y: Any,
    loss: PointwiseLoss,
    name: str,
    *,
    sample_weight: Any,
    class_weight: Any,
    offset: Any,
    threads: int,
) -> tuple[Rows, Any]:
    """The rows, and the classes if the loss has any. Rows of weight zero are left out."""
    X = as_matrix(X)
    count = X.shape[0]
    if 0 in X.shape:
        raise InputError(f"X has shape {X.shape}, but needs at least one row and one column.")
    if y is None:
        raise InputError(f"The loss {name!r} needs targets y.")
    if np.ma.is_masked(y):
        raise InputError("y has masked entries. Fill them in or drop their rows.")
    y = targets.one_per_row(y, count, "y")
    design = Design.of(X, threads)

    weights = None if sample_weight is None else targets.checked_weights(sample_weight, count)
    if class_weight is not None:
        if not loss.labels:
            raise InputError(f"class_weight needs a loss with classes, and {name!r} has none.")
        weights = np.ones(count) if weights is None else weights
        labels = targets.find_classes(y)
        codes = np.searchsorted(labels, y)
        weights = (
            weights
            * targets.class_factors(class_weight, labels, np.bincount(codes, weights))[codes]
        )

    kept = None
    if weights is None:
        weights = np.full(count, 1 / count)
    else:
        if not weights.any():
            raise InputError("Every row has weight zero.")
        weights = weights / weights.max()
        weights /= weights.sum()
        if not weights.all():
            kept = np.flatnonzero(weights)
            design, y, weights = design.rows(kept), y[kept], weights[kept]

    classes = None
    if loss.labels:
        classes = targets.find_classes(y)
        targets.check_classes(loss, name, classes)
    coded = targets.coded(loss, y, classes)
    if offset is not None:
        offset = targets.checked_offset(offset, (count, *coded.shape[1:]))
        offset = offset if kept is None else offset[kept]
    return LocalRows(design, loss, coded, weights, offset), classes
