"""scikit-learn's MultiTaskLasso and MultiTaskElasticNet, each with a `fit` that calls pqframe."""

from typing import Any

import numpy as np
from sklearn import linear_model

from pqframe.errors import InputError
from pqframe.sklearn import bridge, sharded
from pqframe.sklearn.least_squares import least_squares_options


class MultiTaskElasticNet(sharded.PredictsOnDask, linear_model.MultiTaskElasticNet):
    """`sklearn.linear_model.MultiTaskElasticNet`, with the same parameters and attributes.

    `selection` and `copy_X` have no effect: X is never changed.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        self._validate_params()
        X, y, sample_weight = sharded.aligned(self, X, y, sample_weight)
        X, y = bridge.training_data(self, X, y, multi_output=True, y_numeric=True, **bridge.MATRIX)
        if y.ndim == 1:
            raise InputError("y needs a column for each task. For one, use Lasso or ElasticNet.")
        tasks = y.shape[1]
        options = least_squares_options(vars(self), self.l1_ratio, joint=True)
        options["sample_weight"] = bridge.row_weights(sample_weight, X)
        x0 = bridge.warm_start(self, (tasks, X.shape[1]), slice(None) if tasks > 1 else 0)
        result = bridge.solved(X, y, self.alpha, x0=x0, **options)
        self.coef_ = result.x.T.reshape(tasks, -1).astype(X.dtype)
        self.intercept_ = np.full(tasks, result.intercept, X.dtype) if self.fit_intercept else 0.0
        self.dual_gap_, self.n_iter_ = bridge.gaps([result])[0], result.iterations
        self.eps_ = options["tol"] * result.objective
        bridge.warn_if_short(self, [result])
        return self


class MultiTaskLasso(MultiTaskElasticNet, linear_model.MultiTaskLasso):
    """`sklearn.linear_model.MultiTaskLasso`, with the same parameters and attributes.

    `selection` and `copy_X` have no effect: X is never changed.
    """
