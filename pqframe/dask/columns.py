"""Sharded data as Dask arrays in the same blocks, for code that computes with y and the weights."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import attrs
import dask
import dask.array as da
import numpy as np

from pqframe.dask.blocks import Blocks
from pqframe.dask.exchange import Workers
from pqframe.dask.shard import Placed
from pqframe.problem.data import Block

T = TypeVar("T")


def as_arrays(blocks: Blocks) -> list[da.Array | None]:
    """X, y, the weights and the offset, which stay on the workers. One round trip."""
    workers = blocks.workers
    arrays: list[da.Array | None] = []
    empties = workers.ask(_empties, blocks.handles, None, _widest)
    for name, empty in zip(attrs.fields_dict(Block), empties, strict=True):
        if empty is None:
            arrays.append(None)
            continue
        held = workers.hold(_member, [[block] for block in blocks.handles], None, (name, empty))
        lazy = (dask.delayed(handle, traverse=False) for handle in held)
        shapes = ((length, *empty.shape[1:]) for length in blocks.lengths)
        parts = map(functools.partial(da.from_delayed, meta=empty), lazy, shapes)
        arrays.append(da.concatenate(list(parts)))
    return arrays


def by_block(function: Callable[..., T], *arrays: da.Array | None) -> list[T]:
    """The function's small result for each block of arrays that have the same blocks."""
    first, *_ = (array for array in arrays if array is not None)
    blocks = [[None] * first.npartitions if a is None else a.to_delayed().ravel() for a in arrays]
    client = Workers.holding(dict(first.__dask_graph__())).client
    calls = map(dask.delayed(function), *blocks)
    return list(dask.compute(*calls, scheduler=client or "threads"))


def _empties(placed: Placed, _: None) -> list[np.ndarray | None]:
    arrays = attrs.astuple(placed.block, recurse=False)
    return [None if a is None else np.empty((0, *a.shape[1:]), a.dtype) for a in arrays]


def _widest(first: list[Any], second: list[Any]) -> list[np.ndarray | None]:
    return [a if a is None else np.concatenate((a, b)) for a, b in zip(first, second, strict=True)]


def _member(placed: Placed, _: None, wanted: tuple[str, np.ndarray]) -> Any:
    return getattr(placed.block, wanted[0]).astype(wanted[1].dtype, copy=False)
