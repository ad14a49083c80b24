"""What a block of rows says about each column, in a form that merges with another block's.

Its size does not grow with the rows, and how they are cut into blocks does not change it.
"""

from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.coding.columns import ColumnReader
from pqframe.io.formats.dates import DATE
from pqframe.io.formats.numbers import TRUTH
from pqframe.io.schema import DATE_ORDERS
from pqframe.io.text import listing

# A column with more different texts is no set of categories, unless the user says so.
MAX_LEVELS = 10_000
# Enough of a column's smallest numbers to tell whether they repeat.
_SMALLEST = 1000
_MOST_UNITS = 8

Key = TypeVar("Key")


@attrs.frozen
class Moments:
    """Of one or more numbers. `smallest` has the count of each of the least, if all are whole."""

    count: int
    mean: float
    low: float
    high: float
    smallest: Mapping[float, int] | None

    @classmethod
    def of(cls, values: np.ndarray, counts: np.ndarray | None = None) -> "Moments":
        count = values.size if counts is None else int(counts.sum())
        low, high = float(values.min()), float(values.max())
        with np.errstate(invalid="ignore"):  # the coding refuses infinities, and names their rows
            mean = float((values * ((1 if counts is None else counts) / count)).sum())
        smallest = None
        if (values == np.floor(values)).all():
            distinct, tally = np.unique(values, return_counts=True)
            if counts is not None:
                tally = np.bincount(np.searchsorted(distinct, values), counts).astype(int)
            smallest = dict(
                zip(distinct[:_SMALLEST].tolist(), tally[:_SMALLEST].tolist(), strict=True)
            )
        return cls(count, mean, low, high, smallest)

    def merged(self, other: "Moments") -> "Moments":
        count, smallest = self.count + other.count, None
        if self.smallest is not None and other.smallest is not None:
            smallest = dict(sorted(_added(self.smallest, other.smallest).items())[:_SMALLEST])
        mean = self.mean * (self.count / count) + other.mean * (other.count / count)
        return Moments(count, mean, min(self.low, other.low), max(self.high, other.high), smallest)


@attrs.frozen(kw_only=True)
class ColumnSummary:
    #: The rows that hold something other than a spelling of a gap.
    present: int
    #: The rows with each text, gaps too. None if there are too many texts.
    texts: Mapping[str, int] | None
    #: The numbers by their unit, and the dates by the order that reads them.
    numbers: Mapping[str | None, Moments]
    dates: Mapping[str, Moments]
    #: The rows that look like dates.
    dated: int
    #: The source or the user says that these are categories.
    categorical: bool
    respaced: tuple[str, str] | None

    def merged(self, other: "ColumnSummary") -> "ColumnSummary":
        texts, categorical = None, self.categorical or other.categorical
        if self.texts is not None and other.texts is not None:
            texts = _added(self.texts, other.texts)
        return ColumnSummary(
            present=self.present + other.present,
            texts=texts if categorical or len(texts or ()) <= MAX_LEVELS else None,
            numbers=_merged(self.numbers, other.numbers),
            dates=_merged(self.dates, other.dates),
            dated=self.dated + other.dated,
            categorical=categorical,
            respaced=min(filter(None, (self.respaced, other.respaced)), default=None),
        )


@attrs.frozen(kw_only=True)
class Summary:
    file: str
    names: tuple[str, ...]
    named: bool
    decimal: str
    special: Mapping[str, tuple[str, ...]]
    #: The rows that the features were judged on, and those that lack a target, weight or the like.
    rows: int
    incomplete: int
    features: Mapping[str, ColumnSummary]
    #: Of a single target, over all rows.
    target: ColumnSummary | None

    def merged(self, other: "Summary") -> "Summary":
        if differing := set(self.names) ^ set(other.names):
            raise InputError(
                f"{self.file} and {other.file} differ in the columns {listing(sorted(differing))}"
            )
        return attrs.evolve(
            self,
            decimal="," if "," in (self.decimal, other.decimal) else ".",
            rows=self.rows + other.rows,
            incomplete=self.incomplete + other.incomplete,
            features={name: s.merged(other.features[name]) for name, s in self.features.items()},
            target=self.target and other.target and self.target.merged(other.target),
        )


def summarise_column(
    reader: ColumnReader, forced: bool, short_years: bool = False
) -> ColumnSummary:
    categorical = forced or reader.cells.categorical
    numbers: dict[str | None, Moments] = {}
    dates: dict[str, Moments] = {}
    dated, is_few = 0, True
    if reader.plain is not None:
        values = reader.plain[reader.judged]
        values = values[~np.isnan(values)]
        present = values.size
        numbers = {None: Moments.of(values)} if present else {}
        # Another block may hold words, and these numbers would then be levels.
        is_few = all(np.unique(v).size <= MAX_LEVELS for v in (values[: 2 * MAX_LEVELS], values))
    else:
        present = sum(reader.census.counts.values())
        if not categorical:
            dates, dated = _dates(reader, short_years)
            numbers = _numbers(reader) if dated < present else {}
    has_texts = categorical or (is_few and len(reader.census.texts) <= MAX_LEVELS)
    return ColumnSummary(
        present=present,
        texts=reader.census.texts if has_texts else None,
        numbers=numbers,
        dates=dates,
        dated=dated,
        categorical=categorical,
        respaced=reader.respaced if has_texts else None,
    )


def _numbers(reader: ColumnReader) -> dict[str | None, Moments]:
    census = reader.census
    by_unit: dict[str | None, dict[str, float]] = {}
    for text, number in census.parsed.items():
        by_unit.setdefault(number.unit, {})[text] = number.value
    if census.counts and census.is_truth():
        by_unit[None] = {text: TRUTH[text.lower()] for text in census.counts}
    # Codes such as 3fa and 7bc have endings without number, and none of them is a unit.
    usual = sorted(by_unit, key=lambda unit: -len(by_unit[unit]))[:_MOST_UNITS]
    return {unit: _moments(by_unit[unit], census.counts) for unit in usual}


def _dates(reader: ColumnReader, short_years: bool) -> tuple[dict[str, Moments], int]:
    counts = reader.census.counts
    plain = reader.dates_in("ymd", short_years=short_years)
    if len(plain) == len(counts) and not any(text[1:3].count(".") for text in plain):
        return dict.fromkeys(DATE_ORDERS, _moments(plain, counts)) if plain else {}, sum(
            counts.values()
        )
    if not (dated := sum(count for text, count in counts.items() if DATE.fullmatch(text))):
        return {}, 0
    read = {order: reader.dates_in(order, short_years=short_years) for order in ("dmy", "mdy")}
    read["ymd"] = plain
    return {order: _moments(days, counts) for order, days in read.items() if days}, dated


def _moments(values: Mapping[str, float], counts: Mapping[str, int]) -> Moments:
    return Moments.of(np.array(list(values.values())), np.array([counts[text] for text in values]))


def _added(first: Mapping[Key, int], second: Mapping[Key, int]) -> dict[Key, int]:
    return dict(Counter(first) + Counter(second))


def _merged(first: Mapping[Key, Moments], second: Mapping[Key, Moments]) -> dict[Key, Moments]:
    both = {key: first[key].merged(second[key]) for key in first if key in second}
    return {**first, **second, **both}
