"""Symmetric matrices that fall apart into diagonal blocks, and their Cholesky factors."""

import math
from collections.abc import Callable
from types import EllipsisType

import numpy as np
from numpy.typing import NDArray

from pqframe._native import ffi, lib
from pqframe.linalg.native import Array, Indices, doubles, int64s, shaped, succeeded

#: Multiply-adds in one call to C, so that Ctrl-C is answered within a second.
WORK_PER_CALL = 1e9


def _by_panels(kernel: Callable[..., int], *matrices: Array) -> int:
    """Run a kernel of csrc/api/square.h over all columns, until it returns something but zero."""
    size = len(matrices[0])
    most = lib.PQ_PANEL * (int(WORK_PER_CALL / (lib.PQ_PANEL * size**2)) + 1)
    for start in range(0, size, most):
        if code := kernel(size, start, min(start + most, size), *map(doubles, matrices)):
            succeeded(code)
            return code
    return 0


def square_product(a: Array, b: Array) -> Array:
    """a @ b for square matrices, without waking the threads of BLAS."""
    out = np.empty((len(a), len(a)))
    _by_panels(lib.pq_square_multiply, *(shaped(m, out.shape, "A matrix") for m in (a, b)), out)
    return out


def components(linked: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """The vertices of a graph, one connected component after another, and where each begins.

    The last of the beginnings is the number of vertices.
    """
    size = len(linked)
    labels = np.empty(size, dtype=np.int64)
    graph = np.ascontiguousarray(linked, dtype=bool).reshape(size, size)
    lib.pq_components(size, ffi.from_buffer("uint8_t[]", graph), int64s(labels))
    order = np.argsort(labels, kind="stable")
    return order, np.flatnonzero(np.diff(labels[order], prepend=-1, append=size))


class BlockCholesky:
    """The Cholesky factor of a symmetric matrix, taken one connected block at a time."""

    def __init__(self, matrix: Array) -> None:
        matrix = shaped(matrix, (len(matrix), len(matrix)), "The matrix")
        self._diagonal = matrix.diagonal().copy()
        self._factors: list[tuple[tuple[Indices, ...] | EllipsisType, Array]] = []
        #: Minus infinity unless the matrix is positive definite.
        self.logdet = self._factorise(matrix) if (self._diagonal > 0).all() else -math.inf

    def _factorise(self, matrix: Array) -> float:
        order, bounds = components(matrix != 0)
        pivots = self._diagonal.copy()
        for k in np.flatnonzero(np.diff(bounds) > 1):
            members = order[bounds[k] : bounds[k + 1]]
            block = np.ix_(members, members) if len(bounds) > 2 else ...
            factor = matrix[block] if len(bounds) > 2 else matrix.copy()
            if _by_panels(lib.pq_square_factor, factor):
                return -math.inf
            pivots[members] = factor.diagonal() ** 2
            self._factors.append((block, factor))
        logdet = float(np.log(pivots).sum())
        return logdet if math.isfinite(logdet) else -math.inf

    def inverse(self) -> Array:
        """Exactly symmetric, and exactly zero between blocks."""
        if self.logdet == -math.inf:
            return np.full(self._diagonal.shape * 2, np.nan)
        inverse = np.diag(1 / self._diagonal)
        for block, factor in self._factors:
            part = np.empty(factor.shape)
            _by_panels(lib.pq_square_invert, factor, part)
            inverse[block] = part
        return inverse
