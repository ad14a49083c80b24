"""A small generated problem that suits a given loss, and is the same every time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pqframe.contracts.capabilities import member
from pqframe.errors import InputError
from pqframe.io.dataset import Dataset
from pqframe.io.schema import Schema
from pqframe.problem.datafit import Datafit

_ROWS, _FEATURES, _RELEVANT, _CLASSES = 2000, 100, 10, 3
# A loss without a target usually has a variable for each pair of features.
_FEATURES_WITHOUT_TARGET = 20
_CORRELATION = 0.5


def demo_dataset(loss: Any, labelled: bool) -> Dataset:
    """Gaussian features, each correlated with the last, and a target that depends on a few."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((_ROWS, _FEATURES if labelled else _FEATURES_WITHOUT_TARGET))
    for column in range(1, X.shape[1]):
        X[:, column] = _CORRELATION * X[:, column - 1] + np.sqrt(1 - _CORRELATION**2) * X[:, column]
    y = None
    if labelled:
        scores = X[:, :: _FEATURES // _RELEVANT] @ rng.standard_normal((_RELEVANT, _CLASSES))
        y = _targets(loss, scores, rng)
    note = f"No DATA was given, so this is a generated demo problem of {_ROWS:,} x {X.shape[1]}."
    kept = np.ones(_ROWS, dtype=bool)
    return Dataset(X=X, y=y, kept=kept, schema=Schema(width=X.shape[1]), notes=(note,))


def _targets(loss: Any, scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if labels := member(loss, "labels"):
        scores = scores[:, :2] if labels == "binary" else scores
        return (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)
    for y in _numeric_targets(scores[:, 0] / scores[:, 0].std(), rng):
        try:
            if isinstance(loss, Datafit):
                loss.check_targets(y)
        except InputError:
            continue
        return y
    raise InputError("This loss accepts none of the demo problem's targets. Give a DATA file.")


def _numeric_targets(z: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Real numbers, counts, positive numbers, shares, then times with events."""
    noisy = z + 0.5 * rng.standard_normal(z.size)
    yield noisy
    yield rng.poisson(np.exp(z)).astype(float)
    yield np.exp(noisy)
    yield 1 / (1 + np.exp(-noisy))
    event, censoring = rng.exponential(np.exp(-z)), rng.exponential(2, z.size)
    yield np.column_stack((np.minimum(event, censoring), event <= censoring))
