"""Dask arrays and frames as data. Sizes are measured, since chunks may be unknown or misstated."""

import math
from typing import Any

import attrs
import numpy as np

from pqframe.dask.exchange import Workers
from pqframe.dask.loading import Split, load_rows
from pqframe.errors import InputError
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.sources import is_dask

# Joining dense chunks side by side must not make a block much larger than this.
_LARGEST_JOINED_BYTES = 1 << 29


@attrs.frozen(eq=False)
class DaskMatrix:
    """Gives a Dask array or frame the `load_rows` that the engine looks for."""

    X: Any

    def load_rows(
        self,
        y: Any,
        loss: PointwiseLoss,
        name: str,
        *,
        threads: int,
        class_weight: Any,
        **more: Any,
    ) -> tuple[Any, Any]:
        workers = Workers.current()
        arrays, widths = split(workers, {"X": _in_row_blocks(self.X), "y": y, **more})
        X = arrays.pop("X")
        places = [f"the block of X that starts at row {start}" for start in X.starts]
        filled = [index for index, length in enumerate(X.lengths) if length] or [0]
        width = widths["X"][filled[0]]
        for index in filled:
            if widths["X"][index] != width:
                raise InputError(
                    f"X has {width} columns at first, but {widths['X'][index]} in {places[index]}."
                )
        return load_rows(workers, X, width, places, arrays, loss, name, class_weight, threads)


def _in_row_blocks(X: Any) -> Any:
    if getattr(X, "ndim", None) != 2:
        dimensions = getattr(X, "ndim", "no")
        hint = " For one feature, use X.reshape(-1, 1)." if dimensions == 1 else ""
        raise InputError(f"X must have rows and columns, but has {dimensions} dimensions.{hint}")
    if not hasattr(X, "numblocks") or X.numblocks[1] == 1 or math.isnan(X.size):
        return X
    joined = max(X.chunks[0]) * X.shape[1] * X.dtype.itemsize
    if joined > _LARGEST_JOINED_BYTES and isinstance(X._meta, np.ndarray):
        return X.rechunk({0: "auto", 1: -1})
    return X


def split(workers: Workers, arrays: dict[str, Any]) -> tuple[dict[str, Any], dict[str, list[int]]]:
    """Turn those that are Dask collections into Splits, in one round trip. Also their widths."""
    lazy = {role: array for role, array in arrays.items() if is_dask(array)}
    if not lazy:
        return arrays, {}
    for role, array in lazy.items():
        if getattr(array, "ndim", None) not in (1, 2):
            raise InputError(f"{role} must be a Dask array or frame with a row for each row of X.")
    grids = [
        [list(run) if len(getattr(array, "numblocks", ())) == 2 else [run] for run in runs]
        for array, runs in zip(lazy.values(), workers.blocks(list(lazy.values())), strict=True)
    ]
    handles = [handle for grid in grids for run in grid for handle in run]
    shapes = iter(workers.ask(_shape, handles))
    arrays, widths = dict(arrays), {}
    for role, grid in zip(lazy, grids, strict=True):
        runs = [[next(shapes) for _ in run] for run in grid]
        for index, run in enumerate(runs):
            if any(not shape or shape[0] != run[0][0] for shape in run):
                raise InputError(f"The chunks in row block {index} of {role} have shapes {run}.")
        arrays[role] = Split(grid, [run[0][0] for run in runs])
        widths[role] = [sum(math.prod(shape[1:]) for shape in run) for run in runs]
    return arrays, widths


def _shape(block: Any, _: None) -> list[tuple[int, ...]]:
    return [np.shape(block)]
