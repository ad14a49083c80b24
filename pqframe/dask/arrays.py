"""Dask arrays and frames as data. Sizes are measured, since chunks may be unknown or misstated."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from dask import is_dask_collection

from pqframe.dask.blocks import Blocks
from pqframe.dask.exchange import Handle, Workers
from pqframe.dask.graphs import Shuffles, is_array, one_graph, out_of_step
from pqframe.dask.loading import Split, assembled
from pqframe.dask.shard import Place
from pqframe.errors import InputError

# Joining dense chunks side by side must not make a block much larger than this.
_LARGEST_JOINED_BYTES = 1 << 29


@attrs.frozen(eq=False)
class DaskMatrix:
    """Gives a Dask array or frame the `load_blocks` of all sharded data."""

    X: Any

    def load_blocks(self, y: Any, **more: Any) -> Blocks:
        if y is None:
            raise InputError("X on Dask needs targets y.")
        workers, arrays = split({"X": in_row_blocks(self.X), "y": y, **more})
        X = arrays.pop("X")
        return assembled(workers, X, common_width(X), places_of(X), arrays)


def places_of(X: Split) -> list[Place]:
    return [Place(f"the block of X that starts at row {start}", start) for start in X.starts]


def common_width(X: Split) -> int:
    filled = [index for index, length in enumerate(X.lengths) if length] or [0]
    if 0 in (shape := (sum(X.lengths), X.widths[filled[0]])):
        raise InputError(f"X has shape {shape}, but needs at least one row and one column.")
    for index in filled:
        if X.widths[index] != shape[1]:
            other = f"{X.widths[index]} in {places_of(X)[index].words}"
            raise InputError(f"X has {shape[1]} columns at first, but {other}.")
    return shape[1]


def in_row_blocks(X: Any) -> Any:
    if (dimensions := getattr(X, "ndim", "no")) != 2:
        hint = " For one feature, use X.reshape(-1, 1)." if dimensions == 1 else ""
        raise InputError(f"X must have rows and columns, but has {dimensions} dimensions.{hint}")
    if not is_array(X) or X.numblocks[1] == 1 or math.isnan(X.size):
        return X
    joined = max(X.chunks[0]) * X.shape[1] * X.dtype.itemsize
    if joined > _LARGEST_JOINED_BYTES and isinstance(X._meta, np.ndarray):
        return X.rechunk({0: "auto", 1: -1})
    return X


def split(
    arrays: Mapping[str, Any], workers: Workers | None = None
) -> tuple[Workers, dict[str, Any]]:
    """Turn those that are Dask collections into Splits, in one round trip. Also who holds them."""
    lazy = {role: array for role, array in arrays.items() if is_dask_collection(array)}
    for role, array in lazy.items():
        if getattr(array, "ndim", None) not in (1, 2):
            raise InputError(f"{role} must be a Dask array or frame with a row for each row of X.")
    graph, keys = one_graph(list(lazy.values()))
    workers = workers or Workers.holding(graph)
    if not lazy:
        return workers, dict(arrays)

    shuffles = {role: Shuffles() for role, array in arrays.items() if array is not None}
    shuffles |= {role: Shuffles.behind(graph, own) for role, own in zip(lazy, keys, strict=True)}
    of_X = shuffles.get("X", Shuffles())
    for role in shuffles:
        if of_X.race(shuffles[role]):
            raise out_of_step(role)

    if all(map(is_array, lazy.values())) and not any(own.on_disk for own in shuffles.values()):
        blocks = workers.persist(list(lazy.values()))  # keeps Dask's fusion, and annotations
    else:
        blocks = workers.start(graph, keys)
    grids = {
        role: [list(run) if is_array(array) and array.ndim == 2 else [run] for run in runs]
        for (role, array), runs in zip(lazy.items(), blocks, strict=True)
    }
    splits = _measured(workers, grids)
    for role in splits:
        if of_X.planned_apart(shuffles[role]) and splits[role].lengths != splits["X"].lengths:
            raise out_of_step(role)
    return workers, {**arrays, **splits}


def _measured(workers: Workers, grids: dict[str, list[list[Handle]]]) -> dict[str, Split]:
    handles = [handle for grid in grids.values() for run in grid for handle in run]
    shapes = iter(workers.ask(_shape, handles))
    splits = {}
    for role, grid in grids.items():
        runs = [[next(shapes) for _ in run] for run in grid]
        for index, run in enumerate(runs):
            if any(not shape or shape[0] != run[0][0] for shape in run):
                raise InputError(f"The chunks in row block {index} of {role} have shapes {run}.")
        widths = [sum(math.prod(shape[1:]) for shape in run) for run in runs]
        splits[role] = Split(grid, [run[0][0] for run in runs], widths)
    return splits


def _shape(block: Any, _: None) -> list[tuple[int, ...]]:
    return [np.shape(block)]
