"""Delimited text into columns. pyarrow splits regular text; the csv module does the rest."""

import codecs
import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.arrow import pyarrow
from pqframe.io.formats.layout import Layout, Record, records, text_lines
from pqframe.io.problems import Problems
from pqframe.io.text import counted, positions

# The text is split a piece at a time, so that it is never held beside all of its columns.
PIECE_BYTES = 1 << 24
_BATCH_CELLS = 1 << 19
# More rows of the wrong width than this mean that the table was misjudged.
_MOST_MISFITS = 10


class Split(NamedTuple):
    """The columns as text, each row's line, and what is wrong with the rows left out."""

    columns: list[Any]
    lines: np.ndarray
    problems: list[str]


def pieces(blocks: Iterable[bytes], least_lines: int) -> Iterator[bytes]:
    """Runs of whole lines. The first has at least `least_lines`, to find the layout in."""
    text, mark = io.BytesIO(), codecs.BOM_UTF8
    for block in blocks:
        # Fixed-width exports pad text with zero bytes, and they mean nothing in a table.
        block, mark = block.replace(b"\0", b"").removeprefix(mark), b""
        if least_lines > 0:
            least_lines -= block.count(b"\n") or block.count(b"\r")
        # A final \r may be half of \r\n.
        cut = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
        if cut and least_lines <= 0 and text.tell() >= PIECE_BYTES:
            text.write(block[:cut])
            yield text.getvalue()
            text, block = io.BytesIO(), block[cut:]
        text.write(block)
    yield text.getvalue()


def split(file: str, first: bytes, rest: Iterator[bytes], layout: Layout) -> Split:
    above = sum(len(line.encode()) for line in islice(text_lines(first), layout.first_line - 1))
    parts, line = [], layout.first_line
    for piece in chain([first[above:]], rest):
        if not piece:
            continue
        if (part := _split_regular(piece, layout, line)) is None:
            lines = chain.from_iterable(map(text_lines, chain([piece], rest)))
            parts.append(_split_irregular(file, lines, layout, line))
            break
        parts.append(part)
        line += part.lines.size + _breaks(piece, _end_of_rows(piece), len(piece)) - 1
    pa = pyarrow()
    return Split(
        [
            pa.chunked_array([c for part in parts for c in part.columns[place].chunks], pa.string())
            for place in range(layout.width)
        ],
        np.concatenate([np.zeros(0, dtype=int), *(part.lines for part in parts)]),
        parts[-1].problems if parts else [],
    )


def _end_of_rows(data: bytes) -> int:
    end = len(data)
    while end and data[end - 1] in b"\r\n":
        end -= 1
    return end


def _breaks(data: bytes, start: int, end: int) -> int:
    feeds, returns, both = (data.count(mark, start, end) for mark in (b"\n", b"\r", b"\r\n"))
    return feeds + returns - both


def _split_regular(data: bytes, layout: Layout, first_line: int) -> Split | None:
    """None unless every line is one row of the right width."""
    pa, reader = pyarrow(), pyarrow("csv")
    end, has_quotes = _end_of_rows(data), b'"' in data
    if (
        layout.delimiter == " "
        or not end
        or (has_quotes and f'{layout.delimiter} "'.encode() in data)
    ):
        return None
    names = positions(layout.width)
    try:
        table = reader.read_csv(
            pa.py_buffer(data)[: end + 1],
            # One block keeps the chunks of a wide table from being tiny.
            reader.ReadOptions(
                column_names=names, block_size=min(end + 2, 1 << 30), use_threads=False
            ),
            reader.ParseOptions(
                delimiter=layout.delimiter, ignore_empty_lines=False, newlines_in_values=True
            ),
            reader.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes:
        # pyarrow lets an unclosed quote swallow the rest of the text.
        last_line = data[max(data.rfind(b"\n", 0, end), data.rfind(b"\r", 0, end)) + 1 : end]
        if table.num_rows != _breaks(data, 0, end) + 1 or last_line.count(b'"') % 2:
            return None
    return Split(table.columns, first_line + np.arange(table.num_rows), [])


def _split_irregular(file: str, body: Iterable[str], layout: Layout, first_line: int) -> Split:
    pa = pyarrow()
    misfits: list[str] = []

    def fitting_rows() -> Iterator[Record]:
        for record in records(file, body, layout.delimiter, first_line):
            if len(record.cells) < layout.width and record.cells[0].startswith("# "):
                continue
            try:
                yield _fitted(file, record, layout)
            except InputError as error:
                misfits.append(str(error))
                if len(misfits) > _MOST_MISFITS:
                    misfits[-1] += ". Reading stopped here"
                    Problems(misfits).raise_any()

    rows = fitting_rows()
    chunks: list[list[Any]] = [[] for _ in range(layout.width)]
    lines: list[int] = []
    while batch := list(islice(rows, max(_BATCH_CELLS // layout.width, 64))):
        lines += [record.line for record in batch]
        by_column = zip(*(record.cells for record in batch), strict=True)
        for chunk, cells in zip(chunks, by_column, strict=True):
            chunk.append(pa.array(cells, pa.string()))
    if len(misfits) >= len(lines):
        Problems(misfits).raise_any()
    columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    return Split(columns, np.array(lines, dtype=int), misfits)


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
