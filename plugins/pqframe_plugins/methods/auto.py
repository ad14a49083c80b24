"""The default method."""

import attrs

from pqframe.parts import Method, Plan, Problem, options

# Rough costs in nanoseconds. Only their ratios matter.
_ENTRY = {False: 0.2, True: 0.5}  # reading one dense or sparse entry in a product
_DENSE_PAIR, _SPARSE_PAIR = 0.025, 2.0  # one multiply-add of a Gram matrix
_PACKING = {False: 0.3, True: 3.0}  # copying one entry for a Gram matrix
_FACTOR = 0.08  # one multiply-add of a Cholesky factorisation
_VARIABLE = 150  # L-BFGS and its subproblem, per variable
_STEP, _BLOCK = 100_000, 60_000  # Python, per iteration and per Gram matrix
_STEPS_SAVED = {False: 10, True: 5}  # by one Gram matrix; sparse columns are less correlated
_ROWS_PER_COLUMN = 10
_LONG_PATH = 100
_LARGEST_GRAM, _LARGEST_SENT = 4000, 1500


def _plan(*hessians: str) -> Plan:
    """Later choices serve parts that the user has named, and regularizers with only a prox."""
    return Plan(
        hessian=(*hessians, "identity"),
        subsolver=("cd", "active-set", "fista"),
        acceptance=("armijo", "strict"),
        driver="eta-relaxed",
    )


_NEWTON, _SAMPLED = _plan("newton", "lbfgs"), _plan("sampled-newton", "lbfgs")
_LBFGS, _SHORT_MEMORY = _plan("lbfgs"), _plan("lbfgs:memory=5")


@attrs.frozen(kw_only=True)
class Auto(Method):
    """For each working set, a Gram matrix if it costs less than the L-BFGS steps that it saves."""

    working_sets: bool = options.flag(True)
    center: bool = options.flag(True)

    def plan(self, problem: Problem) -> Plan:
        rows, size = problem.rows, problem.size
        if rows and size > _LARGEST_GRAM and problem.entries < 60 * size and not problem.remote:
            return _SHORT_MEMORY  # the model would cost more than the data
        if not problem.has_hessian:
            return _LBFGS
        if not rows:
            return _NEWTON
        if problem.remote:  # round trips cost more than any Gram matrix that is small to send
            return _NEWTON if size <= _LARGEST_SENT else _LBFGS
        outputs = problem.outputs
        step = _STEP + (1 + outputs) * _ENTRY[problem.sparse] * problem.entries + _VARIABLE * size
        per_row = _DENSE_PAIR * (size / outputs) ** 2 / 2
        if problem.sparse:
            per_row = min(per_row, _SPARSE_PAIR * (problem.entries / rows) ** 2)
        per_row += _PACKING[problem.sparse] * problem.entries / rows
        if outputs > 1:  # a Gram matrix, and some Python, for each pair of outputs
            per_row = (per_row + _BLOCK / rows) * outputs * (outputs + 1) / 2
        factor = _FACTOR * size**3 / 6 + 10 * size**2
        exact = rows * per_row + factor
        sampled = min(rows, _ROWS_PER_COLUMN * size) * per_row + factor
        # The longer L-BFGS has already taken, the more a Gram matrix is likely to save.
        # That of a quadratic serves the rest of a path too.
        reuse = 3 * min(problem.solved, _LONG_PATH) if problem.quadratic else 0
        saved = step * (_STEPS_SAVED[problem.sparse] + (problem.effort + reuse) / 4)
        if 2 * size > rows and not problem.sparse:  # nearly singular, which L-BFGS takes badly
            saved *= 3
        if size > _LARGEST_GRAM or sampled > saved:
            return _LBFGS
        if problem.quadratic:  # the exact matrix is computed once, and ends the solve at once
            return _NEWTON if exact <= max(saved, 4 * sampled) else _SAMPLED
        return _NEWTON if exact <= step else _SAMPLED
