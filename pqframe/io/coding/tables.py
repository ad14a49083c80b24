"""From a table to a dataset. A fit learns the coding; prediction repeats it."""

from typing import Any

import attrs
import numpy as np
from scipy import sparse

from pqframe.errors import InputError
from pqframe.io.coding.columns import ColumnReader
from pqframe.io.coding.features import Feature, announced_unit, learn_feature, learn_labels
from pqframe.io.coding.matrix import dataset_of, no_means_error, vector_gaps
from pqframe.io.coding.missing import Gaps, mean_of, rows_to_keep
from pqframe.io.coding.roles import Roles, fitting_roles, prediction_roles, require
from pqframe.io.dataset import Dataset
from pqframe.io.formats.table import Table
from pqframe.io.options import Options
from pqframe.io.schema import Column, Schema

# X is sparse when one-hot coding makes it this many times wider than the table.
SPARSE_WIDENING = 4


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
    candidates = (learn_feature(ColumnReader(table, n), n in forced) for n in roles.features)
    features = [feature for feature in candidates if feature is not None]
    if not features:
        reasons = "".join(f" {note}" for note in table.notes)
        raise InputError(f"{table.rows.file}: no column is left to use as a feature.{reasons}")
    readers = _special_readers(table, roles)
    target_levels = None
    if (target := readers.get("target")) and (target.name in forced or not target.is_numeric()):
        target_levels = learn_labels(target)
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
            vectors[role] = reader.numbers(announced_unit(reader), advice)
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
