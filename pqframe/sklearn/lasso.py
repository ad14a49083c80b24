"""scikit-learn's Lasso, ElasticNet and LassoCV, each with a `fit` that calls pqframe."""

from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn import linear_model
from sklearn.model_selection import check_cv

from pqframe import registry
from pqframe.selection.validation import validate
from pqframe.sklearn import bridge
from pqframe.solver.result import Result
from pqframe.solver.settings import MAX_ITER


def _options(estimator: Any, l1_ratio: float) -> dict[str, Any]:
    penalty = {"l1_ratio": float(l1_ratio), "positive": bool(estimator.positive)}
    return {
        "loss": "lasso",
        "regularizer": registry.create("regularizer", "elastic-net", **penalty),
        "intercept": bool(estimator.fit_intercept),
        # scikit-learn's tol bounds the change in the coefficients too, and the gap bounds only
        # the square of their error.
        "tol": max(min(estimator.tol, 1.0) ** 2, min(estimator.tol, 1e-13)),
        "max_iter": estimator.max_iter or MAX_ITER,
        "seed": bridge.seed_of(estimator.random_state),
    }


def _store(estimator: Any, results: list[Result], dtype: Any, single: bool) -> None:
    """Set the fitted attributes, in scikit-learn's shapes."""
    which = 0 if len(results) == 1 else slice(None)
    intercepts = np.array([result.intercept for result in results], dtype)
    estimator.coef_ = np.array([result.x for result in results], dtype)[which]
    estimator.intercept_ = intercepts[0] if single else intercepts
    if not estimator.fit_intercept:
        estimator.intercept_ = 0.0
    estimator.dual_gap_ = bridge.gaps(results)[which]
    estimator.n_iter_ = [result.iterations for result in results][which]
    # A fit that falls short of the square of tol, but meets tol itself, is what was asked for.
    short = (r for r in results if r.gap is None or r.gap > estimator.tol * abs(r.objective))
    bridge.warn_unconverged(estimator, short)


class ElasticNet(linear_model.ElasticNet):
    """`sklearn.linear_model.ElasticNet`, with the same parameters and attributes.

    `precompute`, `selection` and `copy_X` have no effect: X is never changed.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True) -> Any:
        """Fit each column of y on its own. The input is checked whatever `check_input` says."""
        self._validate_params()
        X, y = bridge.training_data(self, X, y, multi_output=True, y_numeric=True, **bridge.MATRIX)
        options = _options(self, self.l1_ratio)
        options["sample_weight"] = bridge.row_weights(sample_weight, X)
        targets = y.reshape(X.shape[0], -1).T
        shape = len(targets), X.shape[1]
        results = [
            bridge.solved(X, target, self.alpha, x0=bridge.warm_start(self, shape, k), **options)
            for k, target in enumerate(targets)
        ]
        _store(self, results, X.dtype, y.ndim == 1)
        return self


class Lasso(ElasticNet, linear_model.Lasso):
    """`sklearn.linear_model.Lasso`, with the same parameters and attributes.

    `precompute`, `selection` and `copy_X` have no effect: X is never changed.
    """


class LassoCV(linear_model.LassoCV):
    """`sklearn.linear_model.LassoCV`, with the same parameters and attributes.

    `precompute`, `selection` and `copy_X` have no effect. `n_jobs=None` uses every core, up to 8.
    """

    # scikit-learn 1.6 itself takes no count.
    _parameter_constraints: ClassVar = linear_model.LassoCV._parameter_constraints | {
        "alphas": [*linear_model.LassoCV._parameter_constraints["alphas"], Integral]
    }

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Any:
        """`params`, such as groups, go to the splitter when metadata routing is enabled."""
        self._validate_params()
        X, y = bridge.training_data(self, X, y, y_numeric=True, **bridge.MATRIX)
        params = bridge.split_params(self, params, sample_weight=sample_weight)
        options = _options(self, 1.0) | {"threads": bridge.threads_of(self.n_jobs)}
        options["sample_weight"] = bridge.row_weights(sample_weight, X)
        folds = check_cv(self.cv).split(X, y, **params)
        grid = bridge.grid_of(self._alphas(), self.eps)
        cv, statuses = validate(X, y, folds, "loss", grid, bool(self.verbose), options)

        self.alphas_, self.mse_path_ = cv.lams, np.squeeze(2 * cv.fold_scores.T)
        best = int(cv.fold_scores.mean(axis=0).argmin())  # scikit-learn counts the folds equally
        self.alpha_ = cv.lams[best]
        if "max_iter" in statuses and cv.path.statuses[best] == "converged":
            bridge.warn(self, "max_iter", "Some fits of the search ran out. Raise max_iter.")
        _store(self, [cv.path[best]], X.dtype, True)
        return self

    def _alphas(self) -> Any:
        """A list or a count. Before scikit-learn 1.9, the count could be in `n_alphas`."""
        if not (self.alphas is None or isinstance(self.alphas, str)):
            return self.alphas
        count = getattr(self, "n_alphas", 100)
        return 100 if isinstance(count, str) else count
