"""From checked rows and a regularizer to the two halves of a linear model's problem."""

import attrs
import numpy as np
from numpy.typing import NDArray

from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.problem.conditioning import condition
from pqframe.problem.coupled import CoupledRows
from pqframe.problem.linear import CoupledModel, LinearModel
from pqframe.problem.penalty.base import Layout, Penalty
from pqframe.problem.penalty.binding import bind_regularizer
from pqframe.problem.rows import Rows


def linear_problem(
    rows: Rows,
    classes: NDArray[np.generic] | None,
    offers: LossCapabilities,
    regularizer: object,
    *,
    intercept: bool,
    center: bool,
    standardize: bool,
) -> tuple[LinearModel, Penalty]:
    """`center` allows centring, which is done only where it leaves the problem as it was."""
    coupled = isinstance(rows, CoupledRows)
    invariant = coupled and offers.shift_invariant
    shape = (rows.shape[1], *rows.mean_target().shape)
    outputs = shape[1] if len(shape) == 2 else 1
    layout = Layout(shape, outputs if intercept and not invariant else 0, outputs)
    absorbs_constants = intercept or invariant

    def admissible(magnitudes: Array) -> Array:
        metric = layout.spread(magnitudes, 1.0)
        return layout.by_column(bind_regularizer(regularizer, layout).admissible(metric))

    frame = condition(rows, layout, center and absorbs_constants, standardize, admissible)
    exempt = None
    if standardize and len(frame.level) and not absorbs_constants:
        # g(sigma w) leaves a column with no spread free: it is the user's own intercept.
        exempt = np.zeros(layout.size, dtype=bool)
        exempt[layout.coordinates(frame.level)] = True
    scaled = attrs.evolve(layout, unit=frame.unit, argument=frame.argument, exempt=exempt)
    penalty = bind_regularizer(regularizer, scaled)
    if exempt is not None and not penalty.unpenalised()[exempt].all():
        raise InputError(
            f"Column {frame.level[0]} of X, counting from 0, is constant, so standardize leaves it "
            "unpenalised, and this regularizer cannot leave a column out. Drop the column, and "
            "fit an intercept instead."
        )
    has_dual = bool(offers.conjugate or (coupled and offers.lower_bound))
    model = CoupledModel if coupled else LinearModel
    shift = frame.shift if layout.lead else None
    return model(frame.rows, frame.columns, scaled, has_dual, shift, classes), penalty
