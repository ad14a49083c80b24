"""The data of a cross-validation: fitted on some rows, and scored on others."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError
from pqframe.linalg.design import Design
from pqframe.linalg.matrices import as_matrix, is_operator, is_sparse
from pqframe.linalg.native import Array, Indices, dot
from pqframe.problem import targets
from pqframe.problem.coupled import CoupledRows
from pqframe.problem.data import Block, operator_of, rows_under
from pqframe.problem.datafit import Datafit
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.problem.rows import RowsInMemory
from pqframe.selection.paths import PathResult, points_of
from pqframe.solver.interface import Solver
from pqframe.sources import prepare

#: From a path to its score at each point, and to any further measures by name.
Scorer = Callable[[PathResult], tuple[Array, dict[str, Array]]]


class Sample:
    """Rows under a general loss, which has no weights. `prepare` has accepted X, y and options."""

    classes: Any = None
    #: Each row's position in `classes`.
    codes: Indices | None = None
    #: A mask of the rows of which every fold needs one to train on, such as non-zero counts.
    events: NDArray[np.bool_] | None = None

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

    def solver(self, rows: Indices, columns: Indices | None = None, **changes: Any) -> Solver:
        X, y = self._subset(rows)
        return prepare(X if columns is None else X[:, columns], y, **self.options | changes)

    def scorer(self, train: Indices, test: Indices, metric: str) -> Scorer:
        function = self.loss.bind(*self._subset(test))
        return lambda path: (np.array([function.value(point.x) for point in path], dtype=float), {})


class DatafitSample(Sample):
    """Rows under a datafit. A fold gives the other rows weight zero, and copies none."""

    def __init__(self, X: Any, y: Any, loss: Datafit, options: dict[str, Any]) -> None:
        count = X.shape[0]
        block = Block.checked(X, y, options.get("sample_weight"), None, targets.takes_columns(loss))
        super().__init__(X, block.y, loss, dict(options))
        class_weight = options.get("class_weight")
        if block.weights is not None:
            # Any other datafit may depend on the unit of the weights.
            unit = block.weights.max() if isinstance(loss, PointwiseLoss) else 1.0
            self.weights = block.weights / unit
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
        coded = targets.coded(loss, self.y[self.rows], self.classes)
        self.coded = np.zeros((count, *coded.shape[1:]))
        self.coded[self.rows] = coded
        if (events := _events(loss, coded, options.get("intercept"))) is not None:
            self.events = np.zeros(count, dtype=bool)
            self.events[self.rows] = events
        self._offset = None
        if options.get("offset") is not None:
            shape = (count, *targets.output_shape(loss, coded))
            self._offset = targets.checked_offset(options["offset"], shape)
        self.design = operator_of(X, options["threads"])

    def blocks(self) -> list[Any]:
        X, y = self.X, self.coded if self.codes is None else self.codes.astype(np.float64)
        if is_operator(X):  # a random projection tells its rows apart
            X = self.design.matvec(np.random.default_rng(0).standard_normal((X.shape[1], 1)))
        return [X, *(a.reshape(len(y), -1) for a in (y, self._offset) if a is not None)]

    def _counts(self, rows: Indices) -> Indices:
        return np.bincount(rows, minlength=len(self.weights))

    def solver(self, rows: Indices, columns: Indices | None = None, **changes: Any) -> Solver:
        weights = self._fit_weights * self._counts(rows)
        X = self.X if columns is None else self.X[:, columns]
        return prepare(X, self.y, **self.options | {"sample_weight": weights} | changes)

    def lean_solver(self, rows: Indices, columns: Indices | None = None, **changes: Any) -> Solver:
        """As `solver`, which copies a matrix stored by columns twice: into rows, and back."""
        if columns is not None or not isinstance(self.design, Design) or self.design.by_rows:
            return self.solver(rows, columns, **changes)
        weights = self._fit_weights * self._counts(rows)
        kept = np.flatnonzero(weights)
        X = self.X[kept] if is_sparse(self.X) else self.X.T.take(kept, axis=1).T
        offset = None if self._offset is None else self._offset[kept]
        own = {"sample_weight": weights[kept], "offset": offset}
        return prepare(X, self.y[kept], **self.options | own | changes)

    def solver_on(self, X: Array, y: Array, **changes: Any) -> Solver:
        """On made-up rows of equal weight, whose targets have lost their offset."""
        own = {"sample_weight": None, "offset": None}
        return prepare(X, y.reshape(-1, *self.coded.shape[1:]), **self.options | own | changes)

    def subset(self, rows: Indices) -> RowsInMemory[Datafit]:
        """These rows in ascending order, each once, and weighted by how often it is named."""
        return self._weighted(self._counts(rows))[0]

    def _weighted(self, counts: Indices) -> tuple[RowsInMemory[Datafit], float]:
        """The rows that are counted, and their total weight."""
        weights: Array = self.weights * counts
        rows, total = np.flatnonzero(weights), float(weights.sum())
        coded, weights = self.coded[rows], weights[rows]
        offset = None if self._offset is None else self._offset[rows]
        design = self.design.rows(rows)
        return rows_under(self.loss, design, coded, weights / total, weights, offset), total

    def scorer(self, train: Indices, test: Indices, metric: str) -> Scorer:
        held_out, weight = self._weighted(self._counts(test))
        codes = None if self.codes is None else self.codes[np.unique(test)]
        coupled = isinstance(held_out, CoupledRows)

        def score(path: PathResult) -> tuple[Array, dict[str, Array]]:
            used = used_columns(path)
            fits = [(point.x[used], point.intercept) for point in points_of(path)]
            narrow, scores, measures = held_out.restrict(used), [], []
            for fit in fits:
                value, state = narrow.evaluate(*fit)
                if metric == "error":
                    guesses = state.z > 0 if state.z.ndim == 1 else state.z.argmax(axis=1)
                    value = dot(narrow.weights, (guesses != codes).astype(float))
                scores.append(value)
                if isinstance(narrow, CoupledRows):
                    measures.append(self.loss.metrics(state.z, narrow.prepared))
            named = {name: np.array([m[name] for m in measures]) for name in [*measures, {}][0]}
            if metric == "error" or not (coupled and self.loss.held_out_by_difference):
                return np.array(scores), named
            # Verweij and van Houwelingen (1993): what the held-out rows add to the whole loss.
            before = self._counts(train)
            sums = []
            for rows, total in map(self._weighted, (before, before + self._counts(test))):
                rows = rows.restrict(used)
                sums.append(total * np.array([rows.evaluate(*fit)[0] for fit in fits]))
            return (sums[1] - sums[0]) / weight, named

        return score


def _events(loss: Datafit, y: Array, intercept: bool | None) -> NDArray[np.bool_] | None:
    """The loss's own, or else the rows that keep the intercept finite, as non-zero counts do."""
    if own := LossCapabilities.of(loss, warn=False).events:
        return own(y)
    if loss.saturates and not loss.labels and y.ndim == 1 and (intercept is None or intercept):
        with np.errstate(all="ignore"):
            ends = [end for end in (y.min(), y.max()) if np.isinf(loss.link(np.asarray(end)))]
        return min((y != end for end in ends), key=np.count_nonzero, default=None)
    return None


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
    if isinstance(loss, Datafit):
        return DatafitSample(X, y, loss, options)
    if LossCapabilities.of(loss, warn=False).covariance:
        raise InputError("Cross-validation holds out samples, so X cannot be a covariance matrix.")
    return Sample(X.tocsr() if is_sparse(X) else as_matrix(X), y, loss, options)
