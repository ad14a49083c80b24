"""The data rows of a file, and errors that point at them."""

from collections.abc import Callable

import attrs
import numpy as np

from pqframe.errors import InputError

_MOST_PLACES = 5


@attrs.frozen
class Rows:
    """The data rows of a file, and how a message names one of them."""

    file: str
    count: int
    lines: np.ndarray | None = None
    #: For rows from several files, those of each.
    parts: tuple["Rows", ...] = ()

    def place(self, row: int) -> str:
        if self.parts:
            part, row = self._locate(row)
            return f"{part.place(row)} of {part.file}"
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def error(self, row: int, column: str, cause: str) -> InputError:
        if self.parts:
            part, row = self._locate(row)
            return part.error(row, column, cause)
        place = self.place(row) + ("" if self.lines is None else f" (data row {row + 1})")
        return InputError(f"{self.file}, {place}, {column}: {cause}")

    def _locate(self, row: int) -> tuple["Rows", int]:
        for part in self.parts:
            if row < part.count:
                break
            row -= part.count
        return part, row


def refuse_where(
    rows: Rows, wrong: np.ndarray, column: str, cause: Callable[[int], str] | str
) -> None:
    """Raise for the first row that is flagged `wrong`, if any, and point at the others."""
    if wrong.any():
        first, *others = np.flatnonzero(wrong)[: _MOST_PLACES + 1].tolist()
        message = cause if isinstance(cause, str) else cause(first)
        if others:
            rest = int(wrong.sum()) - 1 - len(others)
            message += f". Likewise {', '.join(map(rows.place, others))}"
            message += f" and {rest:,} more" if rest else ""
        raise rows.error(first, column, message)
