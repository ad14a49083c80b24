"""Whether a text table writes 12.5 or 12,5."""

from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.arrow import TextCells, pyarrow
from pqframe.io.formats.numbers import parse_number
from pqframe.io.text import quoted, tidy

_SAMPLE_CELLS = 20_000


def find_decimal(file: str, columns: dict[str, Any], lines: np.ndarray, delimiter: str) -> str:
    """12,5 and 1,234.5 each show the mark. 1,234 alone does not, nor 1.234 between semicolons."""
    doubtful = ",." if delimiter == ";" else ","
    if not any(_contains(column, doubtful) for column in columns.values()):
        return "."
    marked = {name: column for name, column in columns.items() if _contains(column, ",.")}
    shown: dict[str, str] = {}
    unclear = None
    for count in (max(_SAMPLE_CELLS // len(marked), 20), lines.size):
        for name, column in marked.items():
            for mark, row, text in _signs(column[:count]):
                where = f"{quoted(text)} in line {lines[row]}, column {quoted(name)}"
                if mark:
                    shown.setdefault(mark, where)
                elif unclear is None and any(sign in text for sign in doubtful):
                    unclear = where
        if len(shown) == 1:
            return next(iter(shown))
        if shown:
            cause = f"{shown['.']} has a decimal point, but {shown[',']} has a decimal comma"
            raise InputError(f"{file}: {cause}. Say which is right with --decimal")
    if unclear:
        raise InputError(
            f"{file}: {unclear} could have a decimal mark or a thousands mark. "
            "Give the file's decimal mark with --decimal . or --decimal ,"
        )
    return "."


def _contains(column: Any, marks: str) -> bool:
    compute = pyarrow("compute")
    for chunk in column.chunks:
        # A search of the raw bytes is far quicker, but they may hold more than the chunk's cells.
        raw = bytes(chunk.buffers()[2] or b"")
        if any(m.encode() in raw and compute.match_substring(chunk, m).true_count for m in marks):
            return True
    return False


def _signs(column: Any) -> list[tuple[str, int, str]]:
    """The first cell of a mostly numeric column that needs ".", needs "," or allows both ("")."""
    codes, texts = TextCells(column).distinct()
    signs: dict[str, int] = {}
    lead = 0
    for code, text in enumerate(map(tidy, texts)):
        point, comma = (parse_number(text, mark) for mark in ".,")
        lead += 1 if point or comma else -1 if text else 0
        if point != comma:
            signs.setdefault("" if point and comma else "." if point else ",", code)
    if lead < 0:
        return []
    return [(mark, int((codes == code).argmax()), texts[code]) for mark, code in signs.items()]
