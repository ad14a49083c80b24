"""Text in columns, safe for a terminal. The command line needs this before it loads NumPy."""

import unicodedata
from collections.abc import Sequence

_JOINERS = "\u200c\u200d"  # not "printable", but part of Persian words and of emoji


def printable(text: str) -> str:
    """Text from a file, with anything that a terminal would obey written as an escape."""
    return "".join(
        c if c.isprintable() or c in _JOINERS else c.encode("unicode_escape").decode() for c in text
    )


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (c for c in text if not unicodedata.combining(c))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in visible)


def table(rows: Sequence[Sequence[str]], align: str, indent: str = "", gap: int = 2) -> list[str]:
    """Lines with the cells in columns. `align` has a < or > for each column."""
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, side: str, width: int) -> str:
        return format(cell, f"{side}{width + len(cell) - _width(cell)}")

    return [indent + (" " * gap).join(map(padded, row, align, widths)) for row in cells]


def figure(value: float, digits: int = 4) -> str:
    """To so many digits, and with an exponent only if it is very large or small."""
    if value != value:
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".removesuffix(".") if value else "0"


def shortened(text: str, most: int) -> str:
    """Without its middle, since a feature's level comes last."""
    if len(text) <= most:
        return text
    head = (most - 3) // 2
    return f"{text[:head]}...{text[head + 3 - most :]}"
