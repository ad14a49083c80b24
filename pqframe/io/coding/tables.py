"""From a table to a dataset. A fit learns the coding; prediction repeats it."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.coding.assembly import dense_matrix, is_wide, sparse_matrix
from pqframe.io.coding.census import GapSpellings
from pqframe.io.coding.columns import ColumnReader
from pqframe.io.coding.features import Feature, learn_feature, read_feature
from pqframe.io.coding.matrix import dataset_of, no_means_error
from pqframe.io.coding.missing import mean_of
from pqframe.io.coding.roles import (
    fitting_roles,
    forced_categorical,
    prediction_roles,
    recorded_roles,
    unused_columns,
)
from pqframe.io.coding.vectors import read_vectors, settle_rows
from pqframe.io.dataset import Dataset
from pqframe.io.formats.table import Table
from pqframe.io.options import Options
from pqframe.io.problems import Problems
from pqframe.io.schema import Column, Schema


def code_table(table: Table, options: Options) -> Dataset:
    check_table(table, options)
    if options.schema is None:
        return _learn(table, options)
    options.refuse("prediction, which codes columns as the fit did", "categorical")
    return _repeat(table, options.schema, options)


def check_table(table: Table, options: Options) -> None:
    options.refuse(f"{table.rows.file}, which is a table", "index_base", "max_features")
    if table.rows.count == 0:
        raise InputError(f"{table.rows.file}: there are no data rows")


def no_features_error(file: str, reasons: Iterable[str]) -> InputError:
    return InputError(" ".join([f"{file}: no column is left to use as a feature.", *reasons]))


def _learn(table: Table, options: Options) -> Dataset:
    problems, gaps = Problems(table.problems), GapSpellings(options.gap_spellings)
    with problems.fatal():
        roles = fitting_roles(table, options)
    forced, features = forced_categorical(table, options), []
    for name in roles.features:
        with problems.noted():
            if feature := learn_feature(ColumnReader(table, name, gaps), name in forced):
                features.append(feature)
    if not features:
        problems.raise_any()
        raise no_features_error(table.rows.file, table.notes)
    target_levels = None
    if len(targets := roles.special.get("target", ())) == 1:
        with problems.fatal():
            target = ColumnReader(table, targets[0], gaps)
            if target.name in forced or not target.is_numeric():
                target_levels, notes = target.census.labels()
                table.notes.extend(notes)
    vectors = read_vectors(table, roles, target_levels, options, problems)
    kept = settle_rows(table, features, vectors, options, problems, table.notes)
    features = [_with_fill(feature, kept) for feature in features]
    columns = tuple(feature.column for feature in features)
    schema = Schema(
        width=sum(column.width for column in columns),
        columns=columns,
        named=table.named,
        target_levels=target_levels,
        unused=unused_columns(table.columns, columns, roles.special),
        missing=options.policy,
        na_values=options.na_values,
        **recorded_roles(roles.special),
    )
    return dataset_of(
        table.rows, _matrix(features, kept), vectors.values, kept, schema, table.notes
    )


def _repeat(table: Table, schema: Schema, options: Options) -> Dataset:
    problems, gaps = Problems(table.problems), GapSpellings(options.gap_spellings)
    with problems.fatal():
        roles, columns = prediction_roles(table, schema, options)
    features = []
    for name, column in zip(roles.features, columns, strict=True):
        with problems.noted():
            features.append(read_feature(ColumnReader(table, name, gaps), column, table.notes))
    levels, targets = schema.target_levels, roles.special.get("target", ())
    if (
        levels is None
        and len(targets) == 1
        and not ColumnReader(table, targets[0], gaps).is_numeric()
    ):
        levels = ()
    vectors = read_vectors(table, roles, levels, options, problems)
    kept = settle_rows(table, features, vectors, options, problems, table.notes)
    if any(
        f.column.fill is None and not f.column.indicator and kept[f.gaps()].any() for f in features
    ):
        raise no_means_error(table.rows.file)
    return dataset_of(
        table.rows, _matrix(features, kept), vectors.values, kept, schema, table.notes
    )


def _with_fill(feature: Feature, kept: np.ndarray) -> Feature:
    """From the kept rows alone. A level that only dropped rows had is forgotten."""
    column, values = feature.column, feature.values
    if column.levels is None:
        fill = mean_of(values if kept.all() else values[kept])
        return attrs.evolve(feature, column=attrs.evolve(column, fill=fill))
    counts = np.bincount(values[kept] + 1, minlength=column.width + 1)[1:]
    if not counts.any():
        return feature
    levels = tuple(level for level, count in zip(column.levels, counts, strict=True) if count)
    places = np.append(np.cumsum(counts > 0) - 1, -1).astype(values.dtype)
    column = Column(column.name, levels, column.levels[counts.argmax()])
    return Feature(column, places[values], feature.title)


def _matrix(features: list[Feature], kept: np.ndarray) -> Any:
    return (
        sparse_matrix(features, kept).tocsr() if is_wide(features) else dense_matrix(features, kept)
    )
