"""The columns that are no features: targets, weights, offsets, exposures, folds and groups."""

import attrs
import numpy as np

from pqframe.io.coding.census import GapSpellings
from pqframe.io.coding.columns import ColumnReader
from pqframe.io.coding.features import Feature, announced_unit
from pqframe.io.coding.matrix import check_vector, vector_gaps
from pqframe.io.coding.missing import Gaps, report_gaps, rows_to_keep
from pqframe.io.coding.roles import Roles
from pqframe.io.formats.table import Table
from pqframe.io.options import PARTITIONS, Options
from pqframe.io.problems import Problems
from pqframe.io.text import listing

_ANSWERS = ("no", "yes")


@attrs.frozen
class Vectors:
    """The values of each role, and how a message names its columns."""

    values: dict[str, np.ndarray]
    titles: dict[str, str]


def read_vectors(
    table: Table,
    roles: Roles,
    target_levels: tuple[str, ...] | None,
    options: Options,
    problems: Problems,
) -> Vectors:
    values, titles = {}, {}
    for role, names in roles.special.items():
        readers = [ColumnReader(table, name, GapSpellings(options.gap_spellings)) for name in names]
        titles[role] = f"column{'s' * (len(names) > 1)} {listing(names)}"
        with problems.noted():
            if role in PARTITIONS:
                values[role] = _as_text(readers[0])
            elif role == "target" and target_levels is not None and len(readers) == 1:
                values[role] = readers[0].labels(target_levels)
            elif role == "target" and len(readers) == 3 and _holds_words(readers[2]):
                strata = values["strata"] = _as_text(readers[2])
                titles["strata"] = readers[2].title
                codes = np.where(strata == "", np.nan, np.unique(strata, return_inverse=True)[1])
                values[role] = np.column_stack([_numbers(readers[:2], ""), codes])
                table.notes.append(f"Read the text of {readers[2].title} as strata.")
            else:
                can_be_text = role == "target" and options.schema is None and len(readers) == 1
                advice = ". Correct the cell, or use --categorical for labels" * can_be_text
                values[role] = _numbers(readers, advice)
                check_vector(table.rows, role, values[role], titles[role])
    return Vectors(values, titles)


def _holds_words(reader: ColumnReader) -> bool:
    return not (reader.is_numeric() or reader.is_truth())


def _as_text(reader: ColumnReader) -> np.ndarray:
    return reader.labels(reader.census.levels())


def _numbers(readers: list[ColumnReader], advice: str) -> np.ndarray:
    if len(readers) == 1:
        return readers[0].numbers(announced_unit(readers[0]), advice)
    return np.column_stack([_one_of_several(reader) for reader in readers])


def _one_of_several(reader: ColumnReader) -> np.ndarray:
    """It cannot be a set of labels, so yes and no are an event and its absence."""
    if reader.plain is None and {text.lower() for text in reader.census.counts} <= set(_ANSWERS):
        codes = reader.codes(_ANSWERS, [], "")
        return np.where(np.isin(codes, (0, 1)), codes, np.nan)
    return reader.numbers(announced_unit(reader))


def settle_rows(
    table: Table,
    features: list[Feature],
    vectors: Vectors,
    options: Options,
    problems: Problems,
    notes: list[str],
) -> np.ndarray:
    """The rows that survive the --missing policy. Raises every problem found so far."""
    gaps = [Gaps(feature.gaps(), feature.title, True) for feature in features]
    gaps += vector_gaps(table.rows, vectors.values, vectors.titles, options, notes)
    if options.policy == "error":
        report_gaps(table.rows, gaps, problems)
    problems.raise_any()
    return rows_to_keep(table.rows, gaps, options.policy, notes)
