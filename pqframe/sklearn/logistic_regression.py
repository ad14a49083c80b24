"""scikit-learn's LogisticRegression, with a `fit` that calls pqframe."""

import numbers
import warnings
from typing import Any

import attrs
import numpy as np
from scipy.special import expit, softmax
from sklearn import linear_model
from sklearn.utils.class_weight import compute_class_weight

from pqframe.errors import InputError
from pqframe.linalg.native import Array, Indices
from pqframe.sklearn import bridge, sharded

# scikit-learn keeps a class that has no weight, and pqframe drops it. With this share of the
# total it stays, and moves the others' fit by less than any tolerance.
_SLIVER = 1e-12


@attrs.frozen(eq=False)
class Labelled:
    """Checked training data."""

    X: Any
    y: Any
    classes: Any
    #: Each row's position in `classes`.
    codes: Indices
    #: The sample weights times the class weights. Their scale counts, as C multiplies their sum.
    weights: Array

    @classmethod
    def of(cls, estimator: Any, X: Any, y: Any, sample_weight: Any) -> "Labelled":
        X, y, sample_weight = sharded.aligned(estimator, X, y, sample_weight)
        X, y = bridge.training_data(estimator, X, y, **bridge.MATRIX)
        classes, codes = sharded.classes_and_codes(y)
        if sample_weight is None or isinstance(sample_weight, numbers.Number):
            each = 1.0 if sample_weight is None else sample_weight
            sample_weight = sharded.by_class(np.full(len(classes), each, np.float64), codes)
        weights = bridge.row_weights(sample_weight, X)
        if estimator.class_weight == "balanced":
            totals = sharded.class_totals(codes, weights, len(classes))
            weights = weights / sharded.by_class(np.where(totals, totals, 1), codes) * totals.mean()
        elif estimator.class_weight is not None:
            factors = compute_class_weight(estimator.class_weight, classes=classes, y=classes)
            weights = weights * sharded.by_class(factors, codes)
        return cls(X, y, classes, codes, weights)

    @property
    def outputs(self) -> int:
        return len(self.classes) if len(self.classes) > 2 else 1

    def options(self, estimator: Any, l1_ratio: float, weights: Array) -> dict[str, Any]:
        """The arguments of `pqframe.solve` for a fit to the rows under these weights."""
        totals = sharded.class_totals(self.codes, weights, len(self.classes))
        if np.count_nonzero(totals) < 2:
            raise InputError(
                f"{type(estimator).__name__} needs two classes, but the rows of positive weight "
                f"have only one class, or none: {self.classes[totals > 0].tolist()}."
            )
        counts = sharded.class_totals(self.codes, None, len(self.classes))
        slivers = _SLIVER * totals.sum() * (totals == 0) / counts
        return {
            "loss": "logistic" if self.outputs == 1 else "multinomial",
            "regularizer": bridge.elastic_net(float(l1_ratio)),
            "sample_weight": weights + sharded.by_class(slivers, self.codes),
            "intercept": bool(estimator.fit_intercept),
            "tol": bridge.squared_tol(estimator.tol),
            "max_iter": estimator.max_iter,
            "seed": bridge.seed_of(estimator.random_state),
            "threads": bridge.threads_of(getattr(estimator, "n_jobs", None)),
        }

    def fit(self, estimator: Any, C: float, l1_ratio: float, x0: Any = None) -> int:
        """Set `coef_` and `intercept_`, and return the number of iterations."""
        options = self.options(estimator, l1_ratio, self.weights)
        lam = 1 / (C * sharded.total(self.weights))
        result = bridge.solved(self.X, self.codes, lam, x0=x0, **options)
        estimator.coef_ = result.x.T.reshape(self.outputs, -1).astype(self.X.dtype)
        estimator.intercept_ = centred(np.atleast_1d(result.intercept)).astype(self.X.dtype)
        bridge.warn_if_short(estimator, [result])
        return result.iterations


def centred(intercepts: Array) -> Array:
    """The multinomial loss fixes only their differences. Summing to zero makes them unique."""
    if intercepts.shape[-1] == 1:
        return intercepts
    return intercepts - intercepts.mean(axis=-1, keepdims=True)


def l1_ratios_of(estimator: Any, given: list[float] | None) -> list[float]:
    """A `penalty` that is named overrides the given ratios, unless it is "elasticnet"."""
    penalty = getattr(estimator, "penalty", "deprecated")
    if penalty == "elasticnet" and given is None:
        raise InputError("penalty='elasticnet' needs an l1_ratio.")
    if penalty not in ("l1", "l2"):
        return [0.0] if given is None else given
    ratio = float(penalty == "l1")
    if any(other not in (0, ratio) for other in given or ()):
        warnings.warn(f"l1_ratio has no effect, because penalty={penalty!r}.", stacklevel=3)
    return [ratio] * len(given or [ratio])


def refuse_what_would_be_dropped(estimator: Any, classes: int) -> None:
    fitted = "multinomial" if classes > 2 else "ovr"
    if getattr(estimator, "multi_class", "auto") not in ("auto", "deprecated", fitted):
        raise InputError(
            f"multi_class={estimator.multi_class!r} is not supported: two classes are binomial, "
            "and more are multinomial. For each class against the rest, use OneVsRestClassifier."
        )
    if getattr(estimator, "_skl_callbacks", None):
        raise InputError("scikit-learn's callbacks are not supported. pqframe.solve takes one.")


class AnySolver(sharded.PredictsOnDask):
    """Overrides what scikit-learn decides by `solver`, which has no effect here."""

    def _record_solver(self: Any) -> None:
        if {"alpha", "alphas"} & vars(self).keys():  # from scikit-learn 1.10
            self.solver_ = self.solver

    @sharded.lazy_on_dask
    def decision_function(self, X: Any) -> Any:
        """As in scikit-learn. For X on Dask, a Dask array that is not yet computed."""
        return super().decision_function(X)  # type: ignore[misc]

    @sharded.lazy_on_dask
    def predict_proba(self: Any, X: Any) -> Any:
        """A column for each of `classes_`."""
        z = self.decision_function(X)
        return softmax(z, axis=1) if z.ndim == 2 else expit(np.column_stack((-z, z)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.array_api_support, tags.classifier_tags.multi_class = False, True
        return tags


class LogisticRegression(AnySolver, linear_model.LogisticRegression):
    """`sklearn.linear_model.LogisticRegression`, with the same parameters and attributes.

    `solver`, `dual`, `intercept_scaling` and `verbose` have no effect: every penalty goes with
    any number of classes, and the intercept is never penalised.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        self._validate_params()
        (l1_ratio,) = l1_ratios_of(self, None if self.l1_ratio is None else [self.l1_ratio])
        data = Labelled.of(self, X, y, sample_weight)
        refuse_what_would_be_dropped(self, len(data.classes))
        which = 0 if data.outputs == 1 else slice(None)
        x0 = bridge.warm_start(self, (data.outputs, data.X.shape[1]), which)
        C = np.inf if getattr(self, "penalty", "") is None else self._strength()
        self.n_iter_ = np.array([data.fit(self, C, l1_ratio, x0)], np.int32)
        self.classes_ = data.classes
        self._record_solver()
        return self

    def _strength(self) -> float:
        """C, which from scikit-learn 1.10 may be given as its inverse, alpha."""
        if isinstance(self.C, str):
            return 1 / self.alpha if self.alpha else np.inf
        if getattr(self, "alpha", 1) != 1:
            raise InputError("Set either alpha or C, but not both.")
        return self.C
