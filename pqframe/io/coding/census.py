"""What a column holds, judged from how often each of its texts occurs."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import attrs

from pqframe.io.formats.dates import DATE
from pqframe.io.formats.numbers import MISSING_NUMBER, MISSING_TEXT, TRUTH, Number, parse_number
from pqframe.io.text import quoted

# More distinct numbers than this are measurements, whatever else is in their column.
FEW_NUMBERS = 10


@attrs.frozen
class GapSpellings:
    """What marks a missing value: the usual spellings, or else an empty cell and those `given`."""

    given: tuple[str, ...] | None = None

    def in_text(self, text: str) -> bool:
        if self.given is None:
            return text.lower() in MISSING_TEXT
        return not text or text in self.given

    def in_numbers(self, text: str) -> bool:
        return text.lower() in MISSING_NUMBER if self.given is None else self.in_text(text)

    def numbers(self, decimal: str) -> list[float]:
        """Such as -999, which a file may also spell -999.0."""
        parsed = (parse_number(text, decimal) for text in self.given or ())
        return [number.value for number in parsed if number and number.unit is None]


class Census:
    def __init__(self, texts: Mapping[str, int], decimal: str, gaps: GapSpellings) -> None:
        self.texts, self._decimal, self._gaps = texts, decimal, gaps

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many rows hold each text, leaving out those that could mark a gap."""
        counts = {text: n for text, n in self.texts.items() if not self._gaps.in_numbers(text)}
        if marks := {Number(value, None) for value in self._gaps.numbers(self._decimal)}:
            return {t: n for t, n in counts.items() if parse_number(t, self._decimal) not in marks}
        return counts

    @cached_property
    def parsed(self) -> dict[str, Number]:
        parsed = ((text, parse_number(text, self._decimal)) for text in self.counts)
        return {text: number for text, number in parsed if number is not None}

    def is_truth(self) -> bool:
        return all(text.lower() in TRUTH for text in self.counts)

    def is_dates(self) -> bool:
        dates = sum(count for text, count in self.counts.items() if DATE.fullmatch(text))
        return 2 * dates > sum(self.counts.values())

    def is_numeric(self) -> bool:
        """Meant as numbers, so that a word among them is a mistake and not a category."""
        unit = self.unit()
        numbers = [text for text, number in self.parsed.items() if number.unit in (None, unit)]
        mostly = 2 * sum(self.counts[text] for text in numbers) >= sum(self.counts.values())
        values = {self.parsed[text].value for text in numbers}
        if unit is not None and not self._is_unit(unit, len(values)):
            return False
        return mostly or len(values) > max(FEW_NUMBERS, len(self.counts) - len(numbers))

    def _is_unit(self, unit: str, values: int) -> bool:
        """Tells 12 kg and 30 kg from codes such as 12A and 30B, 1st and 2nd, or 4G and 5G."""
        endings = {number.unit for number in self.parsed.values()} - {None}
        if values > FEW_NUMBERS:
            return len(endings) <= 2
        return not unit.isalpha() or all(text.endswith(f" {unit}") for text in self.counts)

    def is_scale(self) -> bool:
        """A few whole numbers and words that recur, such as 0, 1, 2 and 3+."""
        words = [text for text in self.counts if text not in self.parsed]
        recur = all(self.counts[word] > 1 and not word.startswith("#") for word in words)
        whole = all(number.value.is_integer() for number in self.parsed.values())
        return bool(words) and recur and whole and 0 < len(self.parsed) <= FEW_NUMBERS

    def unit(self) -> str | None:
        """What stands beside most of the numbers."""
        rows: dict[str | None, int] = {None: 0}
        for text, number in self.parsed.items():
            rows[number.unit] = rows.get(number.unit, 0) + self.counts[text]
        return max(rows, key=rows.__getitem__)

    def levels(self) -> tuple[str, ...]:
        """The categories, sorted. NA is one of them among codes such as EU, or US and NL."""
        levels = [text for text in self.texts if not self._gaps.in_text(text)]
        codes = [text for text in levels if len(text) in (2, 3, 4) and text.isupper()]
        if self._gaps.given is None and "NA" in self.texts and len(codes) == len(levels) > 2:
            levels.append("NA")
        return tuple(sorted(levels))

    def labels(self) -> tuple[tuple[str, ...], list[str]]:
        """The classes, and notes. Labels that differ only in case take the first spelling."""
        spellings: dict[str, str] = {}
        notes = []
        for level in self.levels():
            if (first := spellings.setdefault(level.casefold(), level)) != level:
                if len(level) == 1:  # letters to be recognised, or grades
                    return self.levels(), []
                notes.append(f"Read the label {quoted(level)} as {quoted(first)}.")
        return tuple(spellings.values()), notes


def lookalikes(levels: Iterable[str]) -> tuple[str, str] | None:
    """Two levels that differ only by case or spaces."""
    spellings: dict[str, str] = {}
    for level in levels:
        if (other := spellings.setdefault(level.casefold().replace(" ", ""), level)) != level:
            return other, level
    return None
