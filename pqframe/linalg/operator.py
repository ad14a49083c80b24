"""What the core needs from X. `Design` stores its entries, and `MatrixFree` only multiplies."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from pqframe.linalg.native import Array, Indices

# Entries in one batch of columns, when a Gram matrix is made from products: 8 MB.
_BATCH = 2**20


class Operator(Protocol):
    """A real matrix A. Vectors may have a column per output, and every result is a new array."""

    shape: tuple[int, int]
    threads: int

    @property
    def entries(self) -> int:
        """How many entries a product reads, or as many as would take the same time."""

    @property
    def sparse(self) -> bool:
        """Whether a product goes through indices."""

    def matvec(self, w: Array, intercept: float | Array = 0.0) -> Array:
        """A w + intercept."""

    def rmatvec(self, r: Array) -> Array:
        """A' r."""

    def moments(self, weights: Array) -> tuple[Array, Array]:
        """The weighted sum of each column, and of its squares."""

    def rough_moments(self, weights: Array) -> tuple[Array, Array]:
        """`moments`, where an estimate of the squares will do."""

    def extremes(self, which: Indices) -> tuple[Array, Array]:
        """The least and the greatest entry of some columns. NaN propagates."""

    def block(self, first: int, last: int) -> Array:
        """A range of columns, as the rows of a dense array."""

    def columns(self, which: Indices) -> "Operator":
        """Some distinct columns."""

    def rows(self, which: Indices) -> "Operator":
        """Some distinct rows, in ascending order."""

    def rescaled(self, shift: Array, factor: Array) -> "Operator":
        """(A - shift) * factor, column by column."""


def centred_block(
    operator: Operator, first: int, last: int, ones: bool, center: Array | None
) -> Array:
    """`block` of A - center, after a column of ones if `ones`."""
    start, end = max(first - ones, 0), last - ones
    block = operator.block(start, end)
    if center is not None:
        block -= center[start:end, None]
    return np.vstack((np.ones(operator.shape[0]), block)) if ones and not first else block


def gram_by_products(
    operator: Operator,
    curve: Callable[[Array], Array],
    outputs: int,
    ones: bool,
    center: Array | None,
    known: int,
) -> Array:
    """A' H A as in `gram.block_gram`, where `curve` multiplies a move of the predictions by H."""
    count, size = operator.shape[0], operator.shape[1] + ones
    out, known = np.zeros((size, outputs, size, outputs)), known // outputs
    width = max(1, _BATCH // (count * outputs))
    for first in range(known, size, width):
        last = min(first + width, size)
        block = centred_block(operator, first, last, ones, center)
        for output in range(outputs):
            if outputs == 1:
                curved = np.array([curve(column) for column in block])
            else:
                unit = np.arange(outputs) == output
                curved = np.concatenate([curve(column[:, None] * unit).T for column in block])
            totals, sums = curved.sum(axis=1), operator.rmatvec(curved.T)
            if center is not None:
                sums -= center[:, None] * totals
            sums = np.vstack((totals, sums)) if ones else sums
            out[first:last, output] = sums.reshape(size, -1, outputs).transpose(1, 0, 2)
    matrix, known = out.reshape(size * outputs, -1), known * outputs
    matrix[:known, known:] = matrix[known:, :known].T
    return (matrix + matrix.T) / 2
