"""Weighted Gram matrices of a design: the Hessians of linear models."""

from collections.abc import Callable

import numpy as np

from pqframe._native import ffi, lib
from pqframe.linalg.design import Design
from pqframe.linalg.native import NULL, Array, Indices, doubles, doubles_or_null, int64s, succeeded

# Multiply-adds in one call into C, so that Ctrl-C is answered in a fraction of a second.
_WORK_PER_CALL = 3e9
# How many dense float64 multiply-adds cost as much as one that goes through an index.
_SPARSE_PENALTY = 12


def sample_rows(weights: Array, target: int, seed: int) -> tuple[Indices, Array]:
    """About `target` rows drawn in proportion to their weights, and their new weights."""
    picks, picked = np.empty(target + 2, np.int64), np.empty(target + 2)
    count = lib.pq_sample_rows(
        doubles(weights), len(weights), target, seed, int64s(picks), doubles(picked)
    )
    return picks[:count], picked[:count]


def gram(
    design: Design,
    weights: Array,
    *,
    ones: bool = False,
    center: Array | None = None,
    picks: Indices | None = None,
    known: int = 0,
    single: bool = False,
) -> Array:
    """A' diag(weights) A, where A is X - center, after a column of ones if `ones`.

    With `picks`, A has those rows only. The leading `known` x `known` block is left at zero.
    `single` multiplies in float32, which is twice as fast and good to about 1e-7.
    """
    lines, by_rows, size = design.lines, design.by_rows, design.shape[1] + ones
    if not (by_rows or lines.is_dense):
        rows = np.arange(design.shape[0]) if picks is None else picks
        lines, by_rows, picks = lines.transposed(rows, design.threads), True, None
    elif by_rows and picks is not None:
        lines, picks = lines.take(picks), None
    assert len(weights) == (
        lines.count if by_rows else lines.length if picks is None else len(picks)
    )

    work = len(weights) * (size - known) * (size + known) / (4 if single else 2)
    outer = False
    if not lines.is_dense:
        pairs = float(np.square(lines.sizes).sum()) / 2 * (1 - (known / size) ** 2)
        outer = _SPARSE_PENALTY * pairs < work + 4 * len(weights) * size
        work = _SPARSE_PENALTY * pairs if outer else work

    out = np.zeros((size, size))
    inputs = NULL if picks is None else int64s(picks), doubles(weights), doubles_or_null(center)
    job = ffi.new(
        "pq_gram_job *", (lines.struct, by_rows, 0, 0, *inputs, ones, known, single, outer)
    )
    step = max(256, int(len(weights) * _WORK_PER_CALL / max(work, 1)))
    for first in range(0, len(weights), step):
        job.first, job.last = first, min(first + step, len(weights))
        succeeded(lib.pq_gram(job, doubles(out), design.threads))
    return out


def block_gram(
    design: Design,
    couplings: Callable[[int], Array],
    outputs: int,
    *,
    ones: bool,
    center: Array | None = None,
    known: int = 0,
    single: bool = False,
) -> Array:
    """`gram` for several outputs, with a column's outputs together.

    Row l of couplings(k) holds the weights, of either sign, between outputs k and l.
    """
    size = design.shape[1] + ones
    if not (design.by_rows or design.lines.is_dense):
        design = design.rows(np.arange(design.shape[0]))  # once, not for each block
    out = np.zeros((size, outputs, size, outputs))
    for k in range(outputs):
        weights = couplings(k)
        if not design.shape[1]:
            out[:, k] = weights.sum(axis=1)
            continue
        for other in range(k + 1):
            for sign in (1, -1):
                part = np.maximum(sign * weights[other], 0)
                if part.any():
                    out[:, k, :, other] += sign * gram(
                        design,
                        part,
                        known=known // outputs,
                        ones=ones,
                        center=center,
                        single=single,
                    )
            out[:, other, :, k] = out[:, k, :, other]
    return out.reshape(size * outputs, size * outputs)
