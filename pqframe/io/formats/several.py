"""The tables of several files as one."""

from collections.abc import Mapping, Sequence

import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.table import ChainedCells, CodedCells, ObjectCells, Table
from pqframe.io.problems import Problems
from pqframe.io.text import counted, listing


def with_constants(table: Table, values: Mapping[str, str]) -> Table:
    """The table, and a column for each value that it does not hold itself."""
    codes = np.zeros(table.rows.count, dtype=np.int8)
    added = {
        name: CodedCells(codes, ObjectCells([text]))
        for name, text in values.items()
        if name not in table.columns
    }
    if not added:
        return table
    columns = table.columns | added
    return Table(
        table.rows,
        list(columns) if table.named else None,
        list(columns.values()),
        decimal=table.decimal,
        notes=table.notes,
        index=table.index,
        problems=table.problems,
        units_row=table.units_row,
    )


def joined(name: str, tables: Sequence[Table]) -> Table:
    """The rows in the order of the tables. Columns are matched by name."""
    tables = [table for table in tables if table.rows.count or table.problems] or tables[:1]
    first, problems = tables[0], Problems()
    for table in tables[1:]:
        lacks = [column for column in first.columns if column not in table.columns]
        adds = [column for column in table.columns if column not in first.columns]
        if said := [
            f"{verb} {listing(names)}"
            for verb, names in (("lacks", lacks), ("adds", adds))
            if names
        ]:
            problems.add(
                f"{table.rows.file}: its columns are not those of {first.rows.file}: "
                f"it {' and '.join(said)}"
            )
    problems.raise_any()
    rows = Rows(
        name, sum(table.rows.count for table in tables), parts=tuple(t.rows for t in tables)
    )
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    return Table(
        rows,
        list(first.columns) if first.named else None,
        [ChainedCells([table.columns[column] for table in tables]) for column in first.columns],
        decimal=_common_decimal(tables),
        notes=[
            *notes,
            f"Read {counted(len(tables), 'file')} as one table of {counted(rows.count, 'row')}.",
        ],
        index=first.index,
        problems=[problem for table in tables for problem in table.problems],
        units_row=next((table.units_row for table in tables if table.units_row), None),
    )


def _common_decimal(tables: Sequence[Table]) -> str:
    """A file of whole numbers shows no mark, and agrees with either."""
    comma = next((table for table in tables if table.decimal == ","), None)
    if comma is None:
        return "."
    for table in (table for table in tables if table.decimal == "."):
        for cells in table.columns.values():
            if cells.numbers(".") is not None and cells.numbers(",") is None:
                raise InputError(
                    f"{table.rows.file} has a decimal point, but {comma.rows.file} has a decimal "
                    "comma. Write them alike"
                )
    return ","
