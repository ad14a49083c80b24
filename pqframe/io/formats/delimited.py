"""CSV and TSV: telling the table from what people and programs write around it."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from pqframe.io.formats.arrow import TextCells, pyarrow
from pqframe.io.formats.decimal_mark import find_decimal
from pqframe.io.formats.layout import SAMPLE_LINES, find_layout
from pqframe.io.formats.numbers import MISSING_NUMBER, parse_number
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.source import Source
from pqframe.io.formats.splitting import pieces, split
from pqframe.io.formats.table import Table
from pqframe.io.options import Options
from pqframe.io.text import name_key, positions, quoted, tidy

# Enough rows to tell a column of numbers.
_ROWS_UNDER_UNITS = 20
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.IGNORECASE)


def read_delimited(source: Source, options: Options) -> Table:
    table = text_table(source.name, source.utf8_blocks(options.encoding, check=True), options)
    table.notes[:0] = source.notes
    return table


def text_table(file: str, blocks: Iterable[bytes], options: Options) -> Table:
    """The table in UTF-8 text."""
    rest = pieces(blocks, (options.header_row or 0) + SAMPLE_LINES)
    first = next(rest)
    layout = find_layout(file, first, options)
    columns, lines, problems = split(file, first, rest, layout)
    columns, lines = _without_empty_rows(columns, lines)
    names, notes = layout.names or positions(layout.width), list(layout.notes)
    used = {}
    for place, (name, column) in enumerate(zip(names, columns, strict=True)):
        unnamed = not name or layout.names is None
        if unnamed and (not name or place == len(names) - 1) and _blank(column).all():
            continue
        if not name and place == 0 and _is_row_index(column):
            notes.append("Left out the first column, which has no name and holds row names.")
        else:
            used[place] = name or f"column {place + 1}"
    dropped = set(map(name_key, options.drop))
    judged = {name: columns[p] for p, name in used.items() if name_key(name) not in dropped}
    decimal = options.decimal or find_decimal(file, judged, lines, layout.delimiter)
    if _ends_in_totals([columns[place] for place in used], decimal):
        notes.append(f"Skipped line {lines[-1]}, which holds the totals of the rows above.")
        columns, lines = [column[:-1] for column in columns], lines[:-1]
    if options.schema is not None and _has_skipped_rows(columns, lines):
        notes.append("Skipped empty rows inside the table. They get no prediction.")
    return Table(
        Rows(file, lines.size, lines),
        None if layout.names is None else list(used.values()),
        [TextCells(columns[place]) for place in used],
        decimal=decimal,
        notes=notes,
        problems=problems,
        units_row=_units_row(file, [columns[place] for place in used], lines, decimal),
    )


def _blank(column: Any) -> np.ndarray:
    compute = pyarrow("compute")
    return compute.equal(compute.utf8_trim_whitespace(column), "").to_numpy()


def _without_empty_rows(columns: list[Any], lines: np.ndarray) -> tuple[list[Any], np.ndarray]:
    empty = np.ones(lines.size, dtype=bool)
    for column in columns:
        empty &= _blank(column)
        if not empty.any():
            return columns, lines
    kept = pyarrow().array(~empty)
    return [column.filter(kept) for column in columns], lines[~empty]


def _has_skipped_rows(columns: list[Any], lines: np.ndarray) -> bool:
    spare = lines[-1] - lines[0] + 1 - lines.size if lines.size else 0
    compute = pyarrow("compute")
    breaks = (compute.sum(compute.count_substring(column, "\n")).as_py() for column in columns)
    return bool(spare) and spare > sum(breaks)


def _is_row_index(column: Any) -> bool:
    """What pandas and R write before the first named column."""
    numbers = TextCells(column).numbers(".")
    if numbers is not None:
        return bool((numbers == np.floor(numbers)).all()) and np.unique(numbers).size == len(column)
    return len(column.unique()) == len(column)


def _ends_in_totals(columns: list[Any], decimal: str) -> bool:
    """The last row says "Total", and one of its numbers is the sum of those above."""
    if not columns or len(columns[0]) < 3:
        return False
    if not any(_TOTAL.fullmatch(tidy(column[-1].as_py())) for column in columns[:3]):
        return False
    for column in columns:
        if total := parse_number(tidy(column[-1].as_py()), decimal):
            codes, texts = TextCells(column[:-1]).distinct()
            numbers = (parse_number(tidy(text), decimal) for text in texts)
            values = np.array([number.value if number else 0.0 for number in numbers])[codes]
            if total.value and abs(sum(values.tolist()) - total.value) <= 1e-3 * abs(total.value):
                return True
    return False


def _units_row(file: str, columns: list[Any], lines: np.ndarray, decimal: str) -> str | None:
    """The error to give if the first row has no number, and words above columns of numbers."""
    if lines.size < 2:
        return None
    units, other_words = [], 0
    for column in columns:
        first, *below = map(tidy, column[: 1 + _ROWS_UNDER_UNITS].to_pylist())
        if parse_number(first, decimal):
            return None
        if first.lower() not in MISSING_NUMBER:
            if 2 * sum(1 for text in below if parse_number(text, decimal)) > len(below):
                units.append(first)
            else:
                other_words += 1
    # One word among ordinary data is just a bad cell.
    if not units or (len(units) == 1 and other_words and units[0][0] not in "(["):
        return None
    return (
        f"{file}, line {lines[0]}: this looks like a row of units under the header, not data: "
        f"{quoted(units[0])} is not a number. Delete the row, or move the units into the names"
    )
