"""What the drop-ins that minimise squared error share."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from pqframe import registry
from pqframe.errors import InputError
from pqframe.selection.grid import Grid
from pqframe.sklearn import bridge
from pqframe.solver.result import Result
from pqframe.solver.settings import MAX_ITER

#: scikit-learn's length of a path.
ALPHAS = 100


def least_squares_options(
    parameters: Mapping[str, Any], l1_ratio: float, *, joint: bool = False
) -> dict[str, Any]:
    """From scikit-learn's parameters. If `joint`, the tasks keep or drop a feature together."""
    ratio = float(l1_ratio)
    if not joint or ratio == 0:
        regularizer = bridge.elastic_net(ratio, positive=bool(parameters.get("positive")))
    elif ratio == 1:
        regularizer = registry.create("regularizer", "group")
    else:
        regularizer = registry.create("regularizer", "pqframe/group-elastic-net", l1_ratio=ratio)
    return {
        "loss": "lasso",
        "regularizer": regularizer,
        "intercept": bool(parameters["fit_intercept"]),
        "tol": bridge.squared_tol(parameters["tol"]),
        "max_iter": parameters["max_iter"] or MAX_ITER,
        "seed": bridge.seed_of(parameters["random_state"]),
    }


def alpha_grid(alphas: Any, n_alphas: Any, eps: float, l1_ratio: float) -> Grid:
    """`alphas` is a list or a count. Older scikit-learn has the count in `n_alphas`, and marks
    the one that was not given with None or a word."""
    if alphas is None or isinstance(alphas, str):
        alphas = ALPHAS if n_alphas is None or isinstance(n_alphas, str) else n_alphas
    if l1_ratio == 0 and isinstance(alphas, Integral):
        raise InputError(
            "At l1_ratio=0 no alpha zeroes the coefficients, so give a list of alphas."
        )
    return bridge.grid_of(alphas, eps)


def store(estimator: Any, results: list[Result], dtype: Any, single: bool) -> None:
    """Set the fitted attributes, in scikit-learn's shapes."""
    which = 0 if len(results) == 1 else slice(None)
    intercepts = np.array([result.intercept for result in results], dtype)
    estimator.coef_ = np.array([result.x for result in results], dtype)[which]
    estimator.intercept_ = intercepts[0] if single else intercepts
    if not estimator.fit_intercept:
        estimator.intercept_ = 0.0
    estimator.dual_gap_ = bridge.gaps(results)[which]
    estimator.n_iter_ = [result.iterations for result in results][which]
    bridge.warn_if_short(estimator, results)
