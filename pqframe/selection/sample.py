"""The data of a cross-validation: fitted on some rows, and scored on others."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.design import Design
from pqframe.linalg.matrices import is_sparse
from pqframe.linalg.native import Array, Indices, dot
from pqframe.problem import targets
from pqframe.problem.data import Block
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.problem.rows import LocalRows
from pqframe.selection.paths import PathResult
from pqframe.solver.loop import Solver
from pqframe.sources import prepare

Scorer = Callable[[PathResult], Array]


class Sample:
    """Rows under a general loss, which has no weights. `prepare` has accepted X, y and options."""

    classes: Any = None
    #: Each row's position in `classes`.
    codes: Indices | None = None

    def __init__(self, X: Any, y: Any, loss: Any, options: dict[str, Any]) -> None:
        self.X, self.loss, self.options = X, loss, options
        self.y: Any = None if y is None else np.asarray(y)
        #: What each row counts for when it is held out.
        self.weights = np.ones(X.shape[0])
        #: The rows of positive weight. The others are treated as deleted.
        self.rows = np.arange(X.shape[0])

    def blocks(self) -> list[Any]:
        """Matrices that between them tell two different rows apart."""
        if self.y is None:
            return [self.X]
        y = self.y if self.y.dtype.kind in "biuf" else np.unique(self.y, return_inverse=True)[1]
        return [self.X, y.reshape(len(self.weights), -1)]

    def _subset(self, rows: Indices) -> tuple[Any, Any]:
        return self.X[rows], None if self.y is None else self.y[rows]

    def solver(self, rows: Indices) -> Solver:
        return prepare(*self._subset(rows), **self.options)

    def scorer(self, rows: Indices, metric: str) -> Scorer:
        function = self.loss.bind(*self._subset(rows))
        return lambda path: np.array([function.value(point.x) for point in path], dtype=float)


class PointwiseSample(Sample):
    """Rows under a pointwise loss. A fold gives the other rows weight zero, and copies none."""

    def __init__(self, X: Any, y: Any, loss: PointwiseLoss, options: dict[str, Any]) -> None:
        count = X.shape[0]
        block = Block.checked(X, y, options.get("sample_weight"), None)
        super().__init__(X, block.y, loss, dict(options))
        class_weight = options.get("class_weight")
        if block.weights is not None:
            self.weights = block.weights / block.weights.max()
        self._fit_weights = self.weights
        if class_weight is not None:
            self.weights = class_weighted(Block(X, self.y, self.weights, None), class_weight)
            # "balanced" is left for each fold to work out from its own training rows.
            if not isinstance(class_weight, str):
                self._fit_weights, self.options["class_weight"] = self.weights, None
        self.rows = np.flatnonzero(self.weights)
        if loss.labels:
            self.classes = targets.find_classes(self.y[self.rows])
            self.codes = np.zeros(count, np.int64)
            self.codes[self.rows] = np.searchsorted(self.classes, self.y[self.rows])
        self._offset = None
        if options.get("offset") is not None:
            shape = (count, len(self.classes)) if loss.labels == "multiclass" else (count,)
            self._offset = targets.checked_offset(options["offset"], shape)
        self._design = Design.of(X, options["threads"])

    def blocks(self) -> list[Any]:
        y = np.zeros(len(self.weights))
        y[self.rows] = self.y[self.rows] if self.codes is None else self.codes[self.rows]
        return [self.X, *(a.reshape(len(y), -1) for a in (y, self._offset) if a is not None)]

    def _counts(self, rows: Indices) -> Indices:
        return np.bincount(rows, minlength=len(self.weights))

    def solver(self, rows: Indices) -> Solver:
        weights = self._fit_weights * self._counts(rows)
        return prepare(self.X, self.y, **self.options | {"sample_weight": weights})

    def scorer(self, rows: Indices, metric: str) -> Scorer:
        weights = self.weights * self._counts(rows)
        rows = np.flatnonzero(weights)
        held_out = LocalRows(
            self._design.rows(rows),
            self.loss,
            targets.coded(self.loss, self.y[rows], self.classes),
            weights[rows] / weights.sum(),
            None if self._offset is None else self._offset[rows],
        )

        def score(path: PathResult) -> Array:
            used = used_columns(path)
            narrow, scores = held_out.restrict(used), []
            for point in path:
                value, state = narrow.evaluate(point.x[used], point.intercept)
                if metric == "error" and self.codes is not None:
                    guesses = state.z > 0 if state.z.ndim == 1 else state.z.argmax(axis=1)
                    value = dot(narrow.weights, (guesses != self.codes[rows]).astype(float))
                scores.append(value)
            return np.array(scores)

        return score


def used_columns(path: PathResult) -> Indices:
    """The columns of X that have a coefficient anywhere on the path."""
    x = path[0].x
    return np.unique(path.coefficients.indices // (x.size // len(x))).astype(np.int64)


def class_weighted(block: Block, class_weight: Any) -> Array:
    """The rows' weights times the factors of their classes."""
    census = block.census(has_labels=True, by_label=True)
    assert census.by_label is not None
    factors = targets.class_factors(class_weight, census.labels, census.by_label)
    factors = factors[np.searchsorted(census.labels, block.y)]
    return factors if block.weights is None else block.weights * factors


def make_sample(X: Any, y: Any, loss: Any, options: dict[str, Any]) -> Sample:
    if isinstance(loss, PointwiseLoss):
        return PointwiseSample(X, y, loss, options)
    if getattr(loss, "covariance", False):
        raise InputError("Cross-validation holds out samples, so X cannot be a covariance matrix.")
    return Sample(X.tocsr() if is_sparse(X) else X, y, loss, options)
