"""What the estimators that have no twin in scikit-learn share."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.metaestimators import available_if

from pqframe import registry
from pqframe.errors import InputError, PqframeError
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.problem.targets import class_factors
from pqframe.sklearn import bridge, sharded
from pqframe.solver.result import Result

# The regularizers that select features as L1 does. scikit-learn does not count the elastic net.
_SELECTING = ("l1", "group", "sparse-group", "slope", "mcp", "scad")


class LinearEstimator(BaseEstimator):
    n_iter_: Any

    def _regularizer(self) -> Any:
        return self.regularizer

    @property
    def penalty(self) -> str:
        """The regularizer's name, or "l1" for all that select features. Only on reading that
        does SelectFromModel keep every nonzero coefficient, and not just those above the mean."""
        try:
            regularizer = registry.create("regularizer", self._regularizer())
        except PqframeError as error:
            raise AttributeError(f"penalty: {error}") from error
        name = registry.describe("regularizer", regularizer).partition(":")[0]
        selects = name in _SELECTING or (name == "elastic-net" and regularizer.l1_ratio == 1)
        return "l1" if selects else name

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _options(self) -> dict[str, Any]:
        """The arguments of `pqframe.solve` that every one of these estimators has."""
        return {
            "intercept": self.fit_intercept,
            "standardize": self.standardize,
            "tol": self.tol,
            "max_iter": self.max_iter,
            "seed": bridge.seed_of(self.random_state),
            "threads": bridge.threads_of(self.n_jobs),
        }

    def _fit_one(self, X: Any, y: Any, sample_weight: Any, **options: Any) -> Any:
        """One vector of coefficients, at `alpha`."""
        result = bridge.solved(
            X,
            y,
            self.alpha,
            regularizer=self._regularizer(),
            sample_weight=bridge.row_weights(sample_weight, X),
            x0=bridge.warm_start(self, (1, X.shape[1]), 0),
            **self._options() | options,
        )
        self.coef_, self.intercept_ = result.x, result.intercept
        self.dual_gap_, self.n_iter_ = bridge.gaps([result])[0], result.iterations
        bridge.warn_unconverged(self, [result])
        return self


class LinearClassifier(sharded.ScoresOnDask, ClassifierMixin, LinearEstimator):
    """`coef_` has a row for each class, or one row if a binary loss met two classes."""

    def _loss(self, classes: int) -> PointwiseLoss:
        """The loss for this many classes."""
        raise NotImplementedError

    def _checked(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Any, Any, Any]:
        """X, y, the rows' weights times their classes', and the classes that have any weight."""
        X, y = bridge.training_data(self, X, y, **bridge.MATRIX)
        labels, codes = sharded.classes_and_codes(y)
        weights = bridge.row_weights(sample_weight, X)
        totals = sharded.class_totals(codes, weights, len(labels))
        if self.class_weight is not None:
            factors = class_factors(self._class_weight(labels), labels, totals)
            by_row, totals = sharded.by_class(factors, codes), totals * factors
            weights = by_row if weights is None else weights * by_row
        classes = labels[totals > 0]
        if len(classes) < 2:
            raise InputError(
                f"{type(self).__name__} needs two classes, but the rows of positive weight have "
                f"{len(classes)} class: {classes.tolist()}."
            )
        return X, y, weights, classes

    def _class_weight(self, classes: Any) -> Any:
        """As in scikit-learn, a dict that covers every class may also name absent ones."""
        if isinstance(self.class_weight, dict):
            labels = classes.tolist()
            if all(label in self.class_weight for label in labels):
                return {label: self.class_weight[label] for label in labels}
        return self.class_weight

    def _fit(self, X: Any, y: Any, sample_weight: Any, **options: Any) -> Any:
        """One fit at `alpha`, or with a binary loss and more classes, each against the rest."""
        X, y, sample_weight = sharded.aligned(self, X, y, sample_weight)
        X, y, weights, classes = self._checked(X, y, sample_weight)
        loss = self._loss(len(classes))
        options |= self._options() | {"loss": loss, "sample_weight": weights}
        if loss.labels == "multiclass":
            starts = [bridge.warm_start(self, (len(classes), X.shape[1]), slice(None))]
            targets = [y]
        else:
            targets = [y == label for label in (classes if len(classes) > 2 else classes[1:])]
            shape = len(targets), X.shape[1]
            starts = [bridge.warm_start(self, shape, k) for k in range(len(targets))]
        results = [
            bridge.solved(X, target, self.alpha, x0=x0, **options)
            for target, x0 in zip(targets, starts, strict=True)
        ]
        self._store(results, classes)
        bridge.warn_unconverged(self, results)
        return self

    def _store(self, results: list[Result], classes: Any) -> None:
        self.classes_ = classes
        self.coef_ = np.vstack([result.x.T for result in results])
        self.intercept_ = np.hstack([result.intercept for result in results])
        self.dual_gap_ = bridge.gaps(results)
        self.n_iter_ = np.array([result.iterations for result in results])

    @sharded.lazy_on_dask
    def decision_function(self, X: Any) -> Any:
        """A score for each class; with two classes, one score that is positive for the second."""
        z = bridge.linear_scores(self, X)
        return z[:, 0] if z.shape[1] == 1 else z[:, 1] - z[:, 0] if z.shape[1] == 2 else z

    @sharded.lazy_on_dask
    def predict(self, X: Any) -> Any:
        z = self.decision_function(X)
        return self.classes_[(z > 0).astype(int) if z.ndim == 1 else z.argmax(axis=1)]

    def _has_probabilities(self) -> bool:
        loss = self._loss(2)
        return loss.response(np.zeros((1, 2) if loss.labels == "multiclass" else 1)) is not None

    @available_if(_has_probabilities)
    @sharded.lazy_on_dask
    def predict_proba(self, X: Any) -> Any:
        """A column for each of `classes_`. It exists only if the loss gives probabilities."""
        z = bridge.linear_scores(self, X)
        loss: Any = self._loss(len(self.classes_))
        if loss.labels == "multiclass":
            return loss.response(z)
        shares = np.column_stack([loss.response(column) for column in z.T])
        if z.shape[1] == 1:
            return np.hstack((1 - shares, shares))
        shares = np.maximum(shares, np.finfo(float).tiny)
        return shares / shares.sum(axis=1, keepdims=True)

    @available_if(_has_probabilities)
    @sharded.lazy_on_dask
    def predict_log_proba(self, X: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))
