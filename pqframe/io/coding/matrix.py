"""The last steps for data that arrives as one matrix: LIBSVM and .npz."""

from typing import Any

import attrs
import numpy as np
from scipy import sparse

from pqframe.errors import InputError
from pqframe.io.coding.missing import Gaps, rows_to_keep
from pqframe.io.dataset import Dataset
from pqframe.io.formats.rows import Rows, refuse_where
from pqframe.io.options import Options
from pqframe.io.schema import MAX_WIDTH, Schema
from pqframe.io.text import listing, names_in

# A solver needs about 100 bytes a column, used or not, so a file has to earn its width.
FREE_WIDTH = 5_000_000
WIDTH_PER_ENTRY = 100
_SCAN_VALUES = 1 << 24


def earned_width(entries: int) -> int:
    return FREE_WIDTH + WIDTH_PER_ENTRY * entries


def check_width(where: str, width: int, entries: int, max_features: int | None) -> None:
    limit = min(earned_width(entries) if max_features is None else max_features, MAX_WIDTH)
    if width > limit:
        raise InputError(
            f"{where}: this makes {width:,} features, and the limit for this data is {limit:,}. "
            "If that many are meant, raise it with --max-features"
        )


def require_plain_columns(file: str, schema: Schema) -> None:
    """A matrix can stand in for a table only when the table held nothing but numbers."""
    if coded := [column.name for column in schema.columns or () if column.levels]:
        raise InputError(f"{file}: the model needs a table with the text columns {listing(coded)}")
    coded = [column.name for column in schema.columns or () if column.indicator or column.dates]
    if coded := coded + list(names_in(schema.exposure_column)):
        raise InputError(f"{file}: the model needs a table with the columns {listing(coded)}")


def matrix_dataset(
    rows: Rows,
    X: Any,
    vectors: dict[str, np.ndarray],
    schema: Schema,
    options: Options,
    notes: list[str],
) -> Dataset:
    """Settle missing values. `vectors` may hold "target", "weight" and "offset". X is changed."""
    fitting = options.schema is None
    if not fitting and schema.offset_column and "offset" not in vectors:
        raise InputError(f"{rows.file}: the model needs the offset {schema.offset_column!r}")
    gap_rows, gap_columns, gap_places = _find_gaps(rows, X, schema)
    first = f"feature {schema.feature_names[gap_columns[0]]}" if gap_rows.size else ""
    titles = {role: f"the {role}" for role in vectors}
    for role, vector in vectors.items():
        check_vector(rows, role, vector, titles[role])
    gaps = vector_gaps(rows, vectors, titles, options, notes)
    kept = rows_to_keep(rows, [Gaps(gap_rows, first, True), *gaps], options.policy, notes)
    if fitting:
        schema = attrs.evolve(schema, missing=options.policy)
    if options.policy == "mean":
        values = X.data if sparse.issparse(X) else X
        if fitting:
            values[gap_places] = 0
            absent = np.bincount(gap_columns[kept[gap_rows]], minlength=schema.width)
            means = (X.T @ kept.astype(float)) / np.maximum(kept.sum() - absent, 1)
            schema = attrs.evolve(schema, means=means.tolist())
        if gap_rows.size:
            fills = schema.means or [column.fill for column in schema.columns or ()]
            if not fills or None in fills:
                raise no_means_error(rows.file)
            values[gap_places] = np.asarray(fills)[gap_columns]
    return dataset_of(rows, X if kept.all() else X[kept], vectors, kept, schema, notes)


def absent_rows(vector: np.ndarray) -> np.ndarray:
    """A flag for each row of a target, weight or the like that lacks a value."""
    absent = vector == "" if vector.dtype.kind in "UO" else np.isnan(vector)
    return absent if absent.ndim == 1 else absent.any(axis=1)


def check_vector(rows: Rows, role: str, vector: np.ndarray, title: str) -> None:
    if vector.dtype.kind not in "UO":
        infinite = np.isinf(vector) if vector.ndim == 1 else np.isinf(vector).any(axis=1)
        refuse_where(rows, infinite, title, "the value is infinite")
    if role == "weight":
        refuse_where(rows, vector < 0, title, "a weight cannot be negative")
    if role == "exposure":
        refuse_where(rows, vector <= 0, title, "an exposure must be above zero")


def vector_gaps(
    rows: Rows,
    vectors: dict[str, np.ndarray],
    titles: dict[str, str],
    options: Options,
    notes: list[str],
) -> list[Gaps]:
    """The gaps of the target, weight and the like. Prediction removes those it can do without."""
    gaps = []
    unscored = np.zeros(rows.count, dtype=bool)
    if options.partial_target and "target" in vectors:
        unscored = absent_rows(vectors["target"])
    for role, vector in list(vectors.items()):
        absent = absent_rows(vector)
        if options.schema is None or role in ("offset", "exposure"):
            gaps.append(Gaps(np.flatnonzero(absent), titles[role], False))
        elif absent.all():
            del vectors[role]
        elif (lacking := absent & ~unscored).any():
            del vectors[role]
            place = rows.place(int(lacking.argmax()))
            notes.append(f"Ignored {titles[role]}, which has no value in {place}.")
    return gaps


def dataset_of(
    rows: Rows,
    X: Any,
    vectors: dict[str, np.ndarray],
    kept: np.ndarray,
    schema: Schema,
    notes: list[str],
) -> Dataset:
    vectors = {role: vector[kept] for role, vector in vectors.items()}
    offset = vectors.pop("offset", None)
    if (exposure := vectors.pop("exposure", None)) is not None:
        offset = np.log(exposure) if offset is None else (offset.T + np.log(exposure)).T
    return Dataset(
        X=X,
        y=vectors.pop("target", None),
        sample_weight=vectors.pop("weight", None),
        offset=offset,
        kept=kept,
        schema=schema,
        notes=tuple(notes),
        partitions=vectors,
        rows=rows,
    )


def no_means_error(file: str) -> InputError:
    return InputError(
        f"{file}: the model holds no means to fill in. "
        "Fit it with --missing mean, or use --missing drop"
    )


def _find_gaps(rows: Rows, X: Any, schema: Schema) -> tuple[np.ndarray, np.ndarray, Any]:
    """The row, column and index into the stored values of each NaN. Infinities are refused."""
    is_sparse = sparse.issparse(X)
    values = X.data if is_sparse else X
    span = 1 if is_sparse else X.shape[1]
    step = max(_SCAN_VALUES // span, 1)
    found = [np.zeros(0, dtype=np.int64)]
    for start in range(0, len(values), step):
        finite = np.isfinite(values[start : start + step])
        if not finite.all():
            found.append(np.flatnonzero(~finite) + start * span)
    places: Any = np.concatenate(found)
    if is_sparse:
        row, column = np.searchsorted(X.indptr, places, side="right") - 1, X.indices[places]
    else:
        row, column = places = np.divmod(places, span)
    if (infinite := np.flatnonzero(np.isinf(values[places]))).size:
        name = schema.feature_names[column[infinite[0]]]
        raise rows.error(row[infinite[0]], f"feature {name}", "the value is infinite")
    return row, column, places
