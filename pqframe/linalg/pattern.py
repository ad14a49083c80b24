"""Some entries of a symmetric matrix, and the C kernels that work on them."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pqframe._native import ffi, lib
from pqframe.linalg.blocks import WORK_PER_CALL
from pqframe.linalg.descent import ORDERS
from pqframe.linalg.native import Array, Indices, doubles, int64s, succeeded

# What a preconditioner by rows may cost: in products to factor, and in numbers to keep.
_MOST_PRODUCTS, _MOST_KEPT = 4, 2**26


class Pattern:
    """The Python side of `pq_pattern`. A vector on it has one number per entry, both triangles."""

    def __init__(self, bounds: Indices, rows: Indices, columns: Indices, mirrors: Indices) -> None:
        self.rows, self.columns, self.mirrors, self._bounds = rows, columns, mirrors, bounds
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
    def of(cls, chosen: NDArray[np.bool_], bounds: Indices) -> "Pattern":
        """The true entries of a symmetric mask, which lie in the blocks that begin at `bounds`."""
        rows, columns = np.divmod(np.flatnonzero(chosen), len(chosen))
        # NumPy sorts 16-bit keys by radix.
        keys = columns.astype(np.uint16) if len(chosen) <= 2**16 else columns
        return cls(bounds, rows, columns, np.argsort(keys, kind="stable"))

    def subset(self, kept: Indices) -> "Pattern":
        """These entries, which are in order and include their own mirrors."""
        rank = np.zeros(len(self.rows), dtype=np.int64)
        rank[kept] = np.arange(len(kept))
        return Pattern(self._bounds, self.rows[kept], self.columns[kept], rank[self.mirrors[kept]])

    def _calls(self, matrix: Array, panels: Indices) -> Iterator[tuple[Any, ...]]:
        most = max(1, int(len(panels) * WORK_PER_CALL / (self.work + 1)))
        for start in range(0, len(panels), most):
            some = panels[start : start + most]
            yield self._struct, doubles(matrix), int64s(some), len(some)

    def product(self, matrix: Array, d: Array) -> Array:
        """matrix D matrix, on the pattern."""
        out = np.empty(len(self.rows))
        for call in self._calls(matrix, self._panels):
            succeeded(lib.pq_kronecker_product(*call, doubles(d), doubles(out)))
        return out

    def sweep(
        self, matrix: Array, model: Any, order: str, rng: np.random.Generator, u: Array, d: Array
    ) -> float:
        """One sweep of `pq_kronecker_sweep` over all entries. It changes u and d."""
        moved = 0.0
        panels = self._panels if order == "cyclic" else rng.permutation(self._panels)
        for call in self._calls(matrix, panels):
            seed = rng.bit_generator.random_raw()
            part = lib.pq_kronecker_sweep(*call, model, ORDERS[order], seed, doubles(u), doubles(d))
            succeeded(part)
            moved += part
        return moved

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
                self._struct, doubles(matrix), scale, doubles(ridge), *rows, *storage
            )

        def solve(v: Array) -> Array:
            v = v.copy()
            lib.pq_kronecker_solve_rows(self._struct, *storage, doubles(v))
            return v + v[self.mirrors]

        return solve
