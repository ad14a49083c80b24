"""What each Hessian would cost on a working set, in rough nanoseconds. Only the ratios matter."""

import attrs

from pqframe.kernels import SparseHessians
from pqframe.parts import Problem


@attrs.frozen
class _Storage:
    #: Reading one entry in a product, and copying one for a Gram matrix.
    entry: float
    packing: float


_DENSE, _SPARSE = _Storage(0.2, 0.3), _Storage(0.5, 3.0)
_DENSE_PAIR, _SPARSE_PAIR = 0.025, 2.0  # one multiply-add of a Gram matrix
_FACTOR, _MATRIX_ENTRY = 0.08, 10  # one multiply-add of a Cholesky factor; handling one entry
_VARIABLE = 150  # L-BFGS and its subproblem, per variable
_STEP, _BLOCK = 100_000, 60_000  # Python, per iteration and per Gram matrix
_PRODUCT, _PRODUCT_ROW = 30_000, 10  # a product with a Hessian that has no Gram matrix
_ROOT, _DATAFIT_ROW = 3, 40  # an entry of `curvature_root`; a row of such a datafit's evaluation
_ROWS_PER_COLUMN = 10  # of a sample
# `sparse-newton` solves about this many linear systems in all. Each costs a few steps, and either
# a band factor or as much as many more steps.
_SYSTEMS, _STEPS_PER_SYSTEM, _STEPS_WITHOUT_BAND = 60, 3, 50


@attrs.frozen
class Costs:
    #: One iteration of L-BFGS.
    step: float
    #: A factorised Gram matrix from all rows, and from a sample.
    exact: float
    sampled: float

    @classmethod
    def of(cls, problem: Problem) -> "Costs":
        rows, size, outputs = problem.rows, problem.size, problem.outputs
        storage, width = _SPARSE if problem.sparse else _DENSE, problem.entries / rows
        step = _STEP + (1 + outputs) * storage.entry * problem.entries + _VARIABLE * size
        factor = _FACTOR * size**3 / 6 + _MATRIX_ENTRY * size**2
        if problem.hessian_by_products:
            whole = size * (_PRODUCT + storage.entry * problem.entries + _PRODUCT_ROW * rows)
            return cls(step, whole + factor, whole + factor)
        row = _DENSE_PAIR * (size / outputs) ** 2 / 2
        if not problem.samples_rows:  # a datafit's root is dense, whatever X is
            whole = rows * (row + _ROOT * size) + factor
            return cls(step + _DATAFIT_ROW * rows, whole, whole)
        if problem.sparse:
            row = min(row, _SPARSE_PAIR * width**2)
        row += storage.packing * width
        if outputs > 1 and not problem.quadratic:  # a Gram matrix for each pair of outputs
            row = (row + _BLOCK / rows) * outputs * (outputs + 1) / 2
        return cls(step, rows * row + factor, min(rows, _ROWS_PER_COLUMN * size) * row + factor)

    @property
    def least_sparse(self) -> float:
        """What `sparse` would be if the band were free."""
        return _SYSTEMS * _STEPS_PER_SYSTEM * self.step

    def sparse(self, problem: Problem) -> float:
        """A whole solve by `sparse-newton`."""
        band = _FACTOR * problem.size * SparseHessians.overlap(problem) ** 2 / 2
        return self.least_sparse + _SYSTEMS * min(band, _STEPS_WITHOUT_BAND * self.step)
