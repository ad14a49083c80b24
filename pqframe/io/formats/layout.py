"""Finding the table in delimited text: its delimiter, its header and where the data begins."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import attrs

from pqframe.errors import InputError
from pqframe.io.formats.numbers import MISSING_NUMBER, parse_number
from pqframe.io.options import ROLES, Options
from pqframe.io.text import counted, name_key, names_in, positions, quoted, split_names, tidy

# In order of preference, because commas and spaces also occur inside numbers and text.
DELIMITERS = "\t;|, "
SAMPLE_LINES = 200
HEADER_SEARCH_ROWS = 30
SAMPLE_CHARACTERS = 1 << 20
MAX_CELL_CHARACTERS = 1 << 24
# Telling a header from data needs only some of the columns of a wide table.
_JUDGED_COLUMNS = 100


class Record(NamedTuple):
    line: int
    last_line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(1 for cell in self.cells if cell.strip())


@attrs.frozen
class Layout:
    delimiter: str
    names: list[str] | None
    width: int
    first_line: int
    notes: list[str]


def text_lines(data: bytes, errors: str = "strict") -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8-sig", errors=errors, newline="")


def records(
    file: str, lines: Iterable[str], delimiter: str, first_line: int = 1
) -> Iterator[Record]:
    """The rows that hold anything. A quote that is never closed is an error."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_CHARACTERS))
    ended = False

    def feed() -> Iterator[str]:
        nonlocal ended
        for line in lines:
            yield line.strip() + "\n" if delimiter == " " else line
        ended = True

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if ended:
                raise csv.Error("a quote is opened here and never closed")
            record = Record(line, first_line + reader.line_num - 1, cells)
            line = record.last_line + 1
            if "".join(cells).strip() and not (len(cells) == 1 and cells[0].startswith("```")):
                yield record
    except csv.Error as error:
        raise InputError(f"{file}, line {line}: {error}") from None


def find_layout(file: str, data: bytes, options: Options) -> Layout:
    lines, size = [], 0
    for line in islice(text_lines(data), (options.header_row or 0) + SAMPLE_LINES):
        lines.append(line)
        size += len(line)
        if size > SAMPLE_CHARACTERS and len(lines) > (options.header_row or 0) + 10:
            break
    delimiter = options.delimiter
    if lines and (hint := re.fullmatch(r'"?sep=([\t -~])"?[,;\t]*\s*', lines[0])):
        delimiter, lines[0] = delimiter or hint[1], "\n"
    skipped = max((options.header_row or 0) - 1, 0)
    lines[:skipped] = ["\n"] * min(skipped, len(lines))
    delimiter = delimiter or _find_delimiter(lines)
    sample = _sample(lines, delimiter)
    if not sample:
        next(records(file, lines, delimiter), None)  # raises if a quote is the cause
        after = f" from line {options.header_row}, the --header-row" if skipped else ""
        raise InputError(f"{file}: there are no data rows{after}")
    width = _usual_width(sample)[1]
    if options.header_row is None:
        header = _find_header(sample, width, options)
    else:
        header = 0 if options.header_row else None
    notes = []
    if header is None:
        names = None
        first = 0 if options.header_row == 0 else _first_data(sample, width)
        first_line, above = sample[first].line, sample[:first]
        if options.header_row is None:
            notes.append(
                f"Read line {first_line} as data and numbered the columns from 1. "
                f"If it holds their names, use --header-row {first_line}."
            )
    else:
        below = sample[header + 1 :]
        width = _usual_width(below)[1] if below else len(sample[header].cells)
        names = _names(sample[header], below, width)
        first_line, above, width = sample[header].last_line + 1, sample[:header], len(names)
    if above:
        notes.append(
            f"Skipped {counted(len(above), 'line')} above the table, from {_start(above[0])}. "
            "--header-row gives the line of the column names."
        )
    return Layout(delimiter, names, width, first_line, notes)


def _start(record: Record) -> str:
    return quoted(next(cell for cell in record.cells if cell.strip()))


def _sample(lines: list[str], delimiter: str) -> list[Record]:
    sample: list[Record] = []
    with suppress(InputError):  # the lines may end inside a quoted cell
        sample.extend(records("", lines, delimiter))
    return sample


def _usual_width(sample: list[Record]) -> tuple[int, int]:
    """How many records have the most common number of cells, and that number."""
    widths = Counter(len(record.cells) for record in sample)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _find_delimiter(lines: list[str]) -> str:
    """The one that splits most lines into the same number of cells."""
    best, best_share = ",", 0.0
    for delimiter in DELIMITERS:
        sample = _sample(lines, delimiter) if any(delimiter in line for line in lines) else []
        count, _ = _usual_width([record for record in sample if len(record.cells) > 1])
        share = count / max(len(sample), 1)
        # Spaces split any text, so they are the last resort.
        if share > best_share and (delimiter != " " or best_share < 0.5 < share):
            best, best_share = delimiter, share
    return best


def _is_number(cell: str, *, bare: bool = False) -> bool:
    numbers = (parse_number(tidy(cell), decimal) for decimal in ".,")
    return any(number and not (bare and number.unit) for number in numbers)


def _has_number(record: Record) -> bool:
    return any(_is_number(cell, bare=True) for cell in record.cells[:_JUDGED_COLUMNS])


def _first_data(sample: list[Record], width: int) -> int:
    """Where a table without a header begins: only lines of words are titles."""
    for place, record in enumerate(sample):
        if _has_number(record) or (len(record.cells) == width and 2 * record.filled > width):
            return place
    return 0


def _find_header(sample: list[Record], width: int, options: Options) -> int | None:
    # A title fills few cells, though a spreadsheet pads it. A header may leave one empty.
    usual = Counter(record.filled for record in sample).most_common(1)[0][0]
    full = [
        place
        for place, record in enumerate(sample)
        if record.filled >= max(usual - 1, min(usual, 2))
        and len(record.cells) >= min(usual, width)
        and not (record.cells[0].startswith("#") and len(record.cells) < width)
    ]
    wanted = wanted_names(options, width)
    naming = [
        place
        for place, record in enumerate(sample[:HEADER_SEARCH_ROWS])
        if record.filled >= min(width, 2) and wanted & set(map(name_key, record.cells))
    ]
    if naming:
        return next((place for place in naming if place in full[:3]), naming[0])
    place = full[0] if full else 0
    if _is_header(sample[place], sample[place + 1 : place + 21]):
        return place
    # Several words right above the data are a header of the wrong width, not a title.
    above = sample[place - 1]
    touches = place > 0 and above.last_line + 1 == sample[place].line
    is_words = above.filled > 1 and not _has_number(above) and not above.cells[0].startswith("#")
    return place - 1 if touches and is_words else None


def wanted_names(options: Options, width: int) -> set[str]:
    """Names that only the header can hold: not "last" or the number of a column."""
    names = [name for option in ROLES.values() for name in names_in(getattr(options, option))]
    names += [part for name in names if "," in name for part in split_names(name)]
    names += options.drop
    if options.schema is not None and options.schema.named:
        fitted = (column.name for column in options.schema.columns or ())
        names += [name for name in fitted if not _is_number(name)]
    return {name_key(name) for name in names if name} - {"last", "0", *positions(width)}


def _is_header(record: Record, below: list[Record]) -> bool:
    cells = [tidy(cell) for cell in record.cells]
    numbered = cells[1:] if cells[0] == "" else cells
    if len(numbered) > 2 and numbered == [str(number) for number in range(len(numbered))]:
        return True  # what pandas writes for a frame without names
    judged = {*range(min(len(cells), _JUDGED_COLUMNS)), len(cells) - 1}
    columns = {p: [tidy(other.cells[p]) for other in below if p < len(other.cells)] for p in judged}
    words = [p for p in judged if cells[p].lower() not in MISSING_NUMBER]
    words = [p for p in words if not _is_number(cells[p], bare=not cells[p][-1].isdigit())]
    for place in words:
        column = [cell for cell in columns[place] if cell.lower() not in MISSING_NUMBER]
        if not _is_number(cells[place]) and 2 * sum(map(_is_number, column)) > len(column):
            return True  # a word above numbers
    repeated = any(cells[place] in columns[place] for place in words)
    return not repeated and not any(_is_number(cells[place]) for place in judged)


def _names(header: Record, below: list[Record], width: int) -> list[str]:
    """Either the header or the rows may end in delimiters that the other lacks."""
    names = [tidy(cell) for cell in header.cells]
    if names[0] == "#" and len(names) == width + 1:  # numpy.savetxt, with spaces
        del names[0]
    names[0] = names[0].removeprefix("# ")
    numbered = [record.cells[0] for record in below] == positions(len(below))
    if len(names) == width - 1 and len(below) > 2 and numbered and below[0].cells[-1]:
        names.insert(0, "")  # R's write.table gives its row numbers no heading
    while len(names) > width and not names[-1]:
        names.pop()
    if not any(cell.strip() for record in below for cell in record.cells[len(names) :]):
        names += [""] * (width - len(names))
    return names
