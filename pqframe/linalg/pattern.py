"""Some entries of a symmetric matrix, and the C kernels that work on them."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from pqframe._native import ffi, lib
from pqframe.errors import InputError
from pqframe.linalg.blocks import WORK_PER_CALL, components
from pqframe.linalg.descent import ORDERS
from pqframe.linalg.native import Array, Indices, doubles, int64s, shaped, succeeded

# What a preconditioner by rows may cost: in products to factor, and in numbers to keep.
_MOST_PRODUCTS, _MOST_KEPT = 4, 2**26


class SymmetricPattern:
    """The Python side of `pq_pattern`. A vector on it has one number per entry, both triangles.

    The variables are renumbered by `order`, so that each connected block is contiguous. `rows` and
    `columns` place each entry in that numbering, and `mirrors` is the entry across the diagonal.
    """

    def __init__(
        self, order: Indices, bounds: Indices, rows: Indices, columns: Indices, mirrors: Indices
    ) -> None:
        self.order, self._bounds = order, bounds
        self.rows, self.columns, self.mirrors = rows, columns, mirrors
        size, lengths = int(bounds[-1]), np.diff(bounds)
        first, last = np.repeat(bounds[:-1], lengths), np.repeat(bounds[1:], lengths)
        starts = np.searchsorted(rows, np.arange(size + 1))
        self._buffers = [int64s(a) for a in (first, last, starts, columns, mirrors)]
        self._struct = ffi.new("pq_pattern *", (size, *self._buffers))
        self._panels = np.arange(-(-size // lib.PQ_PANEL))
        self._degrees = np.diff(starts)
        #: Roughly, the multiply-adds of one product or sweep.
        self.work = 1.5 * float((self._degrees * (last - first)).sum())

    @classmethod
    def of(cls, chosen: NDArray[np.bool_], coupled: NDArray[np.bool_]) -> "SymmetricPattern":
        """The true entries of a symmetric mask, for matrices that are zero unless `coupled`."""
        if not (chosen.shape == coupled.shape == (len(chosen),) * 2 and (chosen == chosen.T).all()):
            raise InputError("A pattern needs two symmetric masks of one shape.")
        order, bounds = components(chosen | coupled)
        chosen = chosen.take(order, 0).take(order, 1) if len(bounds) > 2 else chosen
        rows, columns = np.divmod(np.flatnonzero(chosen), len(chosen))
        # NumPy sorts 16-bit keys by radix.
        keys = columns.astype(np.uint16) if len(chosen) <= 2**16 else columns
        return cls(order, bounds, rows, columns, np.argsort(keys, kind="stable"))

    def subset(self, kept: Indices) -> "SymmetricPattern":
        """These entries, which are in order and include their own mirrors."""
        rank = np.full(len(self.rows), -1, dtype=np.int64)
        rank[kept] = np.arange(len(kept))
        mirrors = rank[self.mirrors[kept]]
        if (mirrors < 0).any() or (np.diff(kept, prepend=-1) <= 0).any():
            raise InputError("A pattern's entries must ascend, and include their mirrors.")
        rows, columns = self.rows[kept], self.columns[kept]
        return SymmetricPattern(self.order, self._bounds, rows, columns, mirrors)

    def ordered(self, matrix: Array) -> Array:
        """The matrix in the pattern's numbering, which is how the other methods take it."""
        matrix = self._square(matrix)
        return matrix.take(self.order, 0).take(self.order, 1) if len(self._bounds) > 2 else matrix

    def _square(self, matrix: Array) -> Array:
        return shaped(matrix, self.order.shape * 2, "The matrix")

    def _vector(self, values: Array) -> object:
        return doubles(shaped(values, self.rows.shape, "A vector on the pattern"))

    def _calls(self, matrix: Array, panels: Indices) -> Iterator[tuple[object, ...]]:
        most = max(1, int(len(panels) * WORK_PER_CALL / (self.work + 1)))
        for start in range(0, len(panels), most):
            some = panels[start : start + most]
            yield self._struct, doubles(self._square(matrix)), int64s(some), len(some)

    def product(self, matrix: Array, d: Array) -> Array:
        """matrix D matrix, on the pattern."""
        out = np.empty(len(self.rows))
        for call in self._calls(matrix, self._panels):
            succeeded(lib.pq_kronecker_product(*call, self._vector(d), doubles(out)))
        return out

    def sweep(
        self,
        matrix: Array,
        u: Array,
        d: Array,
        *,
        scale: float,
        shift: float,
        model: tuple[Array, Array, Array],
        terms: tuple[Array, Array, Array, Array],
        order: str,
        rng: np.random.Generator,
    ) -> tuple[Array, Array, float]:
        """One sweep of coordinate descent on the form scale * `product` + shift.

        `model` is the center, the gradient and the curvatures, `terms` is l1, l2, lower and upper,
        and d is u - center. Returns the new u and d, and the sum of curvature * step^2.
        """
        u, d, moved = u.astype(np.float64), d.astype(np.float64), 0.0
        arrays = [self._vector(a) for a in (*model, *terms, u, d)]
        penalty = ffi.new("pq_terms *", (len(u), 1.0, *arrays[3:7]))
        struct = ffi.new("pq_kronecker_model *", (scale, shift, *arrays[:3], penalty))
        panels = self._panels if order == "cyclic" else rng.permutation(self._panels)
        for call in self._calls(matrix, panels):
            seed = rng.bit_generator.random_raw()
            part = lib.pq_kronecker_sweep(*call, struct, ORDERS[order], seed, *arrays[7:])
            succeeded(part)
            moved += part
        return u, d, moved

    def row_solver(
        self, matrix: Array, scale: float, ridge: Array
    ) -> Callable[[Array], Array] | None:
        """A rough inverse of scale * `product` + ridge, or None if the rows are too full for it."""
        degrees = self._degrees
        offsets = np.concatenate(([0], np.cumsum(degrees * (degrees + 1) // 2)))
        work = np.cumsum(degrees**3 / 6)
        if work[-1] > _MOST_PRODUCTS * self.work or offsets[-1] > _MOST_KEPT:
            return None
        storage = int64s(offsets), doubles(np.empty(offsets[-1]))
        ends = [*np.flatnonzero(np.diff(work // WORK_PER_CALL)), len(degrees)]
        for rows in itertools.pairwise([0, *ends]):
            lib.pq_kronecker_factor_rows(
                self._struct,
                doubles(self._square(matrix)),
                scale,
                self._vector(ridge),
                *rows,
                *storage,
            )

        def solve(v: Array) -> Array:
            v = v.astype(np.float64)
            lib.pq_kronecker_solve_rows(self._struct, *storage, self._vector(v))
            return v + v[self.mirrors]

        return solve
