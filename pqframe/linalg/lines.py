"""A matrix as a list of lines, its rows or its columns, each with its own address."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pqframe._native import ffi, lib
from pqframe.linalg.native import (
    NULL,
    Array,
    Indices,
    addresses,
    doubles,
    int32s,
    int64s,
    succeeded,
)

_VALUE_TYPES = {np.dtype(np.float64): lib.PQ_FLOAT64, np.dtype(np.float32): lib.PQ_FLOAT32}
_DTYPES = {lib.PQ_FLOAT64: np.float64, lib.PQ_FLOAT32: np.float32, lib.PQ_ONES: np.int8}
_UNUSED = np.empty(0, np.int64)
_ENTRIES_PER_TASK = 40_000
_MOST_TASKS = 64


class Lines:
    """The Python side of `pq_lines`. `owners` keeps alive the arrays that the addresses are in.

    `values`, `indices` and `sizes` have one entry per line, or none if the storage has no use
    for them.
    """

    __slots__ = ("count", "entries", "indices", "length", "owners", "sizes", "struct", "values")

    def __init__(
        self,
        types: tuple[int, int],
        length: int,
        values: Indices,
        indices: Indices,
        sizes: Indices,
        owners: tuple[object, ...],
    ) -> None:
        dense = types[1] == lib.PQ_DENSE
        self.count = len(values if dense else sizes)
        self.length = length
        self.entries = self.count * length if dense else int(sizes.sum())
        self.values, self.indices, self.sizes, self.owners = values, indices, sizes, owners
        pointers = addresses(values), addresses(indices), int64s(sizes)
        self.struct = ffi.new("pq_lines *", (self.count, length, self.entries, *types, *pointers))

    @classmethod
    def dense(cls, array: NDArray[np.floating]) -> "Lines":
        """The rows of a float array, each of which is contiguous."""
        values = np.arange(len(array), dtype=np.int64) * array.strides[0] + array.ctypes.data
        types = _VALUE_TYPES[array.dtype], lib.PQ_DENSE
        return cls(types, array.shape[1], values, _UNUSED, _UNUSED, (array,))

    @classmethod
    def sparse(
        cls,
        data: NDArray[np.floating] | None,
        indices: NDArray[np.integer],
        indptr: NDArray[np.integer],
        length: int,
    ) -> "Lines":
        """Compressed lines. Without `data`, every entry is one."""
        bounds = indptr.astype(np.int64, copy=False)
        starts, sizes = bounds[:-1], bounds[1:] - bounds[:-1]
        types = (
            lib.PQ_ONES if data is None else _VALUE_TYPES[data.dtype],
            lib.PQ_INT32 if indices.itemsize == 4 else lib.PQ_INT64,
        )
        values = _UNUSED if data is None else starts * data.itemsize + data.ctypes.data
        positions = starts * indices.itemsize + indices.ctypes.data
        return cls(types, length, values, positions, sizes, (data, indices))

    @property
    def is_dense(self) -> bool:
        return self.struct.index_type == lib.PQ_DENSE

    @property
    def _types(self) -> tuple[int, int]:
        return self.struct.value_type, self.struct.index_type

    def drop_values(self) -> None:
        """Stop reading the values, which are all one."""
        self.struct.value_type = lib.PQ_ONES
        self.values = _UNUSED

    def take(self, which: Indices) -> "Lines":
        """Some of the lines, with no copy of their entries."""
        values, indices, sizes = (
            a[which] if len(a) else a for a in (self.values, self.indices, self.sizes)
        )
        return Lines(self._types, self.length, values, indices, sizes, self.owners)

    def joined(self, other: "Lines") -> "Lines":
        """These lines and then the other's, which are stored in the same way."""
        return Lines(
            self._types,
            self.length,
            np.concatenate((self.values, other.values)),
            np.concatenate((self.indices, other.indices)),
            np.concatenate((self.sizes, other.sizes)),
            self.owners + other.owners,
        )

    def gather(self, v: Array, threads: int, squares: Array | None = None) -> Array:
        """Each line's product with v. `squares` gets that of each squared line."""
        assert v.shape == (self.length,)
        out = np.empty(self.count)
        if self.count:
            second = NULL if squares is None else doubles(squares)
            lib.pq_gather(self.struct, doubles(v), doubles(out), second, threads)
        return out

    def scatter(
        self, c: Array, threads: int, squares: Array | None = None, start: float = 0.0
    ) -> Array:
        """start + the sum of c[j] times line j. `squares` gets the sum for the squared lines."""
        assert c.shape == (self.count,)
        out = np.empty(self.length)
        second = NULL if squares is None else doubles(squares)
        succeeded(lib.pq_scatter(self.struct, doubles(c), start, doubles(out), second, threads))
        return out

    def product_of_many(
        self, vectors: Array, gather: bool, threads: int, with_squares: bool
    ) -> list[Array]:
        """`gather` or `scatter` for each column of `vectors`, and the squares too if asked."""
        vectors = np.ascontiguousarray(vectors.T)
        assert vectors.shape[1] == (self.length if gather else self.count)
        results = np.empty((1 + with_squares, len(vectors), self.count if gather else self.length))
        if self.is_dense:
            kernel = lib.pq_gather_many if gather else lib.pq_scatter_many
            second = doubles(results[1]) if with_squares else NULL
            kernel(
                self.struct, len(vectors), doubles(vectors), doubles(results[0]), second, threads
            )
        else:
            product = self.gather if gather else self.scatter
            for k, vector in enumerate(vectors):
                results[0, k] = product(vector, threads, results[1, k] if with_squares else None)
        return [result.T.copy() for result in results]

    def transposed(self, positions: Indices, threads: int) -> "Lines":
        """A copy in which line s holds position positions[s] of each line. No repeats."""
        selected, dtype = len(positions), _DTYPES[self.struct.value_type]
        if self.is_dense:
            out = np.empty((selected, self.count), dtype)
            target = ffi.from_buffer(out)
            lib.pq_transpose_dense(self.struct, int64s(positions), selected, target, threads)
            return Lines.dense(out)

        chosen, slots = np.zeros(self.length, np.uint8), np.empty(self.length, np.int32)
        chosen[positions], slots[positions] = 1, np.arange(selected, dtype=np.int32)
        tasks = max(1, min(threads, _MOST_TASKS, self.entries // _ENTRIES_PER_TASK))
        marks = np.empty(self.entries // 64 + self.count, np.uint64)
        cursors, indptr = np.empty(tasks * selected, np.int64), np.empty(selected + 1, np.int64)
        choice = ffi.from_buffer("uint8_t[]", chosen), int32s(slots), selected
        space = ffi.from_buffer("uint64_t[]", marks), int64s(cursors)
        job = ffi.new("pq_transposition *", (self.struct, *choice, tasks, *space))
        lib.pq_transpose_count(job, int64s(indptr))
        indices = np.empty(indptr[-1], np.int32)
        data = None if self.struct.value_type == lib.PQ_ONES else np.empty(indptr[-1], dtype)
        lib.pq_transpose_fill(job, int32s(indices), NULL if data is None else ffi.from_buffer(data))
        return Lines.sparse(data, indices, indptr, self.count)

    def exported(self) -> Any:
        """A copy, one line a row, as an array or a CSR matrix. Slow: for rare repairs only."""
        dtype = np.dtype(_DTYPES[self.struct.value_type])
        if self.is_dense:
            sizes = np.full(self.count, self.length)
            return _read(self.values, sizes, dtype).reshape(self.count, self.length)
        from scipy.sparse import csr_array

        ones = self.struct.value_type == lib.PQ_ONES
        data = np.ones(self.entries) if ones else _read(self.values, self.sizes, dtype)
        index_type = np.dtype(np.int32 if self.struct.index_type == lib.PQ_INT32 else np.int64)
        indices, indptr = _read(self.indices, self.sizes, index_type), np.cumsum([0, *self.sizes])
        return csr_array((data, indices, indptr), shape=(self.count, self.length))


def _read(starts: Indices, sizes: Indices, dtype: np.dtype[np.generic]) -> NDArray[np.generic]:
    out, filled = np.empty(int(sizes.sum()), dtype), 0
    for start, size in zip(starts.tolist(), sizes.tolist(), strict=True):
        ffi.memmove(out[filled : filled + size], ffi.cast("void *", start), size * dtype.itemsize)
        filled += size
    return out
