"""The default method. docs/methods.md states its rule."""

import attrs

from pqframe.kernels import SparseHessians
from pqframe.parts import Method, Plan, Problem, options
from pqframe_plugins.hessians.sparse_newton import SparseNewton
from pqframe_plugins.methods.costs import Costs
from pqframe_plugins.subsolvers.active_set import ActiveSet

# L-BFGS steps that one Gram matrix saves. Sparse columns are less correlated.
_DENSE_STEPS_SAVED, _SPARSE_STEPS_SAVED = 10, 5
# The longer L-BFGS has already taken, the more is likely to be saved: this much for each step.
_SAVED_PER_STEP = 0.25
# The Gram matrix of a quadratic serves the rest of a path, and one from all rows serves much of it.
# Each earlier lam counts as some steps.
_STEPS_PER_LAM, _LONG_PATH = 3, 100
# Dense columns that are more than half as many as the rows are nearly singular.
_NEARLY_SINGULAR = 3
# The exact matrix of a quadratic ends the solve at once, so it is worth this many samples.
_SAMPLES_PER_EXACT = 4
# After this many iterations a solve is slow, and is expected to need some times as many again.
_SLOW, _STILL_TO_COME = 50, 4
# Variables: below the first a dense matrix is cheap, and beyond the others it is too large to
# factorise, or to send.
_SMALLEST_SPARSE, _LARGEST_GRAM, _LARGEST_SENT = 500, 4000, 1500
# With fewer entries a variable than this, the usual L-BFGS model costs more than the data.
_FEW_ENTRIES = 60


def _plan(*hessians: str | type) -> Plan:
    """Later choices serve parts that the user has named, and regularizers with only a prox.

    A class stands for a part whose plain name an outside plugin could keep.
    """
    return Plan(
        hessian=(*hessians, "identity"),
        subsolver=("cd", ActiveSet, "fista"),
        acceptance=("armijo", "strict"),
        driver="eta-relaxed",
    )


_NEWTON, _SAMPLED = _plan("newton", "lbfgs"), _plan("sampled-newton", "lbfgs")
_SPARSE = _plan(SparseNewton, "lbfgs")
_LBFGS, _SHORT_MEMORY = _plan("lbfgs"), _plan("lbfgs:memory=5")


@attrs.frozen(kw_only=True)
class Auto(Method):
    """For each working set, the exact Hessian if it costs less than the L-BFGS steps it saves."""

    working_sets: bool = options.flag(True)
    center: bool = options.flag(True)
    compiled_loop: bool = options.flag(True)

    def plan(self, problem: Problem) -> Plan:
        size = problem.size
        if not problem.rows:
            return _NEWTON if problem.has_hessian else _LBFGS
        if problem.remote:  # round trips cost more than any Gram matrix that is small to send
            return _NEWTON if problem.has_hessian and size <= _LARGEST_SENT else _LBFGS
        costs = Costs.of(problem)
        if problem.effort >= _SLOW and _sparse_newton_pays(problem, costs):
            return _SPARSE
        if size > _LARGEST_GRAM:
            return _SHORT_MEMORY if problem.entries < _FEW_ENTRIES * size else _LBFGS
        saved = costs.step * _steps_saved(problem)
        if not problem.has_hessian or costs.sampled > saved:
            return _LBFGS
        limit = max(saved, _SAMPLES_PER_EXACT * costs.sampled) if problem.quadratic else costs.step
        return _NEWTON if costs.exact <= limit else _SAMPLED


def _steps_saved(problem: Problem) -> float:
    lasts = problem.quadratic or not problem.samples_rows
    reuse = _STEPS_PER_LAM * min(problem.solved, _LONG_PATH) if lasts else 0
    steps = _SAVED_PER_STEP * (problem.effort + reuse)
    if problem.sparse:
        return _SPARSE_STEPS_SAVED + steps
    steps += _DENSE_STEPS_SAVED
    if problem.effort >= _SLOW:
        steps = max(steps, _STILL_TO_COME * problem.effort)
    return steps * _NEARLY_SINGULAR if 2 * problem.size > problem.rows else steps


def _sparse_newton_pays(problem: Problem, costs: Costs) -> bool:
    elementwise = problem.penalty.structured and problem.penalty.separable
    if not (elementwise and problem.size > _SMALLEST_SPARSE and SparseHessians.available(problem)):
        return False
    return costs.sparse(problem) <= _STILL_TO_COME * problem.effort * costs.step
