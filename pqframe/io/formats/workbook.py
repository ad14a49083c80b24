"""A sheet of a workbook. It is laid out as freely as a CSV file is, and takes the same route."""

import csv
import io
import zipfile
from collections.abc import Iterator
from typing import Any

import attrs

from pqframe.errors import InputError, did_you_mean, import_extra
from pqframe.io.formats.delimited import text_table
from pqframe.io.formats.layout import HEADER_SEARCH_ROWS, wanted_names
from pqframe.io.formats.table import Table
from pqframe.io.options import Options
from pqframe.io.text import as_text, listing, name_key, positions, quoted

_BLOCK_ROWS = 1000


def is_workbook(content: Any) -> bool:
    """Tells the zip archive of a spreadsheet from an .npz file."""
    start = content.tell()
    try:
        with zipfile.ZipFile(content) as archive:
            return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())
    except (zipfile.BadZipFile, RuntimeError, ValueError, OverflowError):
        return False
    finally:
        content.seek(start)


def read_workbook(file: str, content: Any, options: Options) -> Table:
    calamine = import_extra("python_calamine", "tables", "Reading a workbook")
    try:
        book = calamine.CalamineWorkbook.from_filelike(content)
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets]
        if options.sheet is None:
            wanted = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        else:
            wanted = [_named_sheet(file, options.sheet, names)]
        if (sheet := _data_sheet(map(book.get_sheet_by_name, wanted), options)) is None:
            raise InputError(f"{file}: there are no data rows in {listing(wanted) or 'any sheet'}")
        rows = sheet.to_python(skip_empty_area=False)
    except calamine.CalamineError as error:
        raise InputError(f"{file}: not a readable workbook ({error})") from None
    if len(names) > 1:
        file = f"{file}, sheet {quoted(sheet.name)}"
    first_column = sheet.start[1]
    blocks = _as_text(rows, first_column, options.decimal or ".")
    table = text_table(file, blocks, attrs.evolve(options, delimiter="\t"))
    if options.sheet is None and len(names) > 1:
        table.notes.insert(
            0, f"Read the sheet {quoted(sheet.name)} of {listing(names)}; --sheet names another."
        )
    return table


def _data_sheet(sheets: Iterator[Any], options: Options) -> Any:
    """The first that has the columns which were asked for, or else the first with any cells."""
    columns, first = wanted_names(options, 0), None
    for sheet in (sheet for sheet in sheets if sheet.height):
        # A line of notes may well be the name of a column, so it takes a row of several cells.
        rows = ([c for c in row if c != ""] for row in sheet.to_python(nrows=HEADER_SEARCH_ROWS))
        cells = {name_key(as_text(cell)) for row in rows if len(row) > 1 for cell in row}
        if not columns or columns <= cells:
            return sheet
        first = first or sheet
    return first


def _named_sheet(file: str, wanted: str, names: list[str]) -> str:
    known = dict(zip(positions(len(names)), names, strict=True))
    known |= {name_key(name): name for name in names}
    if wanted not in names and name_key(wanted) not in known:
        raise InputError(
            f"{file}: --sheet {quoted(wanted)} is not a sheet. {did_you_mean(wanted, names)}"
        )
    return wanted if wanted in names else known[name_key(wanted)]


def _as_text(rows: list[list[Any]], first_column: int, decimal: str) -> Iterator[bytes]:
    """One line for each row of the sheet, so that a message's line is the sheet's row."""

    def spelt(cell: Any) -> str:
        text = as_text(cell)
        return (
            text.replace(".", decimal) if isinstance(cell, float) else " ".join(text.splitlines())
        )

    for start in range(0, len(rows), _BLOCK_ROWS):
        text = io.StringIO()
        block = (map(spelt, row[first_column:]) for row in rows[start : start + _BLOCK_ROWS])
        csv.writer(text, delimiter="\t").writerows(block)
        yield text.getvalue().encode()
