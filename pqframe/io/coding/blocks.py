"""The analyst's coding of a block of rows: summarise it, and code it once the schema is decided."""

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.coding.assembly import dense_matrix, is_smaller_sparse, is_wide, sparse_matrix
from pqframe.io.coding.census import GapSpellings
from pqframe.io.coding.columns import ColumnReader
from pqframe.io.coding.decide import Judge, decide
from pqframe.io.coding.features import ADVICE, Feature, read_feature
from pqframe.io.coding.matrix import dataset_of
from pqframe.io.coding.policy import Decision, Policy
from pqframe.io.coding.roles import Roles, fitting_roles, forced_categorical
from pqframe.io.coding.summary import ColumnSummary, Summary, summarise_column
from pqframe.io.coding.tables import check_table
from pqframe.io.coding.vectors import read_vectors, settle_rows
from pqframe.io.dataset import Dataset
from pqframe.io.formats.arrow import release_memory
from pqframe.io.formats.table import Table
from pqframe.io.options import Options
from pqframe.io.problems import Problems
from pqframe.io.schema import Schema

# Handing memory back takes time, and pays only for columns of at least this many rows.
_LONG_COLUMN = 100_000


class Block:
    """Some or all of the rows of a fit."""

    def __init__(self, table: Table, options: Options, policy: Policy) -> None:
        check_table(table, options)
        self._table, self._options, self._policy = table, options, policy
        self._gaps = GapSpellings(options.na_values)
        self._problems = Problems(table.problems)
        with self._problems.fatal():
            self._roles: Roles = fitting_roles(table, options)
            self._forced = forced_categorical(table, options)
            self._complete = self._complete_rows()
            self._refuse_units_row()

    def summary(self) -> Summary:
        features = {}
        for name in self._roles.features:
            with self._problems.noted():
                features[name] = self._summarise(self._reader(name))
        self._problems.raise_any()
        return attrs.evolve(self._outline(), features=features)

    def coded(self, schema: Schema) -> Dataset:
        """The rows under the schema that the summaries of all blocks led to."""
        features = []
        for column in schema.columns or ():
            with self._problems.noted():
                features.append(read_feature(self._reader(column.name), column, [], ADVICE))
        return self._dataset(features, schema)

    def learn_and_code(self) -> tuple[Dataset, tuple[Decision, ...]]:
        """`summary`, `decide` and `coded` for a whole table, freeing each column once read."""
        outline, summaries, features = self._outline(), {}, []
        judge = Judge(outline.rows, outline.decimal, self._options, self._policy)
        for name in self._roles.features:
            reader = self._reader(name)
            with self._problems.noted():
                summary = self._summarise(reader)
                if column := judge.verdict(name, summary).column:
                    features.append(read_feature(reader, column, [], ADVICE))
                summaries[name] = summary
            del self._table.columns[name], reader
            if outline.rows >= _LONG_COLUMN:
                release_memory()
        if not features:
            self._problems.raise_any()
        with self._problems.fatal():
            schema, decisions = decide(
                attrs.evolve(outline, features=summaries), self._options, self._policy
            )
        data = self._dataset(features, schema)
        if outline.rows >= _LONG_COLUMN:
            release_memory()
        return data, decisions

    def _reader(self, name: str) -> ColumnReader:
        return ColumnReader(self._table, name, self._gaps, self._complete)

    def _summarise(self, reader: ColumnReader) -> ColumnSummary:
        return summarise_column(reader, reader.name in self._forced, self._policy.orders_dates)

    def _complete_rows(self) -> np.ndarray:
        """Those with a target, a weight and whatever else is never made up."""
        complete = np.ones(self._table.rows.count, dtype=bool)
        for names in self._roles.special.values():
            for reader in (ColumnReader(self._table, name, self._gaps) for name in names):
                complete &= reader.present(reader.name in self._forced)
        return complete

    def _refuse_units_row(self) -> None:
        """Its words would otherwise pass for levels or labels."""
        if self._table.units_row and not self._forced and self._complete[0]:
            raise InputError(self._table.units_row)

    def _outline(self) -> Summary:
        """The summary without its features."""
        table, target = self._table, None
        if len(targets := self._roles.special.get("target", ())) == 1:
            target = self._summarise(ColumnReader(table, targets[0], self._gaps))
        return Summary(
            file=table.rows.file,
            names=tuple(table.columns),
            named=table.named,
            decimal=table.decimal,
            special=self._roles.special,
            rows=int(self._complete.sum()),
            incomplete=int((~self._complete).sum()),
            features={},
            target=target,
        )

    def _dataset(self, features: list[Feature], schema: Schema) -> Dataset:
        table, options = self._table, attrs.evolve(self._options, missing=schema.missing)
        vectors = read_vectors(table, self._roles, schema.target_levels, options, self._problems)
        # The decisions already say what was filled in, and which rows lack a target.
        notes = table.notes if schema.missing == "drop" else []
        if self._complete.any():
            kept = settle_rows(table, features, vectors, options, self._problems, notes)
        else:  # other blocks have the rows
            self._problems.raise_any()
            kept = self._complete
        is_sparse = is_wide(features) or is_smaller_sparse(features, int(kept.sum()))
        X = (sparse_matrix if is_sparse else dense_matrix)(features, kept)
        return dataset_of(table.rows, X, vectors.values, kept, schema, table.notes)
