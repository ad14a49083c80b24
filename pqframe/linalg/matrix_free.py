"""An X that is known only by its products, such as a SciPy LinearOperator."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.design import Design
from pqframe.linalg.lines import Lines
from pqframe.linalg.native import Array, Indices, dot

Product = Callable[[Array], Array]

# A working set of up to this many entries (32 MB) is stored, and gets the kernels of a dense X.
_MOST_STORED = 2**22
# Random products that estimate every column's mean square to about a fifth.
_PROBES = 48
# A fast transform takes about as long as reading this many stored entries for each row and column.
_ENTRIES_PER_LINE = 60
# Of <Aw, r> - <w, A'r>, relative to its terms. It lets an operator compute in float32.
_ADJOINT_TOLERANCE = 1e-4


class MatrixFree:
    """An `Operator` from two functions of a vector. They return new arrays, and change none.

    Its `moments` take a product for each column if `exact`, and are otherwise estimated.
    """

    sparse = False

    def __init__(
        self,
        forward: Product,
        adjoint: Product,
        shape: tuple[int, int],
        threads: int,
        exact: bool,
        entries: int,
    ) -> None:
        self._forward, self._adjoint, self._exact = forward, adjoint, exact
        self.shape, self.threads, self.entries = shape, threads, entries
        self._stored: dict[int, Array] = {}
        self._probed: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, X: Any, threads: int, exact: bool = False) -> "MatrixFree":
        """The user's operator, once its two products have been seen to agree."""
        rows, columns = map(int, X.shape)
        forward, adjoint = (
            _checked(X.matvec, rows, "matvec"),
            _checked(X.rmatvec, columns, "rmatvec"),
        )
        _require_adjoint(forward, adjoint, rows, columns)
        entries = min(_ENTRIES_PER_LINE * (rows + columns), rows * columns)
        return cls(forward, adjoint, (rows, columns), threads, exact, entries)

    def _derived(self, forward: Product, adjoint: Product, rows: int, columns: int) -> "MatrixFree":
        shape = rows, columns
        return MatrixFree(forward, adjoint, shape, self.threads, self._exact, self.entries)

    def matvec(self, w: Array, intercept: float | Array = 0.0) -> Array:
        return _each(self._forward, w) + intercept

    def rmatvec(self, r: Array) -> Array:
        return _each(self._adjoint, r)

    def _column(self, column: int) -> Array:
        unit = np.zeros(self.shape[1])
        unit[column] = 1
        return self._forward(unit)

    def block(self, first: int, last: int) -> Array:
        return np.array(list(map(self._column, range(first, last)))).reshape(-1, self.shape[0])

    def moments(self, weights: Array) -> tuple[Array, Array]:
        if not (self._exact or self.shape[1] <= _PROBES):
            return self.rough_moments(weights)
        columns = map(self._column, range(self.shape[1]))
        sums, squares = np.array([(dot(a, weights), dot(a * weights, a)) for a in columns]).T.copy()
        return sums, squares

    def rough_moments(self, weights: Array) -> tuple[Array, Array]:
        if weights.ndim == 2:
            sums, squares = np.stack([self.rough_moments(each) for each in weights.T], axis=-1)
            return sums, squares
        total = float(weights.sum())
        shares = weights / (total or 1)
        mean = self._adjoint(shares)
        if self._probed is None or not np.allclose(shares, self._probed[0], 0.1, 0):
            self._probed = shares, self._spread(shares, mean)
        return total * mean, (math.sqrt(total) * np.hypot(mean, self._probed[1])) ** 2

    def _spread(self, shares: Array, mean: Array) -> Array:
        """Each column's standard deviation. Probing the centred columns keeps it positive."""
        rng, roots, norms = np.random.default_rng(0), np.sqrt(shares), np.zeros(len(mean))
        for _ in range(_PROBES):
            probe = roots * rng.standard_normal(len(roots))
            norms = np.hypot(norms, self._adjoint(probe) - probe.sum() * mean)
        return norms / math.sqrt(_PROBES)

    def extremes(self, which: Indices) -> tuple[Array, Array]:
        low, high = np.array([(a.min(), a.max()) for a in map(self._column, which.tolist())]).T
        return low, high

    def columns(self, which: Indices) -> "Design | MatrixFree":
        rows, width = self.shape
        if len(which) * rows > _MOST_STORED:
            forward = lambda w: self._forward(_embedded(w, which, width))  # noqa: E731
            return self._derived(forward, lambda r: self._adjoint(r)[which], rows, len(which))
        block = np.empty((len(which), rows))
        for line, column in zip(block, which.tolist(), strict=True):
            line[:] = self._stored[column] if column in self._stored else self._column(column)
        # The next working set will share most of this one. A few free columns must not evict it.
        if 2 * len(which) >= len(self._stored):
            self._stored = dict(zip(which.tolist(), block, strict=True))
        return Design(Lines.dense(block), False, self.threads)

    def rows(self, which: Indices) -> "MatrixFree":
        return self._derived(
            lambda w: self._forward(w)[which],
            lambda r: self._adjoint(_embedded(r, which, self.shape[0])),
            len(which),
            self.shape[1],
        )

    def rescaled(self, shift: Array, factor: Array) -> "MatrixFree":
        return self._derived(
            lambda w: self._forward(factor * w) - dot(shift, factor * w),
            lambda r: factor * (self._adjoint(r) - r.sum() * shift),
            *self.shape,
        )


def _embedded(values: Array, positions: Indices, size: int) -> Array:
    vector = np.zeros(size)
    vector[positions] = values
    return vector


def _each(product: Product, vectors: Array) -> Array:
    return product(vectors) if vectors.ndim == 1 else np.column_stack(list(map(product, vectors.T)))


def _checked(product: Product, size: int, name: str) -> Product:
    """Copies go in and come out, since an operator may work in place or reuse its output."""

    def checked(vector: Array) -> Array:
        result = np.asarray(product(vector.copy()))
        if result.dtype.kind not in "biuf" or result.size != size:
            raise InputError(
                f"X.{name} must return {size} real numbers, but returned shape {result.shape} "
                f"of {result.dtype}."
            )
        return result.astype(np.float64).ravel()

    return checked


def _require_adjoint(forward: Product, adjoint: Product, rows: int, columns: int) -> None:
    """With a wrong transpose, the gradient and the duality gap would both be wrong."""
    rng = np.random.default_rng(0)
    w, r = rng.standard_normal(columns), rng.standard_normal(rows)
    try:
        image, back = forward(w), adjoint(r)
    except NotImplementedError as error:
        raise InputError("The operator X needs rmatvec, the product with its transpose.") from error
    if not (np.isfinite(image).all() and np.isfinite(back).all()):
        raise InputError("The operator X gives NaN or infinity for a finite vector.")
    left, right = dot(image, r), dot(w, back)
    if abs(left - right) > _ADJOINT_TOLERANCE * (np.hypot.reduce(image) + np.hypot.reduce(back)):
        raise InputError(
            f"X.rmatvec is not the transpose of X.matvec: for random w and r, r . matvec(w) is "
            f"{left:.6g}, but w . rmatvec(r) is {right:.6g}. Check how each treats the edges."
        )
