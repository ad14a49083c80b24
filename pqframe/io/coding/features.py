"""What a fit makes of each column: a number, a set of levels, or nothing."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import date, timedelta

import attrs
import numpy as np

from pqframe.io.coding.census import FEW_NUMBERS, lookalikes
from pqframe.io.coding.columns import ColumnReader
from pqframe.io.schema import Column
from pqframe.io.text import quoted

# With fewer rows, a column can be all different by chance.
ID_ROWS = 20
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|key|index|row|no|number|unnamed: \d+))$|[a-z]I[dD]$")
_MEASUREMENT = re.compile(r"\d[.,]\d|^\d+ \w{1,4}$")
# HTML tags, Markdown's marks and a terminal's colours.
_MARKUP = re.compile(r"</?[a-z]+>|&nbsp;|\*\*|`|\x1b\[[\d;]*m")
# Spreadsheets count days from 1900. These are the years 1927 to 2064, and 2000 to 2035.
_SERIALS, _RECENT_SERIALS = (10_000, 60_000), (36_526, 49_674)
_DATE_NAME = re.compile(
    r"(?i:date|datum|fecha|timestamp|(^|[\W_])(day|dob|born|created|joined|signup|start|end|at|on)$)"
)
ADVICE = ". Correct the cell, or use --drop, or --categorical if the values are categories"


@attrs.frozen
class Feature:
    """A column's coding, with its numbers, or its positions in `levels` (-1 for a gap)."""

    column: Column
    values: np.ndarray
    title: str

    def gaps(self) -> np.ndarray:
        numeric = self.column.levels is None
        return np.flatnonzero(np.isnan(self.values) if numeric else self.values < 0)


def read_feature(
    reader: ColumnReader, column: Column, notes: list[str], advice: str = ""
) -> Feature:
    """A column's values under a coding that is already settled."""
    if column.dates:
        values = reader.days(column.dates)
    elif column.levels is None:
        values = reader.numbers(column.unit, advice)
    else:
        like = quoted(column.levels[0]) if column.reference else "none of its levels"
        values = reader.codes(column.levels, notes, f"They count as {like}.")
    return Feature(column, values, reader.title)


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
        values = reader.numbers(unit, ADVICE)
        if _is_numeric_id(reader.name, values):
            notes.append(f"Column {name} looks like an ID. If it is one, leave it out with --drop.")
        elif unit is None:
            whole = not (values[:100] % 1 > 0).any()
            span = np.nanmin(values), np.nanmax(values)
            notes.extend(date_serials(reader.name, *span, whole and values.size >= ID_ROWS))
        return Feature(Column(reader.name, unit=unit), values, reader.title)
    levels = reader.census.levels()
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
        notes.extend(doubts(reader.name, levels, present))
    notes.extend(near_levels(reader.name, levels, reader.respaced))
    return Feature(Column(reader.name, levels), codes, reader.title)


def doubts(column: str, levels: tuple[str, ...], rows: int) -> Iterator[str]:
    """Signs that a text column is not the set of categories that it is taken for."""
    name = quoted(column)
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


def near_levels(
    column: str, levels: tuple[str, ...], respaced: tuple[str, str] | None
) -> Iterator[str]:
    for pair, outcome in ((lookalikes(levels), "kept apart"), (respaced, "read as one")):
        if pair:
            yield (
                f"Column {quoted(column)} has both {quoted(pair[0])} and {quoted(pair[1])}, "
                f"{outcome}. They differ only by case or spaces."
            )


def stray_marks(column: str, levels: tuple[str, ...]) -> Iterator[str]:
    """Levels that may be one, as Oslo is with "Oslo.", with <b>Oslo</b> and in wide letters."""
    spellings: dict[str, str] = {}
    for level in levels:
        bare = _MARKUP.sub("", unicodedata.normalize("NFKC", level)).strip().rstrip(".,;")
        if bare and (other := spellings.setdefault(bare, level)) != level:
            yield (
                f"Column {quoted(column)} has both {quoted(other)} and {quoted(level)}, kept "
                "apart. If they mean the same, spell them alike."
            )
            return


def date_serials(column: str, low: float, high: float, many_whole: bool) -> Iterator[str]:
    """Dates that have lost their format in a spreadsheet. Without a telling name, only recent."""
    is_named = bool(_DATE_NAME.search(column))
    least, most = _SERIALS if is_named else _RECENT_SERIALS
    if (is_named or many_whole) and least <= low < high <= most:
        day = date(1899, 12, 30) + timedelta(days=int(low))
        yield (
            f"Column {quoted(column)} may hold spreadsheet date serials ({int(low)} is {day}). "
            "It is read as numbers; if they are dates, format them so and save again."
        )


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
