"""A table before coding: what CSV, Parquet, .npy and data frames all become."""

import copy
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, Protocol

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.rows import Rows
from pqframe.io.text import as_text, listing, name_key, positions, quoted, tidy


class Cells(Protocol):
    """One column."""

    @property
    def categorical(self) -> bool:
        """The source says that the values are categories, even if they look like numbers."""

    def numbers(self, decimal: str) -> np.ndarray | None:
        """The fast path: floats with NaN for gaps, or None if the text needs a closer look."""

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        """Each row's position in a list of texts, and that list. A gap is the empty text."""


@attrs.frozen
class NumberCells:
    values: np.ndarray
    categorical = False

    def numbers(self, decimal: str) -> np.ndarray:
        return self.values.astype(np.float64, copy=False)

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        values, codes = np.unique(self.values, return_inverse=True)
        return codes, [as_text(value) for value in values.tolist()]


@attrs.frozen
class ObjectCells:
    values: Sequence[Any]
    categorical: bool = False

    def numbers(self, decimal: str) -> np.ndarray | None:
        """Numbers that are objects have no decimal mark to misread."""
        if all(value is None or type(value) in (int, float, Decimal) for value in self.values):
            with suppress(OverflowError, ValueError):
                return np.array(self.values, dtype=float)
        return None

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        seen: dict[str, int] = {}
        codes = [seen.setdefault(as_text(value), len(seen)) for value in self.values]
        return np.array(codes, dtype=np.intp), list(seen)


@attrs.frozen
class CodedCells:
    """Each row's position in `values`, which are few; -1 for a gap."""

    codes: np.ndarray
    values: Cells
    categorical: bool = False

    def numbers(self, decimal: str) -> np.ndarray | None:
        numbers = self.values.numbers(decimal)
        return None if numbers is None else np.append(numbers, np.nan)[self.codes]

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        places, texts = self.values.distinct()
        return np.append(places, len(texts))[self.codes], [*texts, ""]


@attrs.frozen
class MomentCells:
    """NumPy's datetime64, spelt as Python spells a date or a datetime."""

    values: np.ndarray
    categorical = False

    def numbers(self, decimal: str) -> None:
        return None

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        moments, codes = np.unique(self.values, return_inverse=True)
        whole_days = np.datetime_data(moments.dtype)[0] in ("Y", "M", "W", "D")
        spelt = moments.astype("datetime64[D]" if whole_days else "datetime64[us]").tolist()
        return codes, list(map(as_text, spelt))


@attrs.frozen
class ChainedCells:
    """One column of several files."""

    parts: Sequence[Cells]

    @property
    def categorical(self) -> bool:
        return any(part.categorical for part in self.parts)

    def numbers(self, decimal: str) -> np.ndarray | None:
        found = []
        for part in self.parts:
            if (numbers := part.numbers(decimal)) is None:
                return None
            found.append(numbers)
        return np.concatenate(found)

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        seen: dict[str, int] = {}
        found = [np.zeros(0, dtype=np.intp)]
        for codes, texts in (part.distinct() for part in self.parts):
            places = [seen.setdefault(text, len(seen)) for text in texts]
            found.append(np.array(places, dtype=np.intp)[codes])
        return np.concatenate(found), list(seen)


class Table:
    """Columns by name.

    `decimal` is the decimal mark of numbers that are written as text. `index` names the columns
    that hold a frame's row index. `problems` are faults that did not stop the reading, for the
    coding to report with its own. `units_row` is the error for a first row that looks like units.
    """

    def __init__(
        self,
        rows: Rows,
        names: Sequence[str] | None,
        columns: Sequence[Cells],
        *,
        decimal: str = ".",
        notes: Sequence[str] = (),
        index: Sequence[str] = (),
        problems: Sequence[str] = (),
        units_row: str | None = None,
    ) -> None:
        self.rows, self.decimal, self.notes = rows, decimal, list(notes)
        self.index, self.problems = list(map(tidy, index)), list(problems)
        self.units_row = units_row
        self.named = names is not None
        names = positions(len(columns)) if names is None else [tidy(name) for name in names]
        self.columns: dict[str, Cells] = {}
        self._by_key: dict[str, list[str]] = {}
        for name, cells in zip(names, columns, strict=True):
            if name in self.columns:
                self.problems.append(
                    f"{rows.file}: two columns are named {quoted(name)}. Rename one"
                )
                continue
            self.columns[name] = cells
            self._by_key.setdefault(name_key(name), []).append(name)

    def with_index(self, names: Sequence[str]) -> "Table":
        """The same table, where these columns too only identify the rows."""
        table = copy.copy(self)
        table.index = [*self.index, *names]
        return table

    def find(self, wanted: str) -> str | None:
        """The column with this name, or else the only one that differs in case or spacing."""
        if wanted in self.columns:
            return wanted
        if wanted == "last" and not self.named:
            return str(len(self.columns))
        alike = self._by_key.get(name_key(wanted), [])
        if len(alike) > 1:
            raise InputError(f"{self.rows.file}: {quoted(wanted)} could be {listing(alike)}")
        return alike[0] if alike else None

    def describe_columns(self) -> str:
        if self.named:
            return f"The columns are {listing(self.columns, 20)}"
        return f"The columns have no names: give a number from 1 to {len(self.columns)}, or 'last'"
