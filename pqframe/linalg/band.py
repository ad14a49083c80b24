"""A band Cholesky factor of a sparse Gram matrix, as a preconditioner.

Blurs, splines, grids and chains have a narrow band once their columns are ordered well. A few
crowded rows or columns would widen it, so they are left out: each costs conjugate gradients only
an iteration or two.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# A row or a column is crowded with this many times the median number of entries.
_CROWDED = 20
# Bounds on memory: the multiply-adds of the Gram matrix, and the entries of the band.
_MOST_PAIRS, _MOST_ENTRIES = 4e8, 6e7
# Relative to the diagonal. It keeps rounding from making a pivot negative.
_RIDGE = 1e-13


@attrs.frozen(eq=False)
class Band:
    """The lower triangle of a Gram matrix, with its columns in the `order` of least bandwidth."""

    order: Indices
    rows: Indices
    columns: Indices
    values: Array
    #: The columns that were left out.
    crowded: Indices

    @classmethod
    def of(cls, X: "csc_array", weights: Array) -> "Band | None":
        """That of X' diag(weights) X, or None if it has too many entries."""
        from scipy.sparse import csc_array, tril
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        heights, widths = np.diff(X.indptr), np.bincount(X.indices, minlength=X.shape[0])
        if not X.nnz:
            return None
        tall, wide = (s > _CROWDED * np.median(s[s > 0]) for s in (heights, widths))
        if np.square(widths[~wide], dtype=np.float64).sum() > _MOST_PAIRS:
            return None
        factors = np.sqrt(np.where(wide, 0.0, weights))[X.indices] * np.repeat(~tall, heights)
        root = csc_array((X.data * factors, X.indices, X.indptr), shape=X.shape, copy=True)
        root.eliminate_zeros()
        gram = (root.T @ root).tocsr()
        order = reverse_cuthill_mckee(gram, symmetric_mode=True).astype(np.int64)
        lower = tril(gram[order][:, order], format="coo")
        return cls(order, lower.row, lower.col, lower.data, np.flatnonzero(tall))

    def inverse(
        self, face: Indices, ridge: Array, budget: float
    ) -> Callable[[Array], Array] | None:
        """Solves with the block of these columns plus a ridge. None if factorising that would
        take more than `budget` multiply-adds."""
        from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

        places = np.full(len(self.order), -1)
        places[face] = np.arange(len(face))
        places = places[self.order]
        inside = places >= 0
        sequence, ranks = places[inside], np.cumsum(inside) - 1
        kept = np.flatnonzero(inside[self.rows] & inside[self.columns])
        columns = ranks[self.columns[kept]]
        depths = ranks[self.rows[kept]] - columns
        width = int(depths.max(initial=0)) + 1
        if len(face) * width**2 / 2 > budget or len(face) * width > _MOST_ENTRIES:
            return None
        band = np.zeros((width, len(face)), order="F")
        band[depths, columns] = self.values[kept]
        band[0] += _RIDGE * band[0] + ridge[sequence]
        try:
            factor = cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
        except LinAlgError:
            return None

        def solve(v: Array) -> Array:
            out = np.empty(len(v))
            out[sequence] = cho_solve_banded((factor, True), v[sequence], check_finite=False)
            return out

        return solve
