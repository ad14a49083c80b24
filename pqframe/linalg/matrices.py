"""From whatever the user calls X to checked lines, copying only what must be copied."""

import sys
from numbers import Number
from typing import Any

import numpy as np

from pqframe._native import lib
from pqframe.errors import InputError
from pqframe.linalg.lines import Lines

#: The user's X once it is checked: a NumPy array, a SciPy sparse matrix, or an operator.
Matrix = Any

_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_INDICES = (np.dtype(np.int32), np.dtype(np.int64))
_LARGEST_SIDE = 2**31 - 1


def is_sparse(X: Any) -> bool:
    # Whoever has a sparse matrix has imported scipy.sparse, and nobody else should wait for it.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(X)


def is_operator(X: Any) -> bool:
    """Whether X is known by its products, as a SciPy LinearOperator is."""
    return type(X) is not np.ndarray and hasattr(X, "matvec") and hasattr(X, "shape")


def as_operand(X: Any) -> Matrix:
    """`as_matrix`, for a caller that can also do with products alone."""
    if not is_operator(X):
        return as_matrix(X)
    if len(X.shape) != 2 or not hasattr(X, "rmatvec"):
        raise InputError("The operator X needs rows and columns, matvec and rmatvec.")
    return X


def as_numbers(values: Any, what: str) -> Any:
    """An array of float64 or float32. Small integers and booleans fit float32 exactly."""
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked entries. Fill them in or drop their rows.")
    try:
        array = np.asarray(values)
        if array.dtype in _FLOATS:
            return array
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its dtype is {array.dtype}")
        return array.astype(np.float32 if array.dtype.itemsize <= 2 else np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold real numbers: {error}") from error


def as_matrix(X: Any) -> Matrix:
    """A float array, or a CSR or CSC matrix whose indices are not checked yet."""
    if type(X) is not np.ndarray and not is_sparse(X):
        if is_operator(X):
            raise InputError(
                "This needs the entries of X, and an operator gives only products. Pass an array "
                "or a sparse matrix. Operators work with every loss that is a pqframe.Datafit."
            )
        X = _from_frame(X)
    X = X if is_sparse(X) else as_numbers(X, "X")
    if X.ndim != 2:
        hint = " For one feature, use X.reshape(-1, 1)." if X.ndim == 1 else ""
        raise InputError(f"X must have rows and columns, but has shape {X.shape}.{hint}")
    if max(X.shape) > _LARGEST_SIDE:
        raise InputError(f"X has shape {X.shape}; the limit is {_LARGEST_SIDE:,} a side.")
    if not is_sparse(X) or X.format in ("csr", "csc"):
        return X
    if X.format == "coo":
        for indices, limit in zip((X.row, X.col), X.shape, strict=True):
            if len(indices) and not 0 <= indices.min() <= indices.max() < limit:
                raise _out_of_range(X)
    return X.tocsc()


def _from_frame(X: Any) -> Any:
    """The numbers of a pandas or Polars frame, with NaN where one is missing. Others pass."""
    if hasattr(X, "get_columns"):
        for name, dtype in X.schema.items():
            if not (dtype.is_numeric() or str(dtype) == "Boolean"):
                raise _not_numeric(name, dtype)
        # Polars turns a decimal, or a boolean with nulls, into Python objects.
        plain = all(dtype.is_float() for dtype in X.dtypes)
        return (X if plain else X.cast(float)).to_numpy()
    if hasattr(X, "collect_schema"):
        raise InputError("X is a lazy frame. Call its collect() first.")
    if not (hasattr(X, "iloc") and hasattr(X, "columns")):
        return X
    dtypes = X.dtypes.tolist()
    for j, dtype in enumerate(dtypes):
        if dtype.kind not in "biuf" and (dtype.name != "object" or _has_non_number(X.iloc[:, j])):
            raise _not_numeric(X.columns[j], dtype)
    if all(isinstance(dtype, np.dtype) and dtype == dtypes[0] != np.object_ for dtype in dtypes):
        return X.to_numpy()
    if all(getattr(dtype, "fill_value", np.nan) == 0 for dtype in dtypes):
        return X.sparse.to_coo()
    numbers = np.empty(X.shape, order="F")
    for j, (_, column) in enumerate(X.items()):
        numbers[:, j] = column.to_numpy(np.float64, na_value=np.nan)
    return numbers


def _has_non_number(column: Any) -> bool:
    return not all(isinstance(cell, Number | np.bool_) for cell in column.dropna())


def _not_numeric(name: object, dtype: object) -> InputError:
    return InputError(
        f"The column {name!r} of X does not hold numbers: its type is {dtype}. Drop it or encode "
        "it; pqframe.io.read turns text and categories into one column for each value."
    )


def as_lines(X: Matrix, threads: int) -> tuple[Lines, bool]:
    """The lines of what `as_matrix` returned, and whether they are its rows."""
    if is_sparse(X):
        return _sparse_lines(X, threads)[0], X.format == "csr"
    if not (X.flags.aligned and X.itemsize in X.strides):
        X = np.array(X, order="F")
    by_rows = X.strides[0] != X.itemsize
    return Lines.dense(X if by_rows else X.T), by_rows


def in_order(X: Matrix) -> Matrix:
    """For an X that is read many times: itself, or if its indices are not sorted, a sorted copy."""
    return _sparse_lines(X, 1)[1] if is_sparse(X) else X


def _out_of_range(X: Matrix) -> InputError:
    return InputError(f"X is a broken sparse matrix: an index is out of range for {X.shape}.")


def _sparse_lines(X: Matrix, threads: int) -> tuple[Lines, Matrix]:
    """And X, or the copy that they are the lines of."""
    count, length = X.shape if X.format == "csr" else X.shape[::-1]
    data, indptr = np.require(as_numbers(X.data, "X"), requirements=["C", "A"]), X.indptr
    dtype = X.indices.dtype if X.indices.dtype in _INDICES else np.int64
    indices = np.require(X.indices, dtype, ["C", "A"])
    if (
        indptr.shape != (count + 1,)
        or indptr[0] != 0
        or indptr[-1] > min(len(data), len(indices))
        or (indptr[1:] < indptr[:-1]).any()
    ):
        raise InputError("X is a broken sparse matrix: indptr does not fit its shape and entries.")
    lines = Lines.sparse(data, indices, indptr, length)
    flags = lib.pq_inspect(lines.struct, threads)
    if flags & lib.PQ_OUT_OF_RANGE:
        raise _out_of_range(X)
    if flags & lib.PQ_UNSORTED:
        # Two transpositions sort in linear time, several times faster than SciPy's own sort.
        view = type(X)((data, indices, indptr), shape=X.shape)
        canonical = view.asformat("csc" if X.format == "csr" else "csr").asformat(X.format)
        canonical.sum_duplicates()
        return _sparse_lines(canonical, threads)
    if not flags & lib.PQ_NOT_ALL_ONES:
        lines.drop_values()
    return lines, X
