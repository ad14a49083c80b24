"""scikit-learn's LogisticRegressionCV, with a `fit` that calls pqframe."""

import copy
import inspect
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn import linear_model
from sklearn.metrics import get_scorer
from sklearn.model_selection import check_cv
from sklearn.utils import _safe_indexing

from pqframe.errors import InputError
from pqframe.linalg.native import Array, Indices
from pqframe.sklearn import bridge
from pqframe.sklearn.logistic_regression import (
    AnySolver,
    Labelled,
    LogisticRegression,
    centred,
    l1_ratios_of,
    refuse_what_would_be_dropped,
)
from pqframe.sources import require_local


class _Path(NamedTuple):
    """One fold at one l1_ratio, with an entry for each C."""

    #: (Cs, outputs, features), with the intercept as a last feature if there is one.
    coefficients: Array
    scores: Array
    iterations: Indices
    #: The status of a fit that missed the tolerance, if one did.
    shortfall: str | None


class LogisticRegressionCV(AnySolver, linear_model.LogisticRegressionCV):
    """`sklearn.linear_model.LogisticRegressionCV`, with the same parameters and attributes.

    `solver`, `dual`, `intercept_scaling` and `verbose` have no effect.
    """

    # Their types depend on `use_legacy_attributes`.
    C_: Any
    l1_ratio_: Any
    coefs_paths_: Any
    scores_: Any

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Any:
        """`params` go to the splitter and the scorer when metadata routing is enabled."""
        self._validate_params()
        reason = "its scorer needs them, unlike that of SparseLogisticRegressionCV"
        require_local(X, type(self).__name__, reason)
        routes = bridge.routed(self, params, sample_weight=sample_weight)
        unnamed = self.l1_ratios is None or isinstance(self.l1_ratios, str)
        given = None if unnamed else list(self.l1_ratios)
        ratios = l1_ratios_of(self, given)
        self.Cs_ = (
            np.logspace(-4, 4, self.Cs) if isinstance(self.Cs, Integral) else np.ravel(self.Cs)
        )
        bridge.check_each(self.Cs_, "Cs[{}]", "right")
        if not (len(ratios) and len(self.Cs_)):
            raise InputError("Neither Cs nor l1_ratios can be an empty list.")
        data = Labelled.of(self, X, y, sample_weight)
        refuse_what_would_be_dropped(self, len(data.classes))
        if routes is None:
            weights = bridge.row_weights(sample_weight, data.X)
            to_split, to_score = {}, {} if weights is None else {"sample_weight": weights}
        else:
            to_split, to_score = routes["splitter"]["split"], routes["scorer"]["score"]
        folds = check_cv(self.cv, data.y, classifier=True).split(data.X, data.y, **to_split)

        paths = [
            self._path(data, ratio, train, test, to_score)
            for train, test in folds
            for ratio in ratios
        ]
        if status := next((path.shortfall for path in paths if path.shortfall), None):
            bridge.warn(self, status, "Some fits of the search did not meet the tolerance.")
        self.coefs_paths_, self.scores_, self.n_iter_ = (
            np.reshape(arrays, (-1, len(ratios), *arrays[0].shape))
            for arrays in zip(*(path[:3] for path in paths), strict=True)
        )
        self.classes_, self.l1_ratios_ = data.classes, np.array([None] if unnamed else given)
        self._choose(data, np.array(ratios))
        if getattr(self, "use_legacy_attributes", True):
            self._lay_out_by_class(unnamed)
        return self

    def _path(
        self, data: Labelled, l1_ratio: float, train: Indices, test: Indices, to_score: Any
    ) -> _Path:
        count = len(data.y)
        weights = data.weights * np.bincount(np.arange(count)[train], minlength=count)
        options = data.options(self, l1_ratio, weights)
        path, order = bridge.traced_at(
            data.X, data.codes, 1 / (self.Cs_ * weights.sum()), **options
        )
        slopes = path.coefficients.toarray().reshape(len(path), -1, data.outputs)[order]
        slopes = slopes.transpose(0, 2, 1)
        intercepts = centred(path.intercepts.reshape(len(path), -1))[order]

        scorer, model, scores = self._scorer(data.classes), LogisticRegression(), []
        model.classes_, held_out = data.classes, (data.X[test], data.y[test])
        to_score = {
            name: _safe_indexing(value, test) if np.asarray(value).shape[:1] == (count,) else value
            for name, value in to_score.items()
        }
        for model.C, model.coef_, model.intercept_ in zip(
            self.Cs_, slopes, intercepts, strict=True
        ):
            scores.append(scorer(model, *held_out, **to_score))
        if self.fit_intercept:
            slopes = np.dstack((slopes, intercepts))
        shortfall = bridge.short_status(path, self.tol)
        return _Path(slopes, np.array(scores), path.iterations[order], shortfall)

    def _scorer(self, classes: Any) -> Any:
        """A metric is told the labels, since a fold may hold out only some of them."""
        scorer = get_scorer("accuracy" if self.scoring in (None, "warn") else self.scoring)
        if hasattr(scorer, "_score_func"):
            takes = inspect.signature(scorer._score_func).parameters
            known = {"labels": classes} if "labels" in takes else {}
            if known and len(classes) == 2 and "pos_label" in takes:
                known["pos_label"] = classes[1]
            scorer = copy.copy(scorer)
            scorer._kwargs = known | scorer._kwargs
        return scorer

    def _choose(self, data: Labelled, ratios: Array) -> None:
        """Refit at the best mean score, or without `refit`, average each fold's best fit."""
        scores = self.scores_.swapaxes(1, 2)  # a tie goes to the first C
        scores = np.where(np.isnan(scores), -np.inf, scores).reshape(len(scores), -1)
        best = scores.sum(axis=0).argmax(keepdims=True) if self.refit else scores.argmax(axis=1)
        at_C, at_ratio = np.divmod(best, len(ratios))
        self.C_, self.l1_ratio_ = float(self.Cs_[at_C].mean()), float(ratios[at_ratio].mean())
        if self.refit:
            data.fit(self, self.C_, self.l1_ratio_)
            return
        mean = self.coefs_paths_[np.arange(len(best)), at_ratio, at_C].mean(axis=0)
        self.coef_ = mean[:, : data.X.shape[1]]
        self.intercept_ = mean[:, -1] if self.fit_intercept else np.zeros(len(mean))

    def _lay_out_by_class(self, unnamed: bool) -> None:
        """scikit-learn's layout before 1.10. Without `l1_ratios`, it has no axis for them."""

        def arranged(array: Any) -> Any:
            return array[:, 0] if unnamed else array.swapaxes(1, 2)

        labels, paths = self.classes_[-len(self.coef_) :], arranged(self.coefs_paths_)
        self.coefs_paths_ = {label: paths[..., k, :] for k, label in enumerate(labels)}
        self.scores_ = dict.fromkeys(labels, arranged(self.scores_))
        self.n_iter_ = arranged(self.n_iter_)[None]
        self.C_ = np.full(len(labels), self.C_)
        self.l1_ratio_ = np.full(len(labels), None if unnamed and self.refit else self.l1_ratio_)
