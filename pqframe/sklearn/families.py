"""Generalised linear models with an elastic-net penalty."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin

from pqframe import registry
from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.problem.targets import finite, one_per_row
from pqframe.sklearn import bridge, sharded
from pqframe.sklearn.linear import LinearEstimator
from pqframe.solver.settings import MAX_ITER
from pqframe.sources import is_dask, loss_for

# What glum and glmnet call these losses. A regressor's binomial target is always a share.
_FAMILIES = {"normal": "lasso", "gaussian": "lasso", "binomial": "pqframe/binomial-proportions"}


class GeneralizedLinearRegressor(RegressorMixin, LinearEstimator):
    """Minimises the family's mean loss + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    `family` is "normal", "binomial" (for proportions), or any loss with a numeric target, such as
    "gamma" or "tweedie:power=1.3". The other parameters are those of CompositeRegressor.
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        family: Any = "normal",
        l1_ratio: float = 1.0,
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float | None = None,
        max_iter: int = MAX_ITER,
        warm_start: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.family = family
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _regularizer(self) -> Any:
        return bridge.elastic_net(self.l1_ratio)

    def _loss(self) -> PointwiseLoss:
        spec = (
            _FAMILIES.get(self.family, self.family) if isinstance(self.family, str) else self.family
        )
        loss = registry.create("loss", spec)
        if not isinstance(loss, PointwiseLoss) or loss.labels:
            raise InputError(
                f"The family {self.family!r} does not predict a number for each row. For labels, "
                "use CompositeClassifier; for survival times, CoxRegression."
            )
        return loss

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Any:
        """`offset` is added to each row's linear prediction, as log exposure is."""
        X, y, sample_weight, offset = sharded.aligned(self, X, y, sample_weight, offset)
        X, y = bridge.training_data(self, X, y, y_numeric=True, **bridge.MATRIX)
        self._fitted_loss = loss_for(self._loss(), y)
        return self._fit_one(X, y, sample_weight, loss=self._fitted_loss, offset=offset)

    @sharded.lazy_on_dask
    def predict(self, X: Any, offset: Any = None) -> Any:
        """The expected target, or for `quantile` the quantile."""
        z = bridge.linear_scores(self, X, offset)
        return self._fitted_loss.response(z)

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """D^2: the share of the best constant's deviance that the model explains. For the normal
        family it is R^2."""
        X, y, sample_weight, offset = sharded.aligned(
            self, X, y, sample_weight, offset, reset=False
        )
        if is_dask(X):
            z = X.map_blocks(_times, self.coef_, drop_axis=1, meta=np.empty(0)) + self.intercept_
            z = z if offset is None else z + offset
        else:
            z = bridge.linear_scores(self, X, offset)
            y = finite(one_per_row(y, len(z), "y"), "y")
        loss, weights = self._fitted_loss, bridge.row_weights(sample_weight, z)
        rows = {"sample_weight": weights, "offset": offset}
        constant = bridge.solved(np.zeros_like(z)[:, None], y, 1.0, loss=loss, tol=1e-12, **rows)
        sums = sharded.by_block(partial(_losses, loss), z, y, weights)
        fitted, perfect, weight = np.sum(sums, axis=0)
        deviance, perfect = (fitted - perfect) / weight, perfect / weight
        if constant.objective <= perfect:  # y is constant; these two values are those of r2_score
            return float(deviance <= 0)
        return float(1 - deviance / (constant.objective - perfect))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        try:
            self._loss().check_targets(np.array([-1.0]))
        except InputError:
            tags.target_tags.positive_only = True
        return tags


def _times(X: Any, coefficients: Array) -> Array:
    return X @ coefficients


def _losses(loss: PointwiseLoss, z: Array, y: Array, weights: Array | None) -> Array:
    """The weighted sums of the loss and of a perfect fit's loss, and the total weight."""
    weights = np.ones(len(z)) if weights is None else weights
    z, y, weights = z[weights > 0], y[weights > 0].astype(np.float64), weights[weights > 0]
    try:
        perfect = -float(weights @ loss.conjugate(np.zeros_like(z), y))
    except NotImplementedError:
        perfect = 0.0
    return np.array([weights @ loss.value(z, y), perfect, weights.sum()])
