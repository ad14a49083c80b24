"""Finding the rows that are copies of one another."""

from typing import Any

import numpy as np

from pqframe.linalg.matrices import is_sparse
from pqframe.linalg.native import Indices

_ENTRIES_AT_ONCE = 2**16


def first_copies(blocks: list[Any], rows: Indices) -> Indices:
    """For each of these rows, the position in `rows` of the first that equals it in every block.

    A block is a dense or sparse matrix. Rows are compared by a 64-bit hash in integer arithmetic,
    which unlike a rounded sum is the same wherever and however a row is stored.
    """
    rng = np.random.default_rng(0)
    hashes = np.zeros(blocks[0].shape[0], np.uint64)
    for block in blocks:
        keys = rng.integers(2**64, size=block.shape[1], dtype=np.uint64) | np.uint64(1)
        hashes += _sparse_hashes(block, keys) if is_sparse(block) else _dense_hashes(block, keys)
    _, first, inverse = np.unique(hashes[rows], return_index=True, return_inverse=True)
    return first[inverse]


def _mixed(values: Any, keys: Any) -> Any:
    """Zero stays zero, so that it need not be stored."""
    bits = np.add(values, 0.0, dtype=np.float64).view(np.uint64)  # the sum turns -0.0 into 0.0
    bits ^= bits >> np.uint64(32)
    bits *= keys
    bits ^= bits >> np.uint64(29)
    return bits


def _dense_hashes(block: Any, keys: Any) -> Any:
    height = max(1, _ENTRIES_AT_ONCE // block.shape[1])
    starts = range(0, len(block), height)
    return np.concatenate([_mixed(block[i : i + height], keys).sum(axis=1) for i in starts])


def _sparse_hashes(block: Any, keys: Any) -> Any:
    if not block.has_canonical_format:
        block = block.copy()
        block.sum_duplicates()
    block = block if block.format in ("csr", "csc") else block.tocsr()
    hashes = np.zeros(block.shape[0], np.uint64)
    for start in range(0, block.nnz, _ENTRIES_AT_ONCE):
        stop = min(start + _ENTRIES_AT_ONCE, block.nnz)
        first, last = np.searchsorted(block.indptr, np.array([start, stop], block.indptr.dtype))
        first = max(first - 1, 0)
        sizes = np.diff(block.indptr[first : last + 1].clip(start, stop))
        lines, places = np.repeat(np.arange(first, last), sizes), block.indices[start:stop]
        rows, columns = (lines, places) if block.format == "csr" else (places, lines)
        np.add.at(hashes, rows, _mixed(block.data[start:stop], keys[columns]))
    return hashes
