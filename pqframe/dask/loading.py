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


def assembled(
    workers: Workers, X: Split, width: int, places: Sequence[Place], per_row: dict[str, Any]
) -> Blocks:
    """`per_row` has y, sample_weight, offset and folds: each a Split, an array or None."""
    filled = [index for index, length in enumerate(X.lengths) if length]
    lengths = [X.lengths[index] for index in filled]
    cuts = cut_alike(workers, lengths, per_row)
    inputs = [[*X.handles[index], cut] for index, cut in zip(filled, cuts, strict=True)]
    handles = workers.hold(_assemble, inputs, [(index, places[index]) for index in filled])
    return Blocks(workers, handles, lengths, width, per_row.get("folds") is not None)


def cut_alike(workers: Workers, lengths: list[int], per_row: dict[str, Any]) -> list[Handle]:
    """For each run of rows, none empty, a dict with its part of each Split or array."""
    per_row = {
        role: _one_per_row(values, sum(lengths), role)
        for role, values in per_row.items()
        if values is not None
    }
    inputs: list[list[Handle]] = [[] for _ in lengths]
    spans = itertools.pairwise([0, *itertools.accumulate(lengths)])
    orders = [
        {role: _cut(values, *span, handles) for role, values in per_row.items()}
        for span, handles in zip(spans, inputs, strict=True)
    ]
    return workers.hold(_arrays, inputs, orders)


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
    """Rows start to end of the values, or where to find them. Adds the handles they need."""
    if not isinstance(values, Split):
        return values[start:end]
    runs, starts = [], values.starts
    for index in range(bisect.bisect_right(starts, start) - 1, bisect.bisect_left(starts, end)):
        if values.lengths[index]:
            handles += values.handles[index]
            first = starts[index]
            runs.append((len(values.handles[index]), max(start - first, 0), end - first))
    return runs


def _arrays(*inputs: Any) -> dict[str, np.ndarray]:
    """Each array was sent along, or is cut from the inputs."""
    *pieces, arrays, _ = inputs
    left = map(_array, pieces)
    for role, runs in arrays.items():
        if isinstance(runs, list):
            cuts = [side_by_side(list(itertools.islice(left, n)))[a:b] for n, a, b in runs]
            join = np.ma.concatenate if any(map(np.ma.is_masked, cuts)) else np.concatenate
            arrays[role] = join(cuts)
    return arrays


def _array(piece: Any) -> np.ndarray:
    array = np.asanyarray(piece)
    if array.dtype == object and hasattr(piece, "isna"):  # pandas' NA cannot even be compared
        return np.where(piece.isna(), np.array(None), array)
    return array


def _assemble(*inputs: Any) -> Placed:
    *pieces, arrays, (index, place), _ = inputs
    with located(place):
        X = side_by_side([as_matrix(piece) for piece in pieces])
        weights, offset = arrays.get("sample_weight"), arrays.get("offset")
        block = Block.checked(X, arrays["y"], weights, offset, columns=True)
        if (labels := arrays.get("folds")) is not None:
            labels = one_per_row(labels, X.shape[0], "folds")
    return Placed(block, index, place, labels)


def side_by_side(pieces: list[Any]) -> Any:
    if len(pieces) == 1:
        return pieces[0]
    if not any(map(is_sparse, pieces)):
        return np.hstack(pieces)
    from scipy import sparse

    return sparse.hstack([sparse.csr_array(piece) for piece in pieces], format="csr")
