"""The data rows of a file, and errors that point at them."""

from collections.abc import Callable

import attrs
import numpy as np

from pqframe.errors import InputError


@attrs.frozen
class Rows:
    """The data rows of a file, and how a message names one of them."""

    file: str
    count: int
    lines: np.ndarray | None = None

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def error(self, row: int, column: str, cause: str) -> InputError:
        place = self.place(row) + ("" if self.lines is None else f" (data row {row + 1})")
        return InputError(f"{self.file}, {place}, {column}: {cause}")


def refuse_where(
    rows: Rows, wrong: np.ndarray, column: str, cause: Callable[[int], str] | str
) -> None:
    """Raise for the first row that is flagged `wrong`, if any."""
    if wrong.any():
        row = int(wrong.argmax())
        raise rows.error(row, column, cause if isinstance(cause, str) else cause(row))
