"""One column: deciding whether it holds numbers or categories, and reading it as either."""

from collections.abc import Callable, Set
from functools import cached_property

import numpy as np

from pqframe.errors import InputError
from pqframe.io.coding.census import Census, GapSpellings
from pqframe.io.formats.dates import parse_date
from pqframe.io.formats.numbers import (
    TRUTH,
    parse_number,
)
from pqframe.io.formats.rows import refuse_where
from pqframe.io.formats.table import Table
from pqframe.io.text import counted, listing, quoted, tidy


class ColumnReader:
    """Works on the distinct texts of a column, and spreads the result over its rows.

    With `judged`, a flag for each row, the other rows have no say in what the column holds.
    """

    def __init__(
        self, table: Table, name: str, gaps: GapSpellings, judged: np.ndarray | None = None
    ) -> None:
        self.table, self.name, self.gaps = table, name, gaps
        self.judged = slice(None) if judged is None or judged.all() else judged
        self.cells = table.columns[name]
        self.title = f"column {quoted(name)}"

    @cached_property
    def plain(self) -> np.ndarray | None:
        """The numbers, if the column holds nothing else."""
        values = self.cells.numbers(self.table.decimal)
        if values is None or self.gaps.given is None:
            return values
        absent = np.isnan(values)
        if absent.any() and self._rows_with(self.census.counts.keys())[absent].any():
            return None  # a usual spelling of a gap, which is now a word
        return np.where(np.isin(values, self.gaps.numbers(self.table.decimal)), np.nan, values)

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, list[str], tuple[str, str] | None]:
        try:
            codes, texts = self.cells.distinct()
        except InputError as error:
            where = f"{self.table.rows.file}, {self.title}"
            raise InputError(f"{where}: {error}. Leave it out with --drop") from None
        seen: dict[str, int] = {}
        merged = [seen.setdefault(tidy(text), len(seen)) for text in texts]
        respaced = _respaced(texts, merged) if len(seen) < len(texts) else None
        return np.array(merged, dtype=np.int32)[codes], list(seen), respaced

    @property
    def respaced(self) -> tuple[str, str] | None:
        """Two spellings that are read as one, since they differ only by spaces."""
        return self._distinct[2]

    @cached_property
    def census(self) -> Census:
        codes, texts, _ = self._distinct
        counts = np.bincount(codes[self.judged], minlength=len(texts)).tolist()
        found = {text: count for text, count in zip(texts, counts, strict=True) if count}
        return Census(found, self.table.decimal, self.gaps)

    def _rows_with(self, texts: Set[str]) -> np.ndarray:
        codes, distinct, _ = self._distinct
        return np.array([text in texts for text in distinct], dtype=bool)[codes]

    def _text_at(self, row: int) -> str:
        codes, texts, _ = self._distinct
        return texts[codes[row]]

    def is_empty(self) -> bool:
        if self.plain is not None:
            return bool(np.isnan(self.plain).all())
        return not self.census.counts

    def present(self, as_text: bool) -> np.ndarray:
        """A flag for each row that has a value."""
        if as_text or not self.is_numeric():
            return self._rows_with(set(self.census.levels()))
        return (
            self._rows_with(self.census.counts.keys())
            if self.plain is None
            else ~np.isnan(self.plain)
        )

    def is_truth(self) -> bool:
        return self.plain is None and self.census.is_truth()

    def is_dates(self) -> bool:
        return self.plain is None and self.census.is_dates()

    def is_numeric(self) -> bool:
        return self.plain is not None or self.census.is_numeric()

    def unit(self) -> str | None:
        return None if self.plain is not None else self.census.unit()

    def numbers(self, unit: str | None, advice: str = "") -> np.ndarray:
        """Floats, with NaN for gaps. Any other word, or another unit, is an error."""
        values = self.plain
        if values is None or unit == "%":
            # A bare 0.12 among percentages may mean 12%.
            units = (unit,) if unit == "%" else (unit, None)
            known = {text: n.value for text, n in self.census.parsed.items() if n.unit in units}
            if self.is_truth():
                known = {text: TRUTH[text.lower()] for text in self.census.counts}
            values = self._spread(known, lambda text: self._stray(text, unit, advice))
        refuse_where(self.table.rows, np.isinf(values), self.title, "the value is infinite")
        return values

    def _stray(self, text: str, unit: str | None, advice: str) -> str:
        decimal = self.table.decimal
        other = "," if decimal == "." else "."
        if text not in self.census.parsed and parse_number(text, other):
            return f"{quoted(text)} is not a number with --decimal {decimal!r}. Correct either"
        wanted = f"a number in {quoted(unit)}" if unit else "a number"
        return f"{quoted(text)} is not {wanted}, but this column holds numbers{advice}"

    def days(self, order: str) -> np.ndarray:
        """Dates as days since 1970, with NaN for gaps. Anything else is an error."""
        known = self.dates_in(order, short_years=order != "ymd")
        if order == "ymd" and len(known) < len(self.census.counts):
            # The fit saw no order, so this column has to show its own.
            tried = [self.dates_in(other) for other in ("dmy", "mdy")]
            whole = [dates for dates in tried if len(dates) == len(self.census.counts)]
            if whole and whole[0] == whole[-1]:
                known = whole[0]
        example = {"ymd": "2024-01-31", "dmy": "31/01/2024", "mdy": "01/31/2024"}[order]
        return self._spread(
            known,
            lambda text: (
                f"{quoted(text)} is not a date such as {example}, but this column holds dates"
            ),
        )

    def dates_in(self, order: str, *, short_years: bool = False) -> dict[str, float]:
        """The texts that are dates in this order."""
        parsed = ((t, parse_date(t, order, short_years=short_years)) for t in self.census.counts)
        return {text: days for text, days in parsed if days is not None}

    def _spread(self, known: dict[str, float], cause: Callable[[str], str]) -> np.ndarray:
        if len(known) < len(self.census.counts):
            strays = self._rows_with(self.census.counts.keys() - known.keys())
            if strays[0] and self.table.units_row:
                raise InputError(self.table.units_row)
            refuse_where(self.table.rows, strays, self.title, lambda row: cause(self._text_at(row)))
        codes, texts, _ = self._distinct
        return np.array([known.get(text, np.nan) for text in texts], dtype=float)[codes]

    def codes(self, levels: tuple[str, ...], notes: list[str], outcome: str) -> np.ndarray:
        """Each row's position in `levels`: -1 for a gap, len(levels) for anything else."""
        codes, texts, _ = self._distinct
        places = self._places(levels)
        if unseen := {text for text, p in zip(texts, places, strict=True) if p == len(levels)}:
            rows = counted(int(self._rows_with(unseen).sum()), "row")
            notes.append(
                f"Column {quoted(self.name)} has values that the fit never saw, in {rows}: "
                f"{listing(sorted(unseen), 5)}. {outcome}"
            )
        return np.array(places, dtype=np.min_scalar_type(-2 - len(levels)))[codes]

    def labels(self, levels: tuple[str, ...]) -> np.ndarray:
        """Each row's text, spelt as in `levels` where it is one of them, and empty for a gap."""
        codes, texts, _ = self._distinct
        spelt = [
            "" if place < 0 else levels[place] if place < len(levels) else text
            for text, place in zip(texts, self._places(levels), strict=True)
        ]
        # Fixed-width text would give every row the room of the longest.
        return np.array(spelt, dtype=str if max(map(len, spelt)) <= 64 else object)[codes]

    def _places(self, levels: tuple[str, ...]) -> list[int]:
        exact = {level: place for place, level in enumerate(levels)}
        texts = self._distinct[1]
        places = [exact.get(text, -1) for text in texts]
        if -1 not in places:
            return places
        alike: dict[str, int] = {}
        for place, key in enumerate(map(_level_key, levels)):
            alike[key] = len(levels) if key in alike else place
        for index, text in enumerate(texts):
            if places[index] < 0 and not self.gaps.in_text(text):
                places[index] = alike.get(_level_key(text), len(levels))
        return places


def _respaced(texts: list[str], merged: list[int]) -> tuple[str, str] | None:
    first: dict[int, str] = {}
    for text, code in zip(texts, merged, strict=True):
        other = first.setdefault(code, text)
        if other != text and text.strip() and other.split() == text.split():
            return min(other, text), max(other, text)
    return None


def _level_key(text: str) -> str:
    """Spreadsheets turn true into TRUE and 01234 into 1234, and pandas turns 3 into 3.0."""
    whole = text.removesuffix(".0")
    return whole.lstrip("0") if whole.isdigit() else text.casefold()
