"""Estimators for any pointwise loss and any regularizer, plugins included."""

from typing import Any

from sklearn.base import RegressorMixin

from pqframe import registry
from pqframe.errors import InputError
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.sklearn import bridge, sharded
from pqframe.sklearn.linear import LinearClassifier, LinearEstimator
from pqframe.solver.settings import MAX_ITER


def _pointwise(spec: Any, classifies: bool) -> PointwiseLoss:
    loss, name = registry.create("loss", spec), registry.describe("loss", spec)
    if not isinstance(loss, PointwiseLoss):
        raise InputError(
            f"The loss {name!r} is not that of a linear model, so it predicts nothing."
        )
    if bool(loss.labels) != classifies:
        other = "CompositeRegressor" if classifies else "CompositeClassifier"
        raise InputError(f"The loss {name!r} is one for {other}.")
    return loss


class CompositeRegressor(sharded.ScoresOnDask, RegressorMixin, LinearEstimator):
    """Minimises the mean loss plus alpha times the regularizer.

    `alpha`, `fit_intercept`, `random_state` and `n_jobs` stand for the `lam`, `intercept`, `seed`
    and `threads` of `pqframe.solve`, and the other parameters are as there.
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        loss: Any = "lasso",
        regularizer: Any = "l1",
        method: Any = "auto",
        fit_intercept: bool = True,
        standardize: bool = False,
        tol: float | None = None,
        max_iter: int = MAX_ITER,
        warm_start: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.loss = loss
        self.regularizer = regularizer
        self.method = method
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        X, y, sample_weight = sharded.aligned(self, X, y, sample_weight)
        X, y = bridge.training_data(self, X, y, y_numeric=True, **bridge.MATRIX)
        loss = _pointwise(self.loss, False)
        return self._fit_one(X, y, sample_weight, loss=loss, method=self.method)

    @sharded.lazy_on_dask
    def predict(self, X: Any) -> Any:
        """The expected target: for `poisson`, the mean count and not its logarithm."""
        z = bridge.linear_scores(self, X)
        return _pointwise(self.loss, False).response(z)


class CompositeClassifier(LinearClassifier):
    """As CompositeRegressor, for a loss with classes.

    Given more than two classes, a binary loss fits each against the rest.
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        loss: Any = "logistic",
        regularizer: Any = "l1",
        method: Any = "auto",
        fit_intercept: bool = True,
        standardize: bool = False,
        class_weight: Any = None,
        tol: float | None = None,
        max_iter: int = MAX_ITER,
        warm_start: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.loss = loss
        self.regularizer = regularizer
        self.method = method
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.class_weight = class_weight
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _loss(self, classes: int) -> PointwiseLoss:
        return _pointwise(self.loss, True)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        return self._fit(X, y, sample_weight, regularizer=self.regularizer, method=self.method)
