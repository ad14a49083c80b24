"""One column: deciding whether it holds numbers or categories, and reading it as either."""

from functools import cached_property

import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.numbers import (
    DATE,
    MISSING_NUMBER,
    MISSING_TEXT,
    TRUTH,
    Number,
    parse_number,
)
from pqframe.io.formats.rows import refuse_where
from pqframe.io.formats.table import Table
from pqframe.io.text import counted, listing, quoted, tidy

# More distinct numbers than this are measurements, whatever else is in their column.
FEW_NUMBERS = 10


class ColumnReader:
    """Works on the distinct texts of a column, and spreads the result over its rows."""

    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name = table, name
        self.cells = table.columns[name]
        self.title = f"column {quoted(name)}"

    @cached_property
    def _plain(self) -> np.ndarray | None:
        return self.cells.numbers(self.table.decimal)

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, list[str]]:
        try:
            codes, texts = self.cells.distinct()
        except InputError as error:
            where = f"{self.table.rows.file}, {self.title}"
            raise InputError(f"{where}: {error}. Leave it out with --drop") from None
        seen: dict[str, int] = {}
        merged = [seen.setdefault(tidy(text), len(seen)) for text in texts]
        return np.array(merged, dtype=np.intp)[codes], list(seen)

    @cached_property
    def _counts(self) -> dict[str, int]:
        """How many rows hold each text, leaving out those that could mark a gap."""
        codes, texts = self._distinct
        counts = zip(texts, np.bincount(codes, minlength=len(texts)).tolist(), strict=True)
        return {text: count for text, count in counts if text.lower() not in MISSING_NUMBER}

    @cached_property
    def _parsed(self) -> dict[str, Number]:
        parsed = ((text, parse_number(text, self.table.decimal)) for text in self._counts)
        return {text: number for text, number in parsed if number is not None}

    def _rows_with(self, texts: set[str]) -> np.ndarray:
        codes, distinct = self._distinct
        return np.array([text in texts for text in distinct], dtype=bool)[codes]

    def _text_at(self, row: int) -> str:
        codes, texts = self._distinct
        return texts[codes[row]]

    def is_empty(self) -> bool:
        if self._plain is not None:
            return bool(np.isnan(self._plain).all())
        return not self._counts

    def is_truth(self) -> bool:
        return self._plain is None and all(text.lower() in TRUTH for text in self._counts)

    def is_dates(self) -> bool:
        if self._plain is not None:
            return False
        dates = sum(count for text, count in self._counts.items() if DATE.fullmatch(text))
        return 2 * dates > sum(self._counts.values())

    def is_numeric(self) -> bool:
        """Meant as numbers, so that a word among them is a mistake and not a category."""
        if self._plain is not None:
            return True
        unit = self.unit()
        numbers = [text for text, number in self._parsed.items() if number.unit in (None, unit)]
        mostly = 2 * sum(self._counts[text] for text in numbers) >= sum(self._counts.values())
        values = {self._parsed[text].value for text in numbers}
        if unit is not None and not self._is_unit(unit, len(values)):
            return False
        return mostly or len(values) > max(FEW_NUMBERS, len(self._counts) - len(numbers))

    def _is_unit(self, unit: str, values: int) -> bool:
        """Tells 12 kg and 30 kg from codes such as 12A and 30B, 1st and 2nd, or 4G and 5G."""
        endings = {number.unit for number in self._parsed.values()} - {None}
        if values > FEW_NUMBERS:
            return len(endings) <= 2
        return not unit.isalpha() or all(text.endswith(f" {unit}") for text in self._counts)

    def unit(self) -> str | None:
        """What stands beside most of the numbers."""
        if self._plain is not None:
            return None
        rows: dict[str | None, int] = {None: 0}
        for text, number in self._parsed.items():
            rows[number.unit] = rows.get(number.unit, 0) + self._counts[text]
        return max(rows, key=rows.__getitem__)

    def numbers(self, unit: str | None, advice: str = "") -> np.ndarray:
        """Floats, with NaN for gaps. Any other word, or another unit, is an error."""
        values = self._plain
        if values is None or unit == "%":
            # A bare 0.12 among percentages may mean 12%.
            units = (unit,) if unit == "%" else (unit, None)
            known = {text: n.value for text, n in self._parsed.items() if n.unit in units}
            if self.is_truth():
                known = {text: TRUTH[text.lower()] for text in self._counts}
            strays = self._rows_with(self._counts.keys() - known.keys())
            refuse_where(
                self.table.rows, strays, self.title, lambda row: self._stray(row, unit, advice)
            )
            codes, texts = self._distinct
            values = np.array([known.get(text, np.nan) for text in texts], dtype=float)[codes]
        refuse_where(self.table.rows, np.isinf(values), self.title, "the value is infinite")
        return values

    def _stray(self, row: int, unit: str | None, advice: str) -> str:
        text, decimal = self._text_at(row), self.table.decimal
        other = "," if decimal == "." else "."
        if text not in self._parsed and parse_number(text, other):
            return f"{quoted(text)} is not a number with --decimal {decimal!r}. Correct either"
        wanted = f"a number in {quoted(unit)}" if unit else "a number"
        return f"{quoted(text)} is not {wanted}, but this column holds numbers{advice}"

    def levels(self) -> tuple[str, ...]:
        """The categories, sorted. NA is one of them among codes such as EU, or US and NL."""
        texts = self._distinct[1]
        levels = [text for text in texts if text.lower() not in MISSING_TEXT]
        codes = [text for text in levels if len(text) in (2, 3, 4) and text.isupper()]
        if "NA" in texts and len(codes) == len(levels) > 2:
            levels.append("NA")
        return tuple(sorted(levels))

    def codes(self, levels: tuple[str, ...], notes: list[str], outcome: str) -> np.ndarray:
        """Each row's position in `levels`: -1 for a gap, len(levels) for anything else."""
        codes, texts = self._distinct
        places = self._places(levels)
        if unseen := {text for text, p in zip(texts, places, strict=True) if p == len(levels)}:
            rows = counted(int(self._rows_with(unseen).sum()), "row")
            notes.append(
                f"Column {quoted(self.name)} has values that the fit never saw, in {rows}: "
                f"{listing(sorted(unseen), 5)}. {outcome}"
            )
        return np.array(places, dtype=np.intp)[codes]

    def labels(self, levels: tuple[str, ...]) -> np.ndarray:
        """Each row's text, spelt as in `levels` where it is one of them, and empty for a gap."""
        codes, texts = self._distinct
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
            if places[index] < 0 and text.lower() not in MISSING_TEXT:
                places[index] = alike.get(_level_key(text), len(levels))
        return places


def _level_key(text: str) -> str:
    """Spreadsheets turn true into TRUE and 01234 into 1234, and pandas turns 3 into 3.0."""
    whole = text.removesuffix(".0")
    return whole.lstrip("0") if whole.isdigit() else text.casefold()
