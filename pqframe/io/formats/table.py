"""A table before coding: what CSV, Parquet, .npy and data frames all become."""

from collections.abc import Sequence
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

    def numbers(self, decimal: str) -> None:
        return None

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        seen: dict[str, int] = {}
        codes = [seen.setdefault(as_text(value), len(seen)) for value in self.values]
        return np.array(codes, dtype=np.intp), list(seen)


class Table:
    """Columns by name. `decimal` is the decimal mark of numbers that are written as text."""

    def __init__(
        self,
        rows: Rows,
        names: Sequence[str] | None,
        columns: Sequence[Cells],
        *,
        decimal: str = ".",
        notes: Sequence[str] = (),
    ) -> None:
        self.rows, self.decimal, self.notes = rows, decimal, list(notes)
        self.named = names is not None
        names = positions(len(columns)) if names is None else [tidy(name) for name in names]
        self.columns: dict[str, Cells] = {}
        self._by_key: dict[str, list[str]] = {}
        for name, cells in zip(names, columns, strict=True):
            if name in self.columns:
                raise InputError(f"{rows.file}: two columns are named {quoted(name)}. Rename one")
            self.columns[name] = cells
            self._by_key.setdefault(name_key(name), []).append(name)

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
