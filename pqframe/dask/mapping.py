"""A function of rows, applied to a Dask array or frame without computing it."""

import functools
import math
from collections.abc import Callable
from typing import Any

import dask
import dask.array as da
import numpy as np

from pqframe.dask.arrays import in_row_blocks
from pqframe.dask.graphs import is_array
from pqframe.dask.loading import side_by_side
from pqframe.errors import InputError


def map_rows(
    function: Callable[..., np.ndarray], X: Any, like: np.ndarray, offset: Any
) -> da.Array:
    """function(block, offset=its offsets) for each block of rows, or without offsets if None.

    `like` is a result for any number of rows, which gives the type and the other dimensions.
    """
    X = in_row_blocks(X)
    if is_array(X):
        lengths, runs = X.chunks[0], X.to_delayed()
        blocks = [
            run[0] if len(run) == 1 else dask.delayed(side_by_side)(list(run)) for run in runs
        ]
    else:
        blocks = X.to_delayed()
        lengths = (math.nan,) * len(blocks)
    offsets = [None] * len(blocks) if offset is None else _alongside(offset, lengths)
    like = like[:0]
    apply = dask.delayed(functools.partial(_applied, function, like))
    parts = (apply(*pair) for pair in zip(blocks, offsets, strict=True))
    shapes = ((length, *like.shape[1:]) for length in lengths)
    pairs = zip(parts, shapes, strict=True)
    return da.concatenate([da.from_delayed(part, shape, meta=like) for part, shape in pairs])


def _alongside(offset: Any, lengths: tuple[float, ...]) -> list[Any]:
    if not any(map(math.isnan, lengths)):
        if hasattr(offset, "to_dask_array"):
            offset = offset.to_dask_array(lengths=True)
        offset = da.asarray(offset)
        if offset.shape[:1] != (sum(lengths),):
            raise InputError(f"offset has shape {offset.shape}, but X has {sum(lengths)} rows.")
        return list(offset.rechunk((lengths, *offset.shape[1:])).to_delayed().ravel())
    blocks = list(np.ravel(offset.to_delayed())) if dask.is_dask_collection(offset) else []
    if len(blocks) != len(lengths):
        raise InputError(
            "The lengths of X's blocks are not known, so the offset must be on Dask, in the same "
            "blocks."
        )
    return blocks


def _applied(
    function: Callable[..., np.ndarray], empty: np.ndarray, block: Any, offset: Any
) -> np.ndarray:
    if not block.shape[0]:
        return empty
    return function(block) if offset is None else function(block, offset=np.asarray(offset))
