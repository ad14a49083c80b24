"""Cox's proportional hazards model with an elastic-net penalty."""

from typing import Any

import numpy as np
from sklearn.utils import check_array, check_consistent_length

from pqframe import registry
from pqframe.errors import InputError
from pqframe.sklearn import bridge, sharded
from pqframe.sklearn.linear import LinearEstimator
from pqframe.solver.settings import MAX_ITER
from pqframe.sources import require_local


class CoxRegression(LinearEstimator):
    """Minimises the negative partial log-likelihood over n, plus
    alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    y has the columns time, event (1, or 0 if censored) and, if there are any, stratum. It may also
    be a record array of a boolean event and a time, as in scikit-survival, or times alone if none
    is censored. `ties` is "efron", or "breslow", under which a weight of 2 is a repeated row.
    The other parameters are those of CompositeRegressor.
    """

    fit_intercept = False  # the baseline hazard takes its place

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        l1_ratio: float = 1.0,
        ties: str = "breslow",
        standardize: bool = False,
        tol: float | None = None,
        max_iter: int = MAX_ITER,
        warm_start: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.ties = ties
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _regularizer(self) -> Any:
        return bridge.elastic_net(self.l1_ratio)

    def _loss(self) -> Any:
        return registry.create("loss", "pqframe/cox", ties=self.ties)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Any:
        y = None if y is None else _columns(y)
        require_local(X, type(self).__name__, "each risk set ties rows to one another")
        X, y = bridge.training_data(self, X, y, multi_output=True, **bridge.MATRIX)
        return self._fit_one(X, y, sample_weight, loss=self._loss(), offset=offset)

    @sharded.lazy_on_dask
    def predict(self, X: Any, offset: Any = None) -> Any:
        """The logarithm of the relative hazard: the higher, the sooner the event."""
        return bridge.linear_scores(self, X, offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """Harrell's concordance index, within strata."""
        z, y, loss = self.predict(X, offset), _columns(y), self._loss()
        check_consistent_length(z, y)
        loss.check_targets(y)
        weights = bridge.row_weights(sample_weight, z)
        weights = np.ones(len(z)) if weights is None else weights
        kept = weights > 0
        return loss.metrics(z[kept], loss.prepare_weighted(y[kept], weights[kept]))["concordance"]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _columns(y: Any) -> Any:
    """Time, event and perhaps stratum."""
    if names := getattr(getattr(y, "dtype", None), "names", None):
        if sorted(y.dtype[name].kind == "b" for name in names) != [False, True]:
            raise InputError(
                f"y must have a boolean event and a time, but its fields are {y.dtype}."
            )
        y = np.column_stack(
            [y[name] for name in sorted(names, key=lambda n: y.dtype[n].kind == "b")]
        )
    y = check_array(y, input_name="y", dtype=np.float64, ensure_2d=False)
    return np.column_stack((y, np.ones(len(y)))) if y.ndim == 1 else y
