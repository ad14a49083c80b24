"""What the estimators do with rows, for rows in memory and on Dask alike.

scikit-learn's own checks and metrics would gather a Dask array without a word.
"""

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from sklearn.base import is_classifier
from sklearn.model_selection import KFold, StratifiedKFold, check_cv
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from pqframe.errors import InputError
from pqframe.io.model.sums import Spread
from pqframe.linalg.native import Array
from pqframe.problem.targets import joined_classes
from pqframe.sources import as_shards, is_dask, is_sharded, map_rows

_Method = TypeVar("_Method", bound=Callable[..., Any])


def aligned(
    estimator: Any, X: Any, y: Any, sample_weight: Any, *offset: Any, reset: bool = True
) -> tuple[Any, ...]:
    """The arguments from X on. If X is sharded: as checked Dask arrays in the same blocks."""
    if not is_sharded(X, y):
        return X, y, sample_weight, *offset
    from pqframe.dask.columns import as_arrays

    shards, y = as_shards(X, y)
    weights = None if np.isscalar(sample_weight) else sample_weight
    blocks = shards.load_blocks(y, sample_weight=weights, offset=offset[0] if offset else None)
    rows, y, weights, offsets = as_arrays(blocks)
    if offsets is not None and not offset:
        raise InputError(f"{type(estimator).__name__} takes no offset, but the table has one.")
    if estimator is not None:
        validate_data(
            estimator, _header(X, shards, blocks.width), reset=reset, skip_check_array=True
        )
    weights = sample_weight if np.isscalar(sample_weight) else weights
    return rows, y, weights, *[offsets][: len(offset)]


def _header(X: Any, shards: Any, width: int) -> Any:
    """No rows, under the names of X's columns."""
    if getattr(shards, "schema", None) is not None and shards.schema.named:
        import pandas as pd

        return pd.DataFrame(columns=shards.schema.feature_names)
    return X._meta if hasattr(X, "columns") else np.empty((0, width))


def by_block(function: Callable[..., Any], first: Any, *others: Any) -> list[Any]:
    """The function of each block of aligned arrays. Rows in memory are one block."""
    if not is_dask(first):
        return [function(first, *others)]
    from pqframe.dask.columns import by_block

    return by_block(function, first, *others)


def classes_and_codes(y: Any) -> tuple[Any, Any]:
    """The different labels, and each row's position among them."""
    if y.ndim != 1:
        raise InputError(f"y should be a 1d array of labels, but has shape {y.shape}.")
    classes = functools.reduce(joined_classes, by_block(_classes, y))
    code = functools.partial(np.searchsorted, classes)
    return classes, y.map_blocks(code, meta=np.empty(0, np.intp)) if is_dask(y) else code(y)


def _classes(y: Any) -> Any:
    check_classification_targets(y)
    return np.unique(y)


def class_totals(codes: Any, weights: Any, classes: int) -> Array:
    count = functools.partial(np.bincount, minlength=classes)
    return np.sum(by_block(count, codes, weights), axis=0)


def by_class(values: Array, codes: Any) -> Any:
    """Each row's value, from one for each class."""
    return codes.map_blocks(values.take, meta=values[:0]) if is_dask(codes) else values[codes]


def total(weights: Any) -> float:
    return float(sum(by_block(np.sum, weights)))


def folds_of(cv: Any, X: Any, y: Any, classifier: bool = False, **params: Any) -> Any:
    """For `validate`. On Dask, the client makes no row numbers for the usual splitters."""
    if not is_dask(X):
        return list(check_cv(cv, y, classifier=classifier).split(X, y, **params))
    import dask.array as da

    splitter, count = check_cv(cv, np.arange(2), classifier=classifier), X.shape[0]
    if type(splitter) is StratifiedKFold:
        return splitter.n_splits
    if type(splitter) is KFold and not splitter.shuffle and splitter.n_splits <= count:
        folds = np.arange(splitter.n_splits)
        ends = np.cumsum(count // len(folds) + (folds < count % len(folds)))
        label = functools.partial(np.searchsorted, ends, side="right")
        return da.arange(count, chunks=X.chunks[:1]).map_blocks(label, meta=ends[:0])
    from pqframe.dask.folds import splitter_pairs

    return splitter_pairs(splitter, count, None, **params)


def lazy_on_dask(method: _Method) -> _Method:
    """For a method that predicts. Given rows on Dask, it returns an array that is not computed."""
    takes_offset = "offset" in inspect.signature(method).parameters

    @functools.wraps(method)
    def predict(self: Any, X: Any, *arguments: Any, **named: Any) -> Any:
        if not is_sharded(X):
            return method(self, X, *arguments, **named)
        check_is_fitted(self)
        offset = (
            inspect.signature(method).bind(self, X, *arguments, **named).arguments.get("offset")
        )
        if not is_dask(X):
            X, _, _, *own = aligned(self, X, None, None, *[None][:takes_offset], reset=False)
            offset = own[0] if own and offset is None else offset
        else:
            validate_data(self, _header(X, None, X.shape[-1]), reset=False, skip_check_array=True)
        bound = functools.partial(_unnamed, _without_names(self), method.__name__)
        return map_rows(bound, X, bound(np.zeros((1, self.n_features_in_))), offset)

    return cast(_Method, predict)


def _without_names(estimator: Any) -> Any:
    """A copy for blocks whose names have been checked. Fitting again does not change it."""
    copied = copy.copy(estimator)
    vars(copied).pop("feature_names_in_", None)
    return copied


def _unnamed(estimator: Any, method: str, X: Any, **offset: Any) -> Any:
    return getattr(estimator, method)(X.to_numpy() if hasattr(X, "columns") else X, **offset)


class ScoresOnDask:
    """Accuracy or R^2, from sums over the blocks."""

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """As in scikit-learn. X and y may be on Dask."""
        if not is_sharded(X, y):
            return super().score(X, y, sample_weight)  # type: ignore[misc]
        X, y, weights = aligned(self, X, y, sample_weight, reset=False)
        measure = _hits if is_classifier(self) else _misses
        parts = by_block(functools.partial(measure, _without_names(self)), X, y, weights)
        if not (parts := [part for part in parts if part]):
            raise InputError("sample_weight is zero for every row.")
        sums, spreads = zip(*parts, strict=True)
        if is_classifier(self):
            return float(sum(sums) / sum(spreads))
        misses, squares = sum(sums), functools.reduce(Spread.merged, spreads).squares
        with np.errstate(all="ignore"):  # a constant target scores as in r2_score
            return float(np.mean(np.where(squares > 0, 1 - misses / squares, misses == 0)))


def _hits(estimator: Any, X: Any, y: Any, weights: Any) -> tuple[float, float] | None:
    weights = np.ones(len(y)) if weights is None else weights
    return (weights @ (estimator.predict(X) == y), weights.sum()) if weights.any() else None


def _misses(estimator: Any, X: Any, y: Any, weights: Any) -> tuple[Array, Spread] | None:
    weights = np.ones(len(y)) if weights is None else weights
    if not weights.any():
        return None
    return weights @ (estimator.predict(X).reshape(y.shape) - y) ** 2, Spread.of(y, weights)


class PredictsOnDask(ScoresOnDask):
    """For the classes that inherit `predict` from scikit-learn."""

    @lazy_on_dask
    def predict(self, X: Any) -> Any:
        """As in scikit-learn. For X on Dask, a Dask array that is not yet computed."""
        return super().predict(X)  # type: ignore[misc]
