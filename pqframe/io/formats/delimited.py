"""CSV and TSV. pyarrow splits regular text; the csv module takes over for the rest."""

import codecs
import io
import re
from itertools import islice
from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.arrow import TextCells, pyarrow
from pqframe.io.formats.decimal_mark import find_decimal
from pqframe.io.formats.layout import Layout, Record, find_layout, records, text_lines
from pqframe.io.formats.numbers import parse_number
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.source import Source
from pqframe.io.formats.table import Table
from pqframe.io.options import Options
from pqframe.io.text import counted, name_key, positions, tidy

_BATCH_CELLS = 1 << 19
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.IGNORECASE)


def read_delimited(source: Source, encoding: str | None, options: Options) -> Table:
    file = source.name
    data = _whole_text(source, encoding)
    layout = find_layout(file, data, options)
    split = _split_regular(data, layout) or _split_irregular(file, data, layout)
    columns, lines = _without_empty_rows(*split)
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
    )


def _whole_text(source: Source, encoding: str | None) -> bytes:
    text = io.BytesIO()
    for block in source.utf8_blocks(source.encoding(encoding), check=True):
        # Fixed-width exports pad text with zero bytes, and they mean nothing in a table.
        block = block.replace(b"\0", b"")
        text.write(block if text.tell() else block.removeprefix(codecs.BOM_UTF8))
    return text.getvalue()


def _split_regular(data: bytes, layout: Layout) -> tuple[list[Any], np.ndarray] | None:
    """The columns as text and each row's line, if every line is one row of the right width."""
    pa, reader = pyarrow(), pyarrow("csv")
    start = sum(len(line.encode()) for line in islice(text_lines(data), layout.first_line - 1))
    end = len(data)
    while end > start and data[end - 1] in b"\r\n":
        end -= 1
    if layout.delimiter == " " or data.find(f'{layout.delimiter} "'.encode(), start) >= 0:
        return None
    names = positions(layout.width)
    try:
        batches = reader.open_csv(
            pa.py_buffer(data)[start : end + 1],
            # Large blocks keep the chunks of a wide table from being tiny.
            reader.ReadOptions(
                column_names=names, block_size=min(max(1 << 22, layout.width << 16), 1 << 24)
            ),
            reader.ParseOptions(
                delimiter=layout.delimiter, ignore_empty_lines=False, newlines_in_values=True
            ),
            reader.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
        # A loop in Python, so that Ctrl-C is answered between batches.
        table = pa.Table.from_batches((batch for batch in batches), batches.schema)
    except pa.ArrowInvalid:
        return None
    if data.find(b'"', start) >= 0:
        # pyarrow lets an unclosed quote swallow the rest of the file.
        feeds, returns, both = (data.count(mark, start, end) for mark in (b"\n", b"\r", b"\r\n"))
        last_line = data[max(data.rfind(b"\n", 0, end), data.rfind(b"\r", 0, end)) + 1 : end]
        if table.num_rows != feeds + returns - both + 1 or last_line.count(b'"') % 2:
            return None
    return table.columns, layout.first_line + np.arange(table.num_rows)


def _split_irregular(file: str, data: bytes, layout: Layout) -> tuple[list[Any], np.ndarray]:
    pa = pyarrow()
    body = islice(text_lines(data), layout.first_line - 1, None)
    rows = (
        _fitted(file, record, layout)
        for record in records(file, body, layout.delimiter, layout.first_line)
        if not (len(record.cells) < layout.width and record.cells[0].startswith("# "))
    )
    chunks: list[list[Any]] = [[] for _ in range(layout.width)]
    lines: list[int] = []
    while batch := list(islice(rows, max(_BATCH_CELLS // layout.width, 64))):
        lines += [record.line for record in batch]
        by_column = zip(*(record.cells for record in batch), strict=True)
        for chunk, cells in zip(chunks, by_column, strict=True):
            chunk.append(pa.array(cells, pa.string()))
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks], np.array(lines, dtype=int)


def _fitted(file: str, record: Record, layout: Layout) -> Record:
    """A row may differ from the table's width only by empty cells in columns without a name."""
    cells, width = record.cells, layout.width
    if record.last_line > record.line:
        _refuse_swallowed_rows(file, record, layout)
    if len(cells) == width:
        return record
    short = len(cells) < width and (layout.names is None or any(layout.names[len(cells) :]))
    if short or "".join(cells[width:]).strip():
        raise InputError(
            f"{file}, line {record.line}: the row has {counted(len(cells), 'cell')} and the table "
            f"has {width:,}, split at {layout.delimiter!r}. Correct the row, or if the table was "
            "misjudged, use --delimiter or --header-row"
        )
    return record._replace(cells=(cells + [""] * width)[:width])


def _refuse_swallowed_rows(file: str, record: Record, layout: Layout) -> None:
    """Two stray quotes make one cell of all the rows between them."""
    for cell in record.cells:
        inner = cell.splitlines()[1:-1]
        if inner and all(line.count(layout.delimiter) == layout.width - 1 > 1 for line in inner):
            raise InputError(
                f"{file}, line {record.line}: a quote opened here runs over whole rows, to line "
                f"{record.last_line}. Close or remove it"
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
