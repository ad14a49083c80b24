"""CSV that is safe to open in a spreadsheet."""

import re
from collections.abc import Iterable
from typing import Any

from pqframe.io.text import as_text

# A signed number or a lone sign is a common label, and no formula.
_FORMULA = re.compile(r"(?![-+](\d+\.?\d*|\.\d+)?\Z)\s*[-+=@\uff0b\uff0d\uff1d\uff20]|[\t\r]")
# In many countries a spreadsheet splits at semicolons, which the csv module would not quote.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def csv_cell(value: Any) -> str:
    """Numbers read back exactly. Text that would run as a formula gets an apostrophe in front."""
    if not isinstance(value, str):
        return as_text(value)
    text = "'" + value if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def csv_line(values: Iterable[Any]) -> str:
    # Readers skip a blank line, so one empty cell is written in quotes.
    return (",".join(map(csv_cell, values)) or '""') + "\n"
