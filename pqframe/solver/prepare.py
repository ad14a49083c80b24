"""From the arguments of `solve` or `minimize` to a solver that is ready for any lam."""

import functools
import numbers
from typing import Any

import attrs
import numpy as np

from pqframe import registry
from pqframe.errors import InputError
from pqframe.linalg.native import Array, default_threads, shaped
from pqframe.problem.composite import Problem
from pqframe.problem.conditioning import condition
from pqframe.problem.data import load_rows
from pqframe.problem.function import FunctionModel
from pqframe.problem.linear import LinearModel
from pqframe.problem.penalty.base import Layout
from pqframe.problem.penalty.binding import bind_regularizer
from pqframe.problem.pointwise import PointwiseLoss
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
    settings = Settings.of(names, **options)
    threads = (
        default_threads() if threads is None else non_negative("threads", threads, numbers.Integral)
    )
    threads = min(max(threads, 1), 64)
    per_row = {"sample_weight": sample_weight, "class_weight": class_weight, "offset": offset}

    intercept = True if intercept is None else intercept
    with np.errstate(all="ignore"):
        if not isinstance(loss, PointwiseLoss):
            if not hasattr(loss, "bind"):
                raise InputError(f"The loss {names['loss']!r} must subclass pqframe.PointwiseLoss.")
            for name in (name for name, value in per_row.items() if value is not None):
                raise InputError(
                    f"The loss {names['loss']!r} is not pointwise, so it takes no {name}."
                )
            if standardize:
                raise InputError(
                    f"The loss {names['loss']!r} is not pointwise: it cannot standardize."
                )
            function = loss.bind(X, y)
            return prepare_function(
                function, regularizer, function.start, getattr(x0, "x", x0), settings
            )

        load = getattr(X, "load_rows", functools.partial(load_rows, X))  # shards load their own
        rows, classes = load(y, loss, names["loss"], threads=threads, **per_row)
        shape = (rows.shape[1], len(classes)) if loss.labels == "multiclass" else (rows.shape[1],)
        outputs = shape[1] if len(shape) == 2 else 1
        layout = Layout(shape, outputs if intercept else 0, outputs)

        def admissible(magnitudes: Array) -> Array:
            metric = layout.spread(magnitudes, 1.0)
            return layout.by_column(bind_regularizer(regularizer, layout).admissible(metric))

        center = bool(intercept and settings.method.center)
        frame = condition(rows, layout, center, bool(standardize), admissible)
        scaled = attrs.evolve(layout, unit=frame.unit, argument=frame.argument)
        smooth = LinearModel(frame.rows, frame.columns, scaled, frame.shift, classes)
        problem = Problem(smooth, bind_regularizer(regularizer, scaled))
        null = null_point(problem, settings)
        start = None
        if x0 is not None:
            w = shaped(finite(getattr(x0, "x", x0), "x0"), shape, "x0")
            start = smooth.from_user(w, finite(getattr(x0, "intercept", 0.0), "x0's intercept"))
            if not hasattr(x0, "intercept"):
                start[: layout.lead] = null.x[: layout.lead]
        calibrate(problem, null)
        return make_solver(problem, null, first_point(problem, null, start), settings)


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
        return make_solver(problem, null, first_point(problem, null, start), settings)
