"""Which problems the compiled loop takes. The Python loop takes the rest."""

import math
from typing import NamedTuple

import numpy as np

from pqframe._native import lib
from pqframe.contracts.capabilities import overridden_since
from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import PluginError
from pqframe.linalg.fused import FAMILIES
from pqframe.problem.composite import Point, Problem
from pqframe.problem.datafit import Datafit
from pqframe.problem.linear import LinearModel
from pqframe.problem.penalty.elementwise import ElementwisePenalty
from pqframe.problem.penalty.grouped import GroupPenalty
from pqframe.problem.rows import LocalRows
from pqframe.solver.settings import Observer, Settings
from pqframe.stopping.collinear import Collinearity

_KERNELS = {
    "squared": lib.PQ_LOSS_SQUARED,
    "logistic": lib.PQ_LOSS_LOGISTIC,
    "softmax": lib.PQ_LOSS_SOFTMAX,
    "poisson": lib.PQ_LOSS_POISSON,
    "huber": lib.PQ_LOSS_HUBER,
    "squared-hinge": lib.PQ_LOSS_SQUARED_HINGE,
    **{name: lib.PQ_LOSS_FAMILIES + kind for name, kind in FAMILIES.items()},
}
_DEFINITION = ("value", "derivative", "curvature", "conjugate", "fused", "fused_conjugate")
# Only the Python loop allows for rounding error in a gradient, which finer tolerances need.
_FINEST_TOL = 1e-12
# Groups within one output need a Gram matrix here. With more coordinates, L-BFGS is faster.
_MOST_GROUPED = 500


class Twin(NamedTuple):
    """The problem as the compiled loop sees it."""

    smooth: LinearModel
    rows: LocalRows
    penalty: ElementwisePenalty | GroupPenalty
    #: A PQ_LOSS_ number, and the loss's parameter.
    kernel: int
    parameter: float
    #: At or below it the penalty is too faint to bound the coefficients of collinear columns.
    least_lam: float


def compiled_twin(problem: Problem, null: Point, settings: Settings) -> Twin | None:
    smooth, penalty = problem.smooth, problem.penalty
    if not (_left_to_the_method(settings) and isinstance(smooth, LinearModel)):
        return None
    if not (smooth.stored_here and isinstance(rows := smooth.local_rows, LocalRows)):
        return None
    if not (isinstance(penalty, ElementwisePenalty | GroupPenalty) and penalty.has_dual):
        return None
    lead = penalty.layout.lead
    if penalty.unpenalised()[lead:].any() or null.x[lead:].any():
        return None
    if (kernel := _kernel_of(rows)) is None or smooth.unbounded(null, penalty, False):
        return None
    by_tasks = penalty.layout.outputs > 1 and kernel[0] != lib.PQ_LOSS_SOFTMAX
    if isinstance(penalty, GroupPenalty) and not by_tasks and problem.size > _MOST_GROUPED:
        return None
    least = Collinearity(smooth, smooth.gradient_scale(null)).faint_lam(penalty, smooth.has_dual)
    return Twin(smooth, rows, penalty, *kernel, least) if math.isfinite(least) else None


def _left_to_the_method(settings: Settings) -> bool:
    """Whether no part was named, and nobody is to be shown the iterates."""
    method = settings.method
    return (
        method.compiled_loop
        and method.working_sets
        and method.center
        and method.stop == "gap"
        and not overridden_since(method, "compiled_loop", ("plan", "stop"))
        and not settings.overrides
        and isinstance(settings.callback, Observer | None)
        and settings.max_iter > 0  # the start is returned as it is, with no columns merged
        and settings.tol >= _FINEST_TOL
    )


def _declared_twin(loss: Datafit) -> tuple[str, float] | None:
    twin = LossCapabilities.of(loss, warn=False).compiled_twin
    return None if twin is None or overridden_since(loss, "compiled_twin", _DEFINITION) else twin()


def twin_name(loss: Datafit) -> str | None:
    """That of the kernel which computes this loss, if there is one."""
    twin = _declared_twin(loss)
    return twin[0] if twin else None


def _kernel_of(rows: LocalRows) -> tuple[int, float] | None:
    """Any loss whose outputs are separate can be called back."""
    loss = rows.loss
    if (twin := _declared_twin(loss)) is None:
        return None if loss.labels == "multiclass" else (lib.PQ_LOSS_CALLBACK, 0.0)
    name, parameter = twin
    if name not in _KERNELS or (name == "softmax") != (loss.labels == "multiclass"):
        raise PluginError(
            f"{type(loss).__name__}.compiled_twin cannot name {name!r}. The kernels are "
            f"{', '.join(_KERNELS)}; softmax, and no other, is for multiclass labels."
        )
    return _KERNELS[name], float(np.float64(parameter))
