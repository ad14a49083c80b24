"""A table before coding: what CSV, Parquet, .npy and data frames all become."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.dataset import listing, quoted
from pqframe.io.missing import Rows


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


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, list | tuple | dict | np.ndarray):
        raise InputError("its cells hold lists or records, not single values")
    return "" if value is None else str(value)


def tidy(text: str) -> str:
    """Remove the differences that nobody can see: spacing, and how accents are stored."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text))
    return " ".join(text.replace("\0", "").split())


def name_key(name: str) -> str:
    return tidy(name.replace("_", " ")).casefold()


def positions(count: int) -> list[str]:
    """The names of columns that have none."""
    return [str(number + 1) for number in range(count)]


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
