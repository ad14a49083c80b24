"""From a table to a dataset. A fit learns the coding; prediction repeats it."""

import re
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from pqframe.errors import InputError
from pqframe.io.columns import ColumnReader
from pqframe.io.dataset import Dataset, Options, quoted
from pqframe.io.matrix import dataset_of, no_means_error, vector_gaps
from pqframe.io.missing import Gaps, mean_of, rows_to_keep
from pqframe.io.roles import Roles, fitting_roles, prediction_roles, require
from pqframe.io.schema import Column, Schema
from pqframe.io.table import Table

# With fewer rows, a column can be all different by chance.
ID_ROWS = 20
# X is sparse when one-hot coding makes it this many times wider than the table.
SPARSE_WIDENING = 4
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|key|index|row|no|number|unnamed: \d+))$|[a-z]I[dD]$")
_ADVICE = ". Correct the cell, or use --drop, or --categorical if the values are categories"


@attrs.define
class Feature:
    """A column's coding, with its numbers, or its positions in `levels` (-1 for a gap)."""

    column: Column
    values: np.ndarray
    title: str

    def gaps(self) -> np.ndarray:
        numeric = self.column.levels is None
        return np.flatnonzero(np.isnan(self.values) if numeric else self.values < 0)


def code_table(table: Table, options: Options) -> Dataset:
    options.refuse(f"{table.rows.file}, which is a table", "index_base", "max_features")
    if table.rows.count == 0:
        raise InputError(f"{table.rows.file}: there are no data rows")
    if options.schema is None:
        return _learn(table, options)
    options.refuse("prediction, which codes columns as the fit did", "categorical")
    return _repeat(table, options.schema, options)


def _learn(table: Table, options: Options) -> Dataset:
    roles = fitting_roles(table, options)
    forced = {require(table, name, "categorical") for name in options.categorical}
    candidates = (_learn_feature(ColumnReader(table, n), n in forced) for n in roles.features)
    features = [feature for feature in candidates if feature is not None]
    if not features:
        reasons = "".join(f" {note}" for note in table.notes)
        raise InputError(f"{table.rows.file}: no column is left to use as a feature.{reasons}")
    readers = _special_readers(table, roles)
    target_levels = None
    if (target := readers.get("target")) and (target.name in forced or not target.is_numeric()):
        target_levels = _target_levels(target)
    vectors, kept = _settle_rows(table, features, readers, target_levels, options)
    for feature in features:
        _learn_fill(feature, kept)
    used = {*(feature.column.name for feature in features), *roles.special.values()}
    schema = Schema(
        width=sum(feature.column.width for feature in features),
        columns=tuple(feature.column for feature in features),
        named=table.named,
        target=roles.special.get("target"),
        target_levels=target_levels,
        weight_column=roles.special.get("weight"),
        offset_column=roles.special.get("offset"),
        unused=tuple(name for name in table.columns if name not in used),
        missing=options.policy,
    )
    return dataset_of(_assemble(features, kept), vectors, kept, schema, table.notes)


def _repeat(table: Table, schema: Schema, options: Options) -> Dataset:
    roles, columns = prediction_roles(table, schema, options)
    features = []
    for name, column in zip(roles.features, columns, strict=True):
        reader = ColumnReader(table, name)
        if column.levels is None:
            values = reader.numbers(column.unit)
        else:
            values = reader.codes(column.levels, table.notes, "They count as none of its levels.")
        features.append(Feature(column, values, reader.title))
    readers = _special_readers(table, roles)
    levels = schema.target_levels
    if levels is None and "target" in readers and not readers["target"].is_numeric():
        levels = ()
    vectors, kept = _settle_rows(table, features, readers, levels, options)
    if any(f.column.fill is None and kept[f.gaps()].any() for f in features):
        raise no_means_error(table.rows.file)
    return dataset_of(_assemble(features, kept), vectors, kept, schema, table.notes)


def _learn_feature(reader: ColumnReader, forced: bool) -> Feature | None:
    notes, name = reader.table.notes, quoted(reader.name)
    forced = forced or reader.cells.categorical
    if reader.is_empty():
        notes.append(f"Left out column {name}, which is empty.")
        return None
    if not forced and reader.is_dates():
        notes.append(f"Left out column {name}, which holds dates. --categorical keeps it.")
        return None
    if not forced and (reader.is_truth() or reader.is_numeric()):
        unit = _announced_unit(reader)
        values = reader.numbers(unit, _ADVICE)
        if _is_numeric_id(reader.name, values):
            notes.append(f"Column {name} looks like an ID. If it is one, leave it out with --drop.")
        return Feature(Column(reader.name, unit=unit), values, reader.title)
    levels = reader.levels()
    codes = reader.codes(levels, notes, "")
    present = int((codes >= 0).sum())
    if not forced and len(levels) == 1 and present == codes.size:
        notes.append(f"Left out column {name}, which is {quoted(levels[0])} in every row.")
        return None
    if not forced and present >= ID_ROWS and len(levels) > 0.9 * present:
        notes.append(
            f"Left out column {name}, which looks like an ID or free text: {len(levels):,} "
            f"different values in {present:,} rows. --categorical keeps it."
        )
        return None
    if not forced and len(levels) > 2 and len(levels) > present / 2:
        notes.append(
            f"Column {name} looks like an ID: {len(levels):,} different values in {present:,} "
            "rows. If it is one, leave it out with --drop."
        )
    spellings: dict[str, str] = {}
    for level in levels:
        if (other := spellings.setdefault(level.casefold(), level)) != level:
            notes.append(f"Column {name} has both {quoted(other)} and {quoted(level)}, kept apart.")
            break
    return Feature(Column(reader.name, levels), codes, reader.title)


def _announced_unit(reader: ColumnReader) -> str | None:
    if unit := reader.unit():
        reader.table.notes.append(f"Read {reader.title} as numbers in {quoted(unit)}.")
    return unit


def _is_numeric_id(name: str, values: np.ndarray) -> bool:
    """Whole numbers that count the rows, or that never repeat and have the name of an ID."""
    if values.size < 5 or (values[:100] % 1).any():
        return False
    if _ID_NAME.search(name):
        return np.unique(values).size == values.size
    counts_rows = values.size >= ID_ROWS and values.max() == values.min() + (values.size - 1)
    return bool(counts_rows) and np.unique(values).size == values.size


def _target_levels(target: ColumnReader) -> tuple[str, ...]:
    """Labels that differ only in case are one class, under its first spelling in sorted order."""
    spellings: dict[str, str] = {}
    for level in target.levels():
        if (first := spellings.setdefault(level.casefold(), level)) != level:
            if len(level) == 1:  # letters to be recognised, or grades
                return target.levels()
            target.table.notes.append(f"Read the label {quoted(level)} as {quoted(first)}.")
    return tuple(spellings.values())


def _special_readers(table: Table, roles: Roles) -> dict[str, ColumnReader]:
    return {role: ColumnReader(table, name) for role, name in roles.special.items()}


def _settle_rows(
    table: Table,
    features: list[Feature],
    readers: dict[str, ColumnReader],
    target_levels: tuple[str, ...] | None,
    options: Options,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The target, weight and offset, and the rows that survive the --missing policy."""
    fitting = options.schema is None
    vectors = {}
    for role, reader in readers.items():
        if role == "target" and target_levels is not None:
            vectors[role] = reader.labels(target_levels)
        else:
            can_be_text = role == "target" and fitting
            advice = ". Correct the cell, or use --categorical for labels" if can_be_text else ""
            vectors[role] = reader.numbers(_announced_unit(reader), advice)
    gaps = [Gaps(feature.gaps(), feature.title, True) for feature in features]
    titles = {role: reader.title for role, reader in readers.items()}
    gaps += vector_gaps(table.rows, vectors, titles, fitting, table.notes)
    return vectors, rows_to_keep(table.rows, gaps, options.policy, table.notes)


def _learn_fill(feature: Feature, kept: np.ndarray) -> None:
    """From the kept rows alone. A level that only dropped rows had is forgotten."""
    column, values = feature.column, feature.values
    if column.levels is None:
        feature.column = attrs.evolve(column, fill=mean_of(values if kept.all() else values[kept]))
        return
    counts = np.bincount(values[kept] + 1, minlength=column.width + 1)[1:]
    if counts.any():
        levels = tuple(level for level, count in zip(column.levels, counts, strict=True) if count)
        feature.column = Column(column.name, levels, column.levels[counts.argmax()])
        feature.values = np.where(values < 0, -1, (np.cumsum(counts > 0) - 1)[values])


def _assemble(features: list[Feature], kept: np.ndarray) -> Any:
    rows, everything = int(kept.sum()), kept.all()
    width = sum(feature.column.width for feature in features)
    is_sparse = width > SPARSE_WIDENING * len(features)
    # Sparse: each table column gives each row one entry, and those that are 0 go at the end.
    X = np.zeros((rows, len(features) if is_sparse else width), order="F")
    indices = np.zeros(X.shape if is_sparse else (0, 0), dtype=np.int32, order="F")
    start = 0
    for place, feature in enumerate(features):
        column = feature.column
        values = feature.values if everything else feature.values[kept]
        within: Any
        if column.levels is None:
            entries, within = np.where(np.isnan(values), column.fill or 0.0, values), 0
        else:
            fill = column.levels.index(column.fill) if column.fill in column.levels else 0
            codes = np.where(values < 0, fill, values)
            entries, within = codes < column.width, np.minimum(codes, column.width - 1)
        if is_sparse:
            X[:, place], indices[:, place] = entries, start + within
        else:
            X[slice(None) if column.levels is None else np.arange(rows), start + within] = entries
        start += column.width
    if not is_sparse:
        return X
    starts = np.arange(rows + 1) * len(features)
    matrix = sparse.csr_matrix((X.ravel(), indices.ravel(), starts), shape=(rows, width))
    matrix.eliminate_zeros()
    return matrix
