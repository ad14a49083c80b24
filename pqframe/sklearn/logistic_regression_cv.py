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
        Cs = self._grid()
        if not (len(ratios) and len(Cs)):
            raise InputError("Neither Cs nor l1_ratios can be an empty list.")
        data = Labelled.of(self, X, y, sample_weight)
        refuse_what_would_be_dropped(self, len(data.classes))
        if routes is None:
            weights = bridge.row_weights(sample_weight, data.X)
            if hasattr(self, "alphas") and self.class_weight is not None:
                weights = data.weights  # from 1.10, the classes' weights count in the scores too
            to_split, to_score = {}, {} if weights is None else {"sample_weight": weights}
        else:
            to_split, to_score = routes["splitter"]["split"], routes["scorer"]["score"]
        folds = check_cv(self.cv, data.y, classifier=True).split(data.X, data.y, **to_split)

        paths = [
            self._path(data, Cs, ratio, train, test, to_score)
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
        C: Any = self._choose(data, Cs, np.array(ratios))
        if getattr(self, "use_legacy_attributes", True) not in (False, "deprecated"):
            self._lay_out_by_class(unnamed)
            C = np.full(len(self.coef_), C)
        if hasattr(self, "alphas"):  # from 1.10, C_ and Cs_ are properties
            self._C_, self._Cs_, self.alpha_, self.alphas_ = C, Cs, 1 / C, 1 / Cs
        else:
            self.C_, self.Cs_ = C, Cs
        self._record_solver()
        return self

    def _grid(self) -> Array:
        """The Cs, which from scikit-learn 1.10 may be given as their inverses, alphas."""
        alphas = getattr(self, "alphas", 10)
        inverted = isinstance(self.Cs, str)
        if not (inverted or np.array_equal(alphas, 10)):
            raise InputError("Set either alphas or Cs, but not both.")
        given = alphas if inverted else self.Cs
        if isinstance(given, Integral):
            return np.logspace(-4, 4, int(given))
        values = np.ravel(given)
        bridge.check_each(values, *(("alphas[{}]", "left") if inverted else ("Cs[{}]", "right")))
        with np.errstate(divide="ignore"):
            return 1 / values if inverted else values

    def _path(
        self,
        data: Labelled,
        Cs: Array,
        l1_ratio: float,
        train: Indices,
        test: Indices,
        to_score: Any,
    ) -> _Path:
        count = len(data.y)
        weights = data.weights * np.bincount(np.arange(count)[train], minlength=count)
        options = data.options(self, l1_ratio, weights)
        path, order = bridge.traced_at(data.X, data.codes, 1 / (Cs * weights.sum()), **options)
        slopes = path.coefficients.toarray().reshape(len(path), -1, data.outputs)[order]
        slopes = slopes.transpose(0, 2, 1)
        intercepts = centred(path.intercepts.reshape(len(path), -1))[order]

        scorer, model, scores = self._scorer(data.classes), LogisticRegression(), []
        model.classes_, held_out = data.classes, (data.X[test], data.y[test])
        to_score = {
            name: _safe_indexing(value, test) if np.asarray(value).shape[:1] == (count,) else value
            for name, value in to_score.items()
        }
        for model.C, model.coef_, model.intercept_ in zip(Cs, slopes, intercepts, strict=True):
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

    def _choose(self, data: Labelled, Cs: Array, ratios: Array) -> float:
        """Refit at the best mean score, or without `refit`, average each fold's best fit.

        Returns the C.
        """
        scores = self.scores_.swapaxes(1, 2)  # a tie goes to the first C
        scores = np.where(np.isnan(scores), -np.inf, scores).reshape(len(scores), -1)
        best = scores.sum(axis=0).argmax(keepdims=True) if self.refit else scores.argmax(axis=1)
        at_C, at_ratio = np.divmod(best, len(ratios))
        C, self.l1_ratio_ = float(Cs[at_C].mean()), float(ratios[at_ratio].mean())
        if self.refit:
            data.fit(self, C, self.l1_ratio_)
            return C
        if isinstance(self.Cs, str):  # it is the alphas that are averaged
            C = 1 / float((1 / Cs[at_C]).mean())
        mean = self.coefs_paths_[np.arange(len(best)), at_ratio, at_C].mean(axis=0)
        self.coef_ = mean[:, : data.X.shape[1]]
        self.intercept_ = mean[:, -1] if self.fit_intercept else np.zeros(len(mean))
        return C

    def _lay_out_by_class(self, unnamed: bool) -> None:
        """scikit-learn's layout before 1.10. Without `l1_ratios`, it has no axis for them."""

        def arranged(array: Any) -> Any:
            return array[:, 0] if unnamed else array.swapaxes(1, 2)

        labels, paths = self.classes_[-len(self.coef_) :], arranged(self.coefs_paths_)
        self.coefs_paths_ = {label: paths[..., k, :] for k, label in enumerate(labels)}
        self.scores_ = dict.fromkeys(labels, arranged(self.scores_))
        self.n_iter_ = arranged(self.n_iter_)[None]
        self.l1_ratio_ = np.full(len(labels), None if unnamed and self.refit else self.l1_ratio_)
