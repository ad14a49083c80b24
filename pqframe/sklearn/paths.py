"""scikit-learn's lasso_path and enet_path."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from pqframe.errors import InputError
from pqframe.sklearn import bridge, sharded
from pqframe.sklearn.least_squares import ALPHAS, alpha_grid, least_squares_options
from pqframe.sources import is_dask

_DEFAULTS = {"tol": 1e-4, "max_iter": 1000, "random_state": None, "sample_weight": None}
_IGNORED = ("selection", "do_screening")


def enet_path(
    X: Any,
    y: Any,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: int = ALPHAS,
    alphas: Any = None,
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: bool | int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    **params: Any,
) -> tuple[Any, ...]:
    """`sklearn.linear_model.enet_path`: alphas, coefficients and gaps, with no intercept.

    `params` are `tol`, `max_iter`, `random_state` and `sample_weight`. `precompute`, `Xy`,
    `copy_X`, `verbose`, `check_input`, `selection` and `do_screening` have no effect.
    """
    if unknown := sorted(params.keys() - {*_DEFAULTS, *_IGNORED}):
        raise InputError(f"Unexpected parameters in params: {unknown}. Known: {[*_DEFAULTS]}.")
    X, y, params["sample_weight"] = sharded.aligned(None, X, y, params.get("sample_weight"))
    if not is_dask(X):
        X = check_array(X, input_name="X", **bridge.MATRIX)
        y = check_array(y, input_name="y", ensure_2d=False)
    if positive and y.ndim == 2:
        raise InputError("positive=True needs a one-dimensional y.")
    params = _DEFAULTS | params | {"positive": positive, "fit_intercept": False}
    options = least_squares_options(params, l1_ratio, joint=y.ndim == 2)
    options["sample_weight"] = bridge.row_weights(params["sample_weight"], X)
    if coef_init is not None:
        start = np.transpose(coef_init)
        options["x0"] = start.ravel() if y.size == len(y) else start
    path = bridge.traced(X, y, alpha_grid(alphas, n_alphas, eps, l1_ratio), **options)
    if status := bridge.short_status(path, params["tol"]):
        bridge.warn(enet_path, status, "Some points of the path did not meet the tolerance.")
    coefficients = path.coefficients.astype(X.dtype).toarray()
    answer = path.lams, coefficients.reshape(len(path), X.shape[1], *y.shape[1:]).T, path.gaps
    return (*answer, path.iterations.tolist()) if return_n_iter else answer


def lasso_path(
    X: Any,
    y: Any,
    *,
    eps: float = 1e-3,
    n_alphas: int = ALPHAS,
    alphas: Any = None,
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: bool | int = False,
    return_n_iter: bool = False,
    positive: bool = False,
    **params: Any,
) -> tuple[Any, ...]:
    """`sklearn.linear_model.lasso_path`, which is `enet_path` at l1_ratio=1."""
    return enet_path(
        X,
        y,
        l1_ratio=1.0,
        eps=eps,
        n_alphas=n_alphas,
        alphas=alphas,
        precompute=precompute,
        Xy=Xy,
        copy_X=copy_X,
        coef_init=coef_init,
        verbose=verbose,
        return_n_iter=return_n_iter,
        positive=positive,
        **params,
    )
