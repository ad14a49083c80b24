"""What a fit makes of each column: a number, a set of levels, or nothing."""

import re
from collections.abc import Iterator

import attrs
import numpy as np

from pqframe.io.coding.columns import FEW_NUMBERS, ColumnReader
from pqframe.io.schema import Column
from pqframe.io.text import quoted

# With fewer rows, a column can be all different by chance.
ID_ROWS = 20
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|key|index|row|no|number|unnamed: \d+))$|[a-z]I[dD]$")
_MEASUREMENT = re.compile(r"\d[.,]\d|^\d+ \w{1,4}$")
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


def learn_feature(reader: ColumnReader, forced: bool) -> Feature | None:
    notes, name = reader.table.notes, quoted(reader.name)
    forced = forced or reader.cells.categorical
    if reader.is_empty():
        notes.append(f"Left out column {name}, which is empty.")
        return None
    if not forced and reader.is_dates():
        notes.append(f"Left out column {name}, which holds dates. --categorical keeps it.")
        return None
    if not forced and (reader.is_truth() or reader.is_numeric()):
        unit = announced_unit(reader)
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
    if not forced:
        notes.extend(_doubts(name, levels, present))
    return Feature(Column(reader.name, levels), codes, reader.title)


def _doubts(name: str, levels: tuple[str, ...], rows: int) -> Iterator[str]:
    """Signs that a text column is not the set of categories that it is taken for."""
    measured = sum(1 for level in levels if _MEASUREMENT.search(level))
    if measured > max(FEW_NUMBERS, len(levels) / 2):
        yield (
            f"Column {name} became {len(levels):,} categories, such as {quoted(levels[-1])}. "
            "If these are measurements, write them as numbers in one unit."
        )
    elif len(levels) > max(4, rows / 2):
        yield (
            f"Column {name} looks like an ID: {len(levels):,} different values in {rows:,} "
            "rows. If it is one, leave it out with --drop."
        )
    spellings: dict[str, str] = {}
    for level in levels:
        if (other := spellings.setdefault(level.casefold(), level)) != level:
            yield f"Column {name} has both {quoted(other)} and {quoted(level)}, kept apart."
            return


def announced_unit(reader: ColumnReader) -> str | None:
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


def learn_labels(target: ColumnReader) -> tuple[str, ...]:
    """Labels that differ only in case are one class, under its first spelling in sorted order."""
    spellings: dict[str, str] = {}
    for level in target.levels():
        if (first := spellings.setdefault(level.casefold(), level)) != level:
            if len(level) == 1:  # letters to be recognised, or grades
                return target.levels()
            target.table.notes.append(f"Read the label {quoted(level)} as {quoted(first)}.")
    return tuple(spellings.values())
