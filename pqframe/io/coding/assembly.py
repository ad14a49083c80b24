"""Writing coded columns straight into one column-major matrix."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pqframe.io.coding.features import Feature

# X is sparse when one-hot coding makes it this many times wider than the table.
SPARSE_WIDENING = 4
# Dense columns are quicker to solve with, so they may cost this much more, or this little in all.
_DENSE_ALLOWANCE, _SMALL_BYTES = 1.25, 1 << 27


def is_wide(features: list[Feature]) -> bool:
    return sum(feature.column.width for feature in features) > SPARSE_WIDENING * len(features)


def is_smaller_sparse(features: list[Feature], rows: int) -> bool:
    """A row costs 8 bytes for each feature if dense, and about 12 for each column if sparse."""
    dense = 8 * rows * sum(feature.column.width for feature in features)
    return dense > max(_SMALL_BYTES, _DENSE_ALLOWANCE * 12 * rows * len(features))


def dense_matrix(features: list[Feature], kept: np.ndarray) -> np.ndarray:
    """Empties `features`, so that each column's memory is freed as soon as it is copied."""
    X = np.zeros((int(kept.sum()), sum(f.column.width for f in features)), order="F")
    start = 0
    for values, width in _blocks(features, kept):
        if values.dtype.kind == "f":
            X[:, start] = values
        else:
            rows = np.flatnonzero(values >= 0)
            X[:, start : start + width][rows, values[rows]] = 1
        start += width
    return X


def sparse_matrix(features: list[Feature], kept: np.ndarray) -> sparse.csc_matrix:
    """As `dense_matrix`. Room that is never written to costs no memory, and is given back."""
    count = int(kept.sum())
    room = count * len(features) + sum(f.gaps().size for f in features if f.column.indicator)
    index_type = np.int32 if room < 2**31 else np.int64
    data, indices, sizes, used = np.empty(room), np.empty(room, index_type), [0], 0
    for values, width in _blocks(features, kept):
        if values.dtype.kind == "f":
            rows = np.flatnonzero(values)
            data[used : used + rows.size] = values[rows]
            sizes.append(rows.size)
        else:
            rows = np.argsort(values, kind="stable")[np.count_nonzero(values < 0) :]
            data[used : used + rows.size] = 1
            sizes += np.bincount(values[rows], minlength=width).tolist()
        indices[used : used + rows.size] = rows
        used += rows.size
    data.resize(used, refcheck=False)
    indices.resize(used, refcheck=False)
    starts = np.cumsum(sizes, dtype=index_type)
    X = sparse.csc_matrix((data, indices, starts), shape=(count, len(sizes) - 1))
    X.has_canonical_format = True
    return X


def _blocks(features: list[Feature], kept: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """One feature's floats, or which of several features is 1 (-1 for none), and their number."""
    rows = slice(None) if kept.all() else kept
    features.reverse()
    while features:
        feature = features.pop()
        column, values = feature.column, feature.values[rows]
        if column.levels is None:
            absent = np.isnan(values)
            yield np.where(absent, column.fill or 0.0, values), 1
            if column.indicator:
                yield absent.astype(np.int8) - 1, 1
            continue
        places = [*range(-column.reference, len(column.levels) - column.reference)]
        fill = column.levels.index(column.fill) if column.fill in column.levels else 0
        # After the levels come one that the fit never saw and, at -1, a gap.
        places += [-1, column.width - 1 if column.indicator else places[fill]]
        yield np.array(places, np.min_scalar_type(-1 - column.width))[values], column.width
