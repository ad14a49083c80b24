"""From pieces of arrays on the workers to blocks of rows, with the checks of local data."""

import bisect
import functools
import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from pqframe.dask.blocks import Blocks
from pqframe.dask.exchange import Handle, Workers
from pqframe.dask.shard import Place, Placed, located
from pqframe.errors import InputError
from pqframe.linalg.matrices import as_matrix, is_sparse
from pqframe.problem.data import Block
from pqframe.problem.targets import one_per_row

#: How many inputs lie side by side, and the first and the end row to take from them.
_Run = tuple[int, int, int]


@attrs.frozen(eq=False, slots=False)
class Split:
    """An array in pieces on the workers: for each run of rows, its handles from left to right."""

    handles: list[list[Handle]]
    lengths: list[int]
    #: Empty, unless the widths had to be measured.
    widths: Sequence[int] = ()

    @functools.cached_property
    def starts(self) -> list[int]:
        return [0, *itertools.accumulate(self.lengths)]


@attrs.frozen(eq=False)
class _Order:
    """How one task makes a block out of its inputs, the first `width` of which are of X.

    Each array is sent along, or is cut from the inputs that follow.
    """

    index: int
    place: Place
    width: int
    arrays: dict[str, np.ndarray | list[_Run]]


def assembled(
    workers: Workers, X: Split, width: int, places: Sequence[Place], per_row: dict[str, Any]
) -> Blocks:
    """`per_row` has y, sample_weight, offset and folds: each a Split, an array or None."""
    if 0 in (shape := (sum(X.lengths), width)):
        raise InputError(f"X has shape {shape}, but needs at least one row and one column.")
    per_row = {
        role: _one_per_row(values, sum(X.lengths), role)
        for role, values in per_row.items()
        if values is not None
    }
    inputs, orders = [], []
    for index, (start, end) in enumerate(itertools.pairwise(X.starts)):
        if start < end:
            handles = list(X.handles[index])
            arrays = {role: _cut(values, start, end, handles) for role, values in per_row.items()}
            inputs.append(handles)
            orders.append(_Order(index, places[index], len(X.handles[index]), arrays))
    lengths = [length for length in X.lengths if length]
    return Blocks(
        workers, workers.hold(_assemble, inputs, orders), lengths, width, "folds" in per_row
    )


def _one_per_row(values: Any, rows: int, role: str) -> Split | np.ndarray:
    if not isinstance(values, Split):
        values = np.asanyarray(values)
        if not values.ndim:
            raise InputError(f"{role} has shape (), but X has {rows} rows.")
    length = sum(values.lengths) if isinstance(values, Split) else len(values)
    if length != rows:
        raise InputError(f"{role} has {length} rows, but X has {rows}.")
    return values


def _cut(
    values: Split | np.ndarray, start: int, end: int, handles: list[Handle]
) -> np.ndarray | list[_Run]:
    """Rows start to end of the values, for an `_Order`. Adds the handles that they come from."""
    if not isinstance(values, Split):
        return values[start:end]
    runs, starts = [], values.starts
    for index in range(bisect.bisect_right(starts, start) - 1, bisect.bisect_left(starts, end)):
        if values.lengths[index]:
            handles += values.handles[index]
            first = starts[index]
            runs.append((len(values.handles[index]), max(start - first, 0), end - first))
    return runs


def _assemble(*inputs: Any) -> Placed:
    *pieces, order, _ = inputs
    left = iter(pieces)
    with located(order.place):
        X = side_by_side([as_matrix(piece) for piece in itertools.islice(left, order.width)])
        arrays = dict(order.arrays)
        for role, runs in arrays.items():
            if isinstance(runs, list):
                cuts = [
                    side_by_side([np.asanyarray(p) for p in itertools.islice(left, across)])[a:b]
                    for across, a, b in runs
                ]
                join = np.ma.concatenate if any(map(np.ma.is_masked, cuts)) else np.concatenate
                arrays[role] = join(cuts)
        weights, offset = arrays.get("sample_weight"), arrays.get("offset")
        block = Block.checked(X, arrays["y"], weights, offset, columns=True)
        if (labels := arrays.get("folds")) is not None:
            labels = one_per_row(labels, X.shape[0], "folds")
    return Placed(block, order.index, order.place, labels)


def side_by_side(pieces: list[Any]) -> Any:
    if len(pieces) == 1:
        return pieces[0]
    if not any(map(is_sparse, pieces)):
        return np.hstack(pieces)
    from scipy import sparse

    return sparse.hstack([sparse.csr_array(piece) for piece in pieces], format="csr")
