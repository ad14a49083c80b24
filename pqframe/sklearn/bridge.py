"""From scikit-learn's conventions to pqframe's, and from statuses to scikit-learn's warnings."""

import numbers
import time
import warnings
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Bunch, check_random_state, check_scalar
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from pqframe import registry
from pqframe.errors import InputError
from pqframe.linalg.native import Array, Indices
from pqframe.problem.targets import checked_offset, checked_weights
from pqframe.selection.grid import Grid
from pqframe.selection.paths import PathResult, trace
from pqframe.solver.result import Result
from pqframe.solver.settings import non_negative
from pqframe.sources import is_dask, prepare

#: The arguments of `validate_data` for an X that pqframe reads in place.
MATRIX: dict[str, Any] = {"accept_sparse": ("csc", "csr"), "dtype": (np.float64, np.float32)}


def training_data(estimator: Any, X: Any, *y: Any, **checks: Any) -> Any:
    """scikit-learn's `validate_data`. Dask arrays have been checked by `sharded.aligned`."""
    if not is_dask(X):
        return validate_data(estimator, X, *y, **checks)
    if y[0].ndim > 1 and not checks.get("multi_output"):
        raise InputError(f"y should be a 1d array, but has shape {y[0].shape}.")
    return X, *y


def solved(X: Any, y: Any, alpha: float, **options: Any) -> Result:
    """As `pqframe.solve`, but it does not warn, and Ctrl-C is raised again."""
    lam = non_negative("alpha", alpha)
    result = prepare(X, y, **options).run(lam)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result


def traced(X: Any, y: Any, grid: Grid, **options: Any) -> PathResult:
    """As `pqframe.path`, but it does not warn, and Ctrl-C is raised again."""
    started, solver = time.perf_counter(), prepare(X, y, **options)
    path = trace(solver, grid.lams(solver), started, lambda _: None)
    if path.status == "interrupted":
        raise KeyboardInterrupt
    return path


def traced_at(X: Any, y: Any, lams: Array, **options: Any) -> tuple[PathResult, Indices]:
    """The path, and which of its points goes with each of `lams`, which are in any order."""
    path = traced(X, y, Grid.of(lams, 0, None, {}), **options)
    ranks = np.argsort(np.argsort(-lams))
    return path, np.minimum(ranks, len(path) - 1)  # an unbounded point ends a path


def squared_tol(tol: float) -> float:
    """scikit-learn's tol bounds the error of the coefficients too, and a gap only its square."""
    return max(min(tol, 1.0) ** 2, min(tol, 1e-13))


def warn_if_short(estimator: Any, results: Iterable[Result]) -> None:
    """A fit that falls short of the square of tol, but meets tol itself, is what was asked for."""
    tol = estimator.tol
    warn_unconverged(estimator, (r for r in results if _short(r, tol)))


def _short(result: Result, tol: float) -> bool:
    if result.gap is None or result.status == "unbounded":
        return True
    return result.gap > tol * abs(result.objective)


def short_status(path: PathResult, tol: float) -> str | None:
    """The status of the first point that is neither converged nor within `tol`."""
    if path.converged:
        return None
    return next((r.status for r in path if not r.converged and _short(r, tol)), None)


def warn_unconverged(estimator: Any, results: Iterable[Result]) -> None:
    """One warning, about the first of these results that is not converged."""
    for result in results:
        if not result.converged:
            gap = "" if result.gap is None else f", gap {result.gap:.2g}"
            warn(estimator, f"{result.status}{gap}", result.message)
            return


def warn(estimator: Any, status: str, advice: str) -> None:
    """`estimator` may also be a function."""
    name = getattr(estimator, "__name__", type(estimator).__name__)
    message = f"{name} did not converge ({status}). {advice}"
    warnings.warn(message, ConvergenceWarning, stacklevel=4)


def routed(estimator: Any, params: dict[str, Any], **named: Any) -> Bunch | None:
    """What `fit` passes on to its splitter and its scorer, or None if metadata routing is off.

    `named` are the arguments that `fit` takes with or without routing.
    """
    if get_config()["enable_metadata_routing"]:
        given = {name: value for name, value in named.items() if value is not None}
        return process_routing(estimator, "fit", **given, **params)
    if params:
        raise InputError(
            f"Passing {sorted(params)} to fit is only supported if enable_metadata_routing=True. "
            "Turn it on with sklearn.set_config."
        )
    return None


def split_params(estimator: Any, params: dict[str, Any], **named: Any) -> dict[str, Any]:
    routes = routed(estimator, params, **named)
    return {} if routes is None else dict(routes["splitter"]["split"])


def elastic_net(l1_ratio: float, **options: Any) -> Any:
    return registry.create("regularizer", "elastic-net", l1_ratio=l1_ratio, **options)


def row_weights(sample_weight: Any, X: Any) -> Any:
    """One number for all rows is the same as none."""
    if sample_weight is None or isinstance(sample_weight, numbers.Number):
        return None
    if is_dask(X):
        return sample_weight
    weights = check_array(sample_weight, ensure_2d=False, input_name="sample_weight")
    weights = checked_weights(weights, X.shape[0])
    if not weights.any():
        raise InputError("sample_weight is zero for every row.")
    return weights


def seed_of(random_state: Any) -> int:
    """None is seed 0: the solution does not depend on the seed, so a fit may as well repeat."""
    if random_state is None:
        return 0
    return int(check_random_state(random_state).randint(2**31 - 1))


def threads_of(n_jobs: int | None) -> int | None:
    if n_jobs is None:
        return None
    from joblib import effective_n_jobs

    return effective_n_jobs(n_jobs)


def grid_of(alphas: Any, eps: float) -> Grid:
    """`alphas` is a count or a list."""
    if isinstance(alphas, numbers.Integral):
        return Grid.of(None, int(alphas), eps, {})
    check_each(alphas, "alphas[{}]", "left")
    return Grid.of(alphas, 0, None, {})


def check_each(values: Any, name: str, ends: str) -> None:
    """That each is a number from 0 to infinity, with the "left" or the "right" end allowed."""
    try:
        for index, value in enumerate(np.ravel(np.asarray(values, dtype=object))):
            limits = {"min_val": 0.0, "max_val": np.inf, "include_boundaries": ends}
            check_scalar(value, name.format(index), numbers.Real, **limits)
    except ValueError as error:
        raise InputError(str(error)) from None


def warm_start(estimator: Any, shape: tuple[int, int], which: int | slice) -> Any:
    """The x0 from these rows of the last `coef_`, or None unless that had this shape."""
    coef = getattr(estimator, "coef_", None)
    if not estimator.warm_start or coef is None or np.atleast_2d(coef).shape != shape:
        return None
    intercepts = np.resize(getattr(estimator, "intercept_", 0.0), shape[0])
    return SimpleNamespace(
        x=np.atleast_2d(coef)[which].T, intercept=intercepts[which] * estimator.fit_intercept
    )


def linear_scores(estimator: Any, X: Any, offset: Any = None) -> Any:
    check_is_fitted(estimator)
    X = validate_data(estimator, X, reset=False, **MATRIX)
    z = X @ estimator.coef_.T + estimator.intercept_
    return z if offset is None else z + checked_offset(offset, z.shape)


def gaps(results: list[Result]) -> Any:
    """NaN where there is no dual point."""
    return np.array([result.gap for result in results], dtype=np.float64)
