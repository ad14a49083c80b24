"""The design matrix: one interface over dense and sparse, by rows and by columns."""

import numpy as np

from pqframe.linalg.lines import Lines
from pqframe.linalg.matrices import Matrix, as_lines
from pqframe.linalg.native import Array, Indices

# Dense rows shorter than this are too short to vectorise, so they are stored again by columns.
_SHORTEST_ROW = 48


class Design:
    """A stored `Operator`: X, or some of its columns. It reads the user's memory in place."""

    __slots__ = ("_copied", "_slots", "by_rows", "lines", "shape", "threads")

    def __init__(self, lines: Lines, by_rows: bool, threads: int) -> None:
        self.lines, self.by_rows, self.threads = lines, by_rows, threads
        self.shape = (lines.count, lines.length) if by_rows else (lines.length, lines.count)
        self._copied: Lines | None = None
        self._slots: Indices | None = None

    @classmethod
    def of(cls, X: Matrix, threads: int) -> "Design":
        """The design of what `as_matrix` returned."""
        lines, by_rows = as_lines(X, threads)
        if by_rows and lines.is_dense and lines.length < _SHORTEST_ROW:
            lines, by_rows = lines.transposed(np.arange(lines.length), threads), False
        return cls(lines, by_rows, threads)

    @property
    def entries(self) -> int:
        return self.lines.entries

    @property
    def sparse(self) -> bool:
        return not self.lines.is_dense

    def matvec(self, w: Array, intercept: float | Array = 0.0) -> Array:
        """X w + intercept. w may have a column per output."""
        if w.ndim == 2:
            return self.lines.product_of_many(w, self.by_rows, self.threads, False)[0] + intercept
        if not self.by_rows:
            return self.lines.scatter(w, self.threads, None, float(intercept))
        z = self.lines.gather(w, self.threads)
        if intercept:
            z += intercept
        return z

    def rmatvec(self, r: Array) -> Array:
        """X' r. r may have a column per output."""
        if r.ndim == 2:
            return self.lines.product_of_many(r, not self.by_rows, self.threads, False)[0]
        return (self.lines.scatter if self.by_rows else self.lines.gather)(r, self.threads)

    def moments(self, weights: Array) -> tuple[Array, Array]:
        """The weighted sum of each column, and of its squares, in one pass."""
        if weights.ndim == 2:
            sums, squares = self.lines.product_of_many(
                weights, not self.by_rows, self.threads, True
            )
            return sums, squares
        second = np.empty(self.shape[1])
        product = self.lines.scatter if self.by_rows else self.lines.gather
        return product(weights, self.threads, second), second

    rough_moments = moments

    def block(self, first: int, last: int) -> Array:
        """A range of columns, as the rows of a dense array."""
        part = self if last - first == self.shape[1] else self.columns(np.arange(first, last))
        lines = part.lines
        if part.by_rows:
            lines = lines.transposed(np.arange(lines.length), self.threads)
        copy = lines.exported()
        return (copy if lines.is_dense else copy.toarray()).astype(np.float64, copy=False)

    def columns(self, which: Indices) -> "Design":
        """Some distinct columns. Of a matrix stored by rows, each is copied out only once."""
        if not self.by_rows:
            return Design(self.lines.take(which), False, self.threads)
        if not len(which):
            return Design(Lines.dense(np.empty((0, self.shape[0]))), False, self.threads)
        if self._slots is None:
            self._slots = np.full(self.shape[1], -1)
        missing = np.sort(which[self._slots[which] < 0])
        if len(missing) or self._copied is None:
            fresh = self.lines.transposed(missing, self.threads)
            self._copied = fresh if self._copied is None else self._copied.joined(fresh)
            self._slots[missing] = np.arange(self._copied.count - fresh.count, self._copied.count)
        return Design(self._copied.take(self._slots[which]), False, self.threads)

    def rows(self, which: Indices) -> "Design":
        """Some distinct rows, in ascending order."""
        if self.by_rows:
            return Design(self.lines.take(which), True, self.threads)
        by_rows = Design(self.lines.transposed(which, self.threads), True, self.threads)
        short = self.lines.is_dense and self.shape[1] < _SHORTEST_ROW
        return by_rows.columns(np.arange(self.shape[1])) if short else by_rows

    def extremes(self, which: Indices) -> tuple[Array, Array]:
        """The least and the greatest entry of some columns. NaN propagates."""
        block = self.columns(which).lines.exported()
        if self.lines.is_dense:
            return block.min(axis=1).astype(np.float64), block.max(axis=1).astype(np.float64)
        low, high = (m.toarray().ravel().astype(np.float64) for m in (block.min(1), block.max(1)))
        return low, high

    def rescaled(self, shift: Array, factor: Array) -> "Design":
        """A copy that holds (X - shift) * factor. Sparse columns are shifted only if full."""
        block = self.lines.exported()
        if self.lines.is_dense:
            X = block if self.by_rows else block.T
            X -= shift
            X *= factor
            return Design.of(X, self.threads)
        X = (block if self.by_rows else block.T).astype(np.float64).tocsc()
        sizes = np.diff(X.indptr)
        X.data = (X.data - np.repeat(shift, sizes)) * np.repeat(factor, sizes)
        return Design.of(X, self.threads)
