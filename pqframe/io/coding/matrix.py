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
from pqframe.io.text import listing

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
    gaps = vector_gaps(rows, vectors, {role: f"the {role}" for role in vectors}, fitting, notes)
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
    return dataset_of(X if kept.all() else X[kept], vectors, kept, schema, notes)


def vector_gaps(
    rows: Rows,
    vectors: dict[str, np.ndarray],
    titles: dict[str, str],
    fitting: bool,
    notes: list[str],
) -> list[Gaps]:
    """Check the target, weight and offset. Prediction removes those it can do without."""
    gaps = []
    for role, vector in list(vectors.items()):
        is_text = vector.dtype.kind in "UO"
        absent = vector == "" if is_text else np.isnan(vector)
        if not is_text:
            refuse_where(rows, np.isinf(vector), titles[role], "the value is infinite")
        if role == "weight":
            refuse_where(rows, vector < 0, titles[role], "a weight cannot be negative")
        if fitting or role == "offset":
            gaps.append(Gaps(np.flatnonzero(absent), titles[role], False))
        elif absent.any():
            del vectors[role]
            if not absent.all():
                place = rows.place(int(absent.argmax()))
                notes.append(f"Ignored {titles[role]}, which has no value in {place}.")
    return gaps


def dataset_of(
    X: Any, vectors: dict[str, np.ndarray], kept: np.ndarray, schema: Schema, notes: list[str]
) -> Dataset:
    y, weight, offset = (
        vectors[role][kept] if role in vectors else None for role in ("target", "weight", "offset")
    )
    return Dataset(
        X=X, y=y, sample_weight=weight, offset=offset, kept=kept, schema=schema, notes=tuple(notes)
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
