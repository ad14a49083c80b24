"""`solve` and `minimize`."""

import time
import warnings
from collections.abc import Callable
from typing import Any

from pqframe import registry
from pqframe.errors import ConvergenceWarning, InputError
from pqframe.solver.prepare import prepare_function
from pqframe.solver.result import Progress, Result
from pqframe.solver.settings import MAX_ITER, Settings, non_negative
from pqframe.sources import prepare

LAM_RATIO = 0.01


def solve(
    X: Any,
    y: Any = None,
    *,
    loss: Any = "logistic",
    regularizer: Any = "l1",
    lam: float | None = None,
    lam_ratio: float | None = None,
    intercept: bool | None = None,
    method: Any = "auto",
    hessian: Any = None,
    subsolver: Any = None,
    acceptance: Any = None,
    driver: Any = None,
    tol: float | None = None,
    max_iter: int = MAX_ITER,
    time_limit: float | None = None,
    x0: Any = None,
    sample_weight: Any = None,
    class_weight: Any = None,
    offset: Any = None,
    standardize: bool = False,
    callback: Callable[[Progress], Any] | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """Minimise mean_i loss(x_i . w + b + offset_i, y_i) + lam * regularizer(w).

    Args:
        X: An array, a SciPy sparse matrix, a data frame or a Dask array. It is never changed.
        y: Numbers, or labels of any one type for a loss that classifies.
        loss, regularizer, method: Each an object, a name, or "name:option=value,...".
        lam: The strength. Without it, `lam_ratio` (0.01) times the least lam that zeroes w.
        intercept: Whether to fit b, which is never penalised. By default, if the loss can.
        hessian, subsolver, acceptance, driver: Each overrides that slot of the method.
        tol: Converged means gap <= tol * |objective|, or without a dual, optimality <= tol.
            The default is 1e-6; the paper's methods use its own rule and its 1e-5.
        max_iter, time_limit: Limits in iterations and in seconds.
        x0: Coefficients to start from, or an earlier result or saved model.
        sample_weight: A weight per row. 0 is the same as deleting the row, 2 as repeating it.
        class_weight: "balanced", or a dict from labels to factors on their rows' weights.
        offset: Added to each row's prediction.
        standardize: Penalise the coefficients of columns scaled to unit variance. They are
            still returned in the units of X.
        callback: Called with the progress at each iteration. Returning True stops the solve.
        seed, threads: The same two give the same bits. The default is every core, up to 8.

    A result that is not converged has another `status`, and a ConvergenceWarning is issued.
    """
    started = time.perf_counter()
    if lam is not None and lam_ratio is not None:
        raise InputError("Give lam or lam_ratio, not both.")
    lam = None if lam is None else non_negative("lam", lam)
    ratio = non_negative("lam_ratio", LAM_RATIO if lam_ratio is None else lam_ratio)
    solver = prepare(
        X,
        y,
        loss=loss,
        regularizer=regularizer,
        intercept=intercept,
        x0=x0,
        sample_weight=sample_weight,
        class_weight=class_weight,
        offset=offset,
        standardize=standardize,
        threads=threads,
        method=method,
        hessian=hessian,
        subsolver=subsolver,
        acceptance=acceptance,
        driver=driver,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        callback=callback,
        seed=seed,
    )
    return _warned(solver.run(ratio * solver.lam_max() if lam is None else lam, started))


def minimize(
    smooth_function: Any,
    regularizer: Any,
    x0: Any,
    *,
    lam: float = 1.0,
    method: Any = "auto",
    hessian: Any = None,
    subsolver: Any = None,
    acceptance: Any = None,
    driver: Any = None,
    tol: float | None = None,
    max_iter: int = MAX_ITER,
    time_limit: float | None = None,
    callback: Callable[[Progress], Any] | None = None,
    seed: int = 0,
) -> Result:
    """Minimise smooth_function(x) + lam * regularizer(x), starting from an x0 of any shape.

    `smooth_function` has `value(x)` and `gradient(x)` (see pqframe.parts.SmoothFunction), or is
    a callable that returns both. Outside its domain its value is infinite. The other arguments
    are those of `solve`.
    """
    started = time.perf_counter()
    lam = non_negative("lam", lam)
    settings = Settings.of(
        {"regularizer": registry.describe("regularizer", regularizer)},
        method=method,
        hessian=hessian,
        subsolver=subsolver,
        acceptance=acceptance,
        driver=driver,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        callback=callback,
        seed=seed,
    )
    part = registry.create("regularizer", regularizer)
    return _warned(prepare_function(smooth_function, part, x0, x0, settings).run(lam, started))


def _warned(result: Result) -> Result:
    if not result.converged:
        gap = "" if result.gap is None else f", gap {result.gap:.2g}"
        warnings.warn(
            f"Not converged after {result.iterations} iterations ({result.status}{gap}, "
            f"optimality {result.optimality:.2g}). {result.message}",
            ConvergenceWarning,
            stacklevel=3,
        )
    return result
