"""A dataset from the whole arrays of an .npz file."""

from typing import Any

import numpy as np
from scipy import sparse

from pqframe.errors import InputError
from pqframe.io.coding.matrix import (
    check_width,
    earned_width,
    matrix_dataset,
    require_plain_columns,
)
from pqframe.io.dataset import Dataset
from pqframe.io.formats.arrays import checked_text
from pqframe.io.formats.rows import Rows
from pqframe.io.options import TABLE_OPTIONS, Options
from pqframe.io.schema import Schema
from pqframe.io.text import flag, listing, quoted

_SPARSE_PARTS = {
    "csr": ("data", "indices", "indptr"),
    "csc": ("data", "indices", "indptr"),
    "coo": ("data", "row", "col"),
}
# Each vector's option, and the array that is used without it.
_VECTORS = {
    "target": ("target", "y"),
    "weight": ("weight_column", "sample_weight"),
    "offset": ("offset_column", "offset"),
}


def read_archive(file: str, arrays: dict[str, np.ndarray], options: Options) -> Dataset:
    """X, or the parts that scipy.sparse.save_npz writes, with y, sample_weight and offset."""
    options.refuse(f"{file}, which holds whole arrays", *TABLE_OPTIONS, "index_base")
    held = f"It holds {listing(arrays)}"
    X, notes = _take_matrix(file, arrays, held), []
    schema = options.schema
    if schema is not None:
        require_plain_columns(file, schema)
        if X.shape[1] != schema.width:
            raise InputError(f"{file}: X has {X.shape[1]:,} columns, the model {schema.width:,}")
    vectors = {}
    names: dict[str, Any] = {}
    for role, (option, usual) in _VECTORS.items():
        given, fitted = getattr(options, option), getattr(schema, option, None)
        if isinstance(given, tuple):
            raise InputError(
                f"{file}: {flag(option)} takes one array, which may have several columns"
            )
        name = given or (fitted if fitted in arrays else usual)
        if role == "target" and not options.labelled:
            continue
        if name in arrays:
            names[option] = name
            vectors[role] = _vector(f"{file}, {quoted(name)}", arrays.pop(name), X.shape[0], role)
        elif given or (role == "target" and schema is None):
            advice = "" if given else ". Name the target with --target"
            raise InputError(f"{file}: there is no array {quoted(name)}. {held}{advice}")
    if arrays:
        notes.append(f"Ignored the arrays {listing(arrays)}.")
    if sparse.issparse(X):
        # Converting costs memory for each row and column that the file merely claims.
        if schema is None:
            check_width(file, X.shape[1], X.nnz, options.max_features)
        if not vectors and X.shape[0] > earned_width(X.nnz):
            raise InputError(f"{file}: {X.shape[0]:,} rows are too many for {X.nnz:,} values")
        X = X.tocsr()
        X.sum_duplicates()
    schema = schema or Schema(width=X.shape[1], **names)
    return matrix_dataset(Rows(file, X.shape[0]), X, vectors, schema, options, notes)


def _take_matrix(file: str, arrays: dict[str, np.ndarray], held: str) -> Any:
    if {"data", "shape"} <= arrays.keys():
        return _take_sparse(file, arrays)
    matrices: list[str] = [name for name in ("X", "x") if name in arrays]
    matrices = matrices[:1] or [name for name, array in arrays.items() if array.ndim == 2]
    if len(matrices) != 1 or arrays[matrices[0]].ndim != 2:
        raise InputError(f"{file}: expected a two-dimensional array named X. {held}")
    return _floats(f"{file}, {quoted(matrices[0])}", arrays.pop(matrices[0]))


def _take_sparse(file: str, arrays: dict[str, np.ndarray]) -> Any:
    try:
        arrays.pop("_is_array", None)
        layout = arrays.pop("format", np.array("csr")).astype(str).item()
        if layout not in _SPARSE_PARTS:
            raise ValueError(f"its format is {quoted(layout)}; save it as CSR, CSC or COO")
        if "coords" in arrays:
            arrays["row"], arrays["col"] = arrays.pop("coords")
        data, first, second = (arrays.pop(part) for part in _SPARSE_PARTS[layout])
        rows, columns = arrays.pop("shape").tolist()
        if first.dtype.kind not in "iu" or second.dtype.kind not in "iu" or columns < 1:
            raise ValueError("it needs whole indices and at least one column")
        data = _floats("data", data)
        if layout == "coo":
            return sparse.coo_matrix((data, (first, second)), shape=(rows, columns))
        matrix = getattr(sparse, f"{layout}_matrix")((data, first, second), shape=(rows, columns))
        if (np.diff(matrix.indptr) < 0).any():  # SciPy skips this check when it counts no entries
            raise ValueError("indptr decreases")
        matrix.check_format(full_check=True)
        return matrix
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file}: not a valid sparse matrix: {cause}") from None


def _floats(where: str, array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise InputError(f"{where}: expected real numbers, found {array.dtype}")
    return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)


def _vector(where: str, array: np.ndarray, rows: int, role: str) -> np.ndarray:
    if role != "weight" and array.ndim == 2 and len(array) == rows and array.shape[1] > 1:
        return _floats(where, array).astype(np.float64, copy=False)
    if array.shape not in ((rows,), (rows, 1)):
        raise InputError(f"{where}: expected {rows:,} values, but the shape is {array.shape}")
    if role == "target" and array.dtype.kind == "S":
        return np.char.decode(array.ravel(), "utf-8", "backslashreplace")
    if role == "target" and array.dtype.kind == "U":
        return checked_text(where, array.ravel())
    return _floats(where, array.ravel()).astype(np.float64, copy=False)
