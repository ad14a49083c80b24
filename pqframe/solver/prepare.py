"""From the arguments of `solve` or `minimize` to a solver that is ready for any lam."""

import numbers
import warnings
from typing import Any

import numpy as np

from pqframe import registry
from pqframe.contracts.capabilities import member
from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError
from pqframe.linalg.native import default_threads, shaped
from pqframe.problem.assembly import linear_problem
from pqframe.problem.composite import Problem
from pqframe.problem.data import load_rows
from pqframe.problem.datafit import Datafit
from pqframe.problem.function import FunctionModel
from pqframe.problem.penalty.binding import bind_regularizer
from pqframe.problem.targets import finite
from pqframe.solver.factory import make_solver
from pqframe.solver.interface import Solver
from pqframe.solver.settings import Settings, non_negative
from pqframe.solver.start import calibrate, first_point, null_point


def prepare(
    X: Any,
    y: Any = None,
    *,
    loss: Any = "logistic",
    regularizer: Any = "l1",
    intercept: bool | None = None,
    x0: Any = None,
    sample_weight: Any = None,
    class_weight: Any = None,
    offset: Any = None,
    standardize: bool = False,
    threads: int | None = None,
    **options: Any,
) -> Solver:
    """Takes the arguments of `pqframe.solve`, except those that choose lam."""
    names = {"loss": registry.describe("loss", loss)}
    names["regularizer"] = registry.describe("regularizer", regularizer)
    loss, regularizer = registry.create("loss", loss), registry.create("regularizer", regularizer)
    offers, load_shards = LossCapabilities.of(loss), member(X, "load_rows")
    if offers.for_targets and load_shards is None and y is not None:
        asked, loss = loss, offers.for_targets(np.asarray(y))
        if loss is not asked:
            names["loss"] = registry.describe("loss", loss)
            offers = LossCapabilities.of(loss)
    settings = Settings.of(names, **options)
    threads = (
        default_threads() if threads is None else non_negative("threads", threads, numbers.Integral)
    )
    threads = min(max(threads, 1), 64)
    per_row = {"sample_weight": sample_weight, "class_weight": class_weight, "offset": offset}

    with np.errstate(all="ignore"):
        if not isinstance(loss, Datafit):
            if offers.bind is None:
                raise InputError(
                    f"The loss {names['loss']!r} must subclass pqframe.PointwiseLoss or "
                    "pqframe.Datafit."
                )
            _check_bound(names["loss"], per_row, standardize, bool(intercept) and y is not None)
            function = offers.bind(X, y)
            return prepare_function(
                function, regularizer, function.start, member(x0, "x", x0), settings
            )

        if load_shards is not None:
            rows, classes = load_shards(y, loss, names["loss"], threads=threads, **per_row)
        else:
            rows, classes = load_rows(
                X, y, loss, names["loss"], threads=threads, exact_moments=standardize, **per_row
            )
        smooth, penalty = linear_problem(
            rows,
            classes,
            offers,
            regularizer,
            intercept=intercept is None or bool(intercept),
            center=settings.method.center,
            standardize=bool(standardize),
        )
        problem = Problem(smooth, penalty)
        null = null_point(problem, settings)
        start = None
        if x0 is not None:
            w, b = finite(member(x0, "x", x0), "x0"), member(x0, "intercept")
            start = smooth.from_user(w, finite(0.0 if b is None else b, "x0's intercept"))
            if b is None:
                start[: smooth.layout.lead] = null.x[: smooth.layout.lead]
        calibrate(problem, null)
        first = first_point(problem, null, start, settings.deadline())
        return make_solver(problem, null, first, settings)


def _check_bound(name: str, per_row: dict[str, object], standardize: bool, intercept: bool) -> None:
    """A loss with `bind` keeps X to itself, so the core can add nothing to its predictions."""
    remedy = "Write it as a pqframe.Datafit for that."
    for argument, value in per_row.items():
        if value is not None:
            raise InputError(
                f"The loss {name!r} is not pointwise, so it takes no {argument}. {remedy}"
            )
    if standardize:
        raise InputError(f"The loss {name!r} is not pointwise: it cannot standardize. {remedy}")
    if intercept:
        warnings.warn(
            f"No intercept is fitted, because the loss {name!r} binds X itself. {remedy}",
            stacklevel=5,
        )


def prepare_function(
    function: Any, regularizer: Any, inside: Any, x0: Any, settings: Settings
) -> Solver:
    """`inside` is a point where the function is finite. It gives the variable its shape."""
    with np.errstate(all="ignore"):
        smooth = FunctionModel(function, finite(inside, "x0"))
        problem = Problem(smooth, bind_regularizer(regularizer, smooth.layout))
        null = null_point(problem, settings)
        start = (
            None if x0 is None else shaped(finite(x0, "x0"), smooth.layout.shape, "x0").flatten()
        )
        calibrate(problem, null)
        first = first_point(problem, null, start, settings.deadline())
        return make_solver(problem, null, first, settings)
