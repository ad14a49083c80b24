"""scikit-learn's Lasso, ElasticNet and their searches, each with a `fit` that calls pqframe."""

from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn import linear_model

from pqframe.errors import InputError
from pqframe.selection.validation import validate
from pqframe.sklearn import bridge, sharded
from pqframe.sklearn.least_squares import alpha_grid, least_squares_options, store


class ElasticNet(sharded.PredictsOnDask, linear_model.ElasticNet):
    """`sklearn.linear_model.ElasticNet`, with the same parameters and attributes.

    `precompute`, `selection` and `copy_X` have no effect: X is never changed.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True) -> Any:
        """Fit each column of y on its own. The input is checked whatever `check_input` says."""
        self._validate_params()
        X, y, sample_weight = sharded.aligned(self, X, y, sample_weight)
        X, y = bridge.training_data(self, X, y, multi_output=True, y_numeric=True, **bridge.MATRIX)
        options = least_squares_options(vars(self), self.l1_ratio)
        options["sample_weight"] = bridge.row_weights(sample_weight, X)
        targets = y.reshape(X.shape[0], -1).T
        shape = len(targets), X.shape[1]
        results = [
            bridge.solved(X, target, self.alpha, x0=bridge.warm_start(self, shape, k), **options)
            for k, target in enumerate(targets)
        ]
        store(self, results, X.dtype, y.ndim == 1)
        return self


class Lasso(ElasticNet, linear_model.Lasso):
    """`sklearn.linear_model.Lasso`, with the same parameters and attributes.

    `precompute`, `selection` and `copy_X` have no effect: X is never changed.
    """


def _with_counts(original: Any) -> dict[str, Any]:
    """The constraints of a class whose `alphas` may be a count, as it may from scikit-learn 1.7."""
    constraints = original._parameter_constraints
    return constraints | {"alphas": [*constraints["alphas"], Integral]}


class LassoCV(sharded.PredictsOnDask, linear_model.LassoCV):
    """`sklearn.linear_model.LassoCV`, with the same parameters and attributes.

    `precompute`, `selection` and `copy_X` have no effect. `n_jobs=None` uses every core, up to 8.
    """

    _parameter_constraints: ClassVar = _with_counts(linear_model.LassoCV)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Any:
        """`params`, such as groups, go to the splitter when metadata routing is enabled."""
        self._validate_params()
        _search(self, X, y, sample_weight, params, [1.0])
        return self


class ElasticNetCV(sharded.PredictsOnDask, linear_model.ElasticNetCV):
    """`sklearn.linear_model.ElasticNetCV`, with the same parameters and attributes.

    `precompute`, `selection` and `copy_X` have no effect. `n_jobs=None` uses every core, up to 8.
    """

    _parameter_constraints: ClassVar = _with_counts(linear_model.ElasticNetCV)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Any:
        """`params`, such as groups, go to the splitter when metadata routing is enabled."""
        self._validate_params()
        ratios = np.ravel(self.l1_ratio)
        if not len(ratios):
            raise InputError("l1_ratio is an empty list.")
        self.l1_ratio_ = ratios[_search(self, X, y, sample_weight, params, ratios.tolist())]
        return self


def _search(
    estimator: Any, X: Any, y: Any, sample_weight: Any, params: dict[str, Any], ratios: list[float]
) -> int:
    """Set the fitted attributes, and return the position of the best l1_ratio."""
    params = bridge.split_params(estimator, params, sample_weight=sample_weight)
    X, y, sample_weight = sharded.aligned(estimator, X, y, sample_weight)
    X, y = bridge.training_data(estimator, X, y, y_numeric=True, **bridge.MATRIX)
    count = getattr(estimator, "n_alphas", None)
    grid = alpha_grid(estimator.alphas, count, estimator.eps, min(ratios))
    shared = {
        "threads": bridge.threads_of(estimator.n_jobs),
        "sample_weight": bridge.row_weights(sample_weight, X),
    }
    options = [least_squares_options(vars(estimator), ratio) | shared for ratio in ratios]
    folds = sharded.folds_of(estimator.cv, X, y, **params)
    runs = [validate(X, y, folds, "loss", grid, bool(estimator.verbose), each) for each in options]

    errors = np.array([2 * cv.fold_scores.T for cv, _ in runs])
    means = errors.mean(axis=2)  # scikit-learn counts the folds equally
    ratio, best = divmod(int(means.argmin()), grid.count)
    chosen = runs[ratio][0]
    one_grid = len(runs) == 1 or grid.given is not None
    estimator.alphas_ = chosen.lams if one_grid else np.array([cv.lams for cv, _ in runs])
    estimator.mse_path_, estimator.alpha_ = np.squeeze(errors), chosen.lams[best]
    result = chosen.path[best]
    if result.converged and any("max_iter" in statuses for _, statuses in runs):
        bridge.warn(estimator, "max_iter", "Some fits of the search ran out. Raise max_iter.")
    store(estimator, [result], X.dtype, True)
    return ratio
