"""The Python side of csrc/api/prox.h."""

import numpy as np

from pqframe._native import lib
from pqframe.errors import InputError
from pqframe.linalg.native import Array, doubles, int64s


def sorted_l1_prox(v: Array, weights: Array, step: float) -> Array:
    """The prox of step * sum_i weights_i |v|_(i), for descending weights, at least one an entry."""
    flat = np.ascontiguousarray(v, dtype=np.float64).ravel()
    weights, u = np.ascontiguousarray(weights, dtype=np.float64), np.zeros(len(flat))
    if weights.ndim != 1 or len(weights) < len(flat):
        raise InputError(f"{len(flat)} entries need as many weights, not shape {weights.shape}.")
    if len(flat):
        # What the least weight alone would zero need not be sorted.
        sizes = np.abs(flat)
        order = (~(sizes <= step * weights[len(flat) - 1])).nonzero()[0]
        order = order[(-sizes[order]).argsort()].astype(np.int64, copy=False)
        arrays = int64s(order), doubles(flat), doubles(weights)
        scratch = doubles(np.empty(2 * len(order)))
        lib.pq_sorted_l1_prox(len(order), *arrays, step, doubles(u), scratch)
    return u.reshape(np.shape(v))


def total_variation_prox(v: Array, step: float) -> Array:
    """The prox of step * sum_j |v[j + 1] - v[j]|, for each column if v is a matrix."""
    v = np.asarray(v, dtype=np.float64)
    if v.size <= 1:
        return v.copy()
    lines = np.ascontiguousarray(v.reshape(len(v), -1).T)
    u, scratch = np.empty(lines.shape), doubles(np.empty(7 * len(v)))
    for line, out in zip(lines, u, strict=True):
        lib.pq_total_variation_prox(len(v), doubles(line), step, doubles(out), scratch)
    return u.T.reshape(v.shape)
