"""From the summary of all rows to the schema, and the decisions made on the way. No row is seen."""

import math
import re
from collections import Counter
from typing import NamedTuple

import attrs

from pqframe.errors import InputError
from pqframe.io.coding.census import Census, GapSpellings
from pqframe.io.coding.features import ID_ROWS, date_serials, doubts, near_levels, stray_marks
from pqframe.io.coding.policy import Decision, Policy
from pqframe.io.coding.roles import recorded_roles, unused_columns
from pqframe.io.coding.summary import MAX_LEVELS, ColumnSummary, Moments, Summary
from pqframe.io.coding.tables import no_features_error
from pqframe.io.options import Options
from pqframe.io.schema import Column, Schema
from pqframe.io.text import as_text, counted, listing, name_key, quoted

# What each kind of decision says before its columns, and its switch.
_WORDING = {
    "empty": ("Left out as empty", ""),
    "constant": ("Left out as constant", "--keep-constant"),
    "id": ("Left out as IDs or free text", "--keep-ids"),
    "too many levels": (f"Left out, with over {MAX_LEVELS:,} different texts", "--categorical"),
    "dates dropped": ("Left out as dates", "--dates"),
    "dates unclear": (
        "Left out as dates whose order or century is unclear",
        "--dates dmy or --dates mdy",
    ),
    "dates": ("Read dates as days since 1970", "--dates"),
    "unit": ("Read numbers without their unit", "--categorical"),
    "scale": ("Read a few numbers among words as categories", "--na-values"),
    "filled": ("Filled missing numbers with the mean, and added an indicator", "--missing"),
    "missing level": ("Made a missing category a level", "--missing"),
    "mean": ("Filled missing values with the mean or the most common level", "--missing"),
    "case": ("Merged levels that differ only by case", "--keep-case"),
    "two levels": ("Gave one coefficient to columns of two levels", "--all-levels"),
}
_ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|key|uuid)|^(index|row|row.?names?|no\.?|unnamed: \d+))$|[a-z]I[dD]$"
)
_NUMBERING_NAME = re.compile(r"(?i:[\W_](no|nr|num|number))$|[a-z](No|Number)$")
_TREND_NAME = re.compile(r"(?i)time|year|month|week|day|hour|period|age$|dose|^[tx]\d*$")
# Of different values among the rows, above which a text column names rows and not categories.
_ID_SHARE = 0.9


class Coding(NamedTuple):
    schema: Schema
    decisions: tuple[Decision, ...]


class Verdict(NamedTuple):
    """A column's coding, or None if it is left out; kinds of decision; and remarks in full."""

    column: Column | None
    kinds: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


@attrs.frozen
class Judge:
    """Decides about one column at a time, of a table with `rows` complete rows."""

    rows: int
    decimal: str
    options: Options
    policy: Policy

    def verdict(self, name: str, summary: ColumnSummary) -> Verdict:
        census = self._census(summary)
        if not summary.present:
            return Verdict(None, ("empty",))
        if not summary.categorical:
            if 2 * summary.dated > summary.present:
                return self._dates(name, summary)
            if self._is_numeric(summary) or (census and census.is_truth()):
                if census is None or not census.is_scale():
                    return self._numbers(name, summary)
                verdict = self._levels(name, summary, census)
                return verdict._replace(kinds=("scale",) * bool(verdict.column) + verdict.kinds)
        if census is None:
            return Verdict(None, ("too many levels",))
        return self._levels(name, summary, census)

    def labels(self, name: str, summary: ColumnSummary) -> tuple[tuple[str, ...] | None, list[str]]:
        """The classes of a target, or None for numbers; and remarks."""
        if not summary.present:
            raise InputError(f"The target {quoted(name)} has no values")
        if not summary.categorical and self._is_numeric(summary):
            return None, []
        if (census := self._census(summary)) is None:
            raise InputError(f"The target {quoted(name)} holds over {MAX_LEVELS:,} different texts")
        labels, remarks = census.labels()
        return labels, [*remarks, *stray_marks(name, labels)]

    def _census(self, summary: ColumnSummary) -> Census | None:
        if summary.texts is None:
            return None
        return Census(summary.texts, self.decimal, GapSpellings(self.options.na_values))

    def _is_numeric(self, summary: ColumnSummary) -> bool:
        if census := self._census(summary):
            return census.is_numeric()
        moments = _unit_and_moments(summary)[1] if summary.numbers else None
        return moments is not None and 2 * moments.count >= summary.present

    def _dates(self, name: str, summary: ColumnSummary) -> Verdict:
        if self.policy.dates == "drop":
            return Verdict(None, ("dates dropped",))
        orders = [self.policy.dates] if self.policy.orders_dates else ["ymd", "dmy", "mdy"]
        read = {order: summary.dates[order] for order in orders if order in summary.dates}
        most = max((moments.count for moments in read.values()), default=0)
        best = [order for order, moments in read.items() if moments.count == most]
        if 2 * most <= summary.dated or (best == ["dmy", "mdy"] and read["dmy"] != read["mdy"]):
            return Verdict(None, ("dates unclear",))
        return self._quantity(Column(name, dates=best[0]), summary, read[best[0]], ("dates",))

    def _numbers(self, name: str, summary: ColumnSummary) -> Verdict:
        unit, moments = _unit_and_moments(summary)
        column = Column(name, unit=unit)
        if moments.count < summary.present or not math.isfinite(moments.mean):
            return Verdict(column)  # coding the rows names the cells at fault
        if unit is None and not self.policy.keep_ids and _is_id(name, moments):
            return Verdict(None, ("id",))
        verdict = self._quantity(column, summary, moments, ("unit",) * bool(unit))
        many_whole = moments.smallest is not None and moments.count >= ID_ROWS
        serials = date_serials(name, moments.low, moments.high, many_whole)
        return verdict if unit else verdict._replace(remarks=tuple(serials))

    def _quantity(
        self, column: Column, summary: ColumnSummary, moments: Moments, kinds: tuple[str, ...]
    ) -> Verdict:
        has_gaps = summary.present < self.rows
        indicator = has_gaps and self.options.missing is None
        if (
            moments.low == moments.high
            and moments.count == summary.present
            and not self.policy.keep_constant
        ):
            if not indicator:
                return Verdict(None, ("constant",))
            # Only whether the value is there says anything.
            level = (
                min(census.counts) if (census := self._census(summary)) else as_text(moments.low)
            )
            column = Column(column.name, (level,), indicator=True, reference=True)
            return Verdict(column, ("missing level",))
        kinds += self._gap_kinds(has_gaps, "filled")
        return Verdict(attrs.evolve(column, fill=moments.mean, indicator=indicator), kinds)

    def _gap_kinds(self, has_gaps: bool, usual: str) -> tuple[str, ...]:
        return {None: (usual,), "mean": ("mean",)}.get(self.options.missing, ()) * has_gaps

    def _levels(self, name: str, summary: ColumnSummary, census: Census) -> Verdict:
        spelt = {level: census.texts[level] for level in census.levels()}
        counts = spelt if self.policy.keep_case else _without_case(spelt)
        levels, present = tuple(sorted(counts)), sum(counts.values())
        indicator = present < self.rows and self.options.missing is None
        if len(levels) + indicator == 1 and not self.policy.keep_constant:
            return Verdict(None, ("constant",))
        is_unique = len(levels) > _ID_SHARE * present and (
            present >= ID_ROWS or _ID_NAME.search(name)
        )
        is_forced = any(name_key(name) == name_key(given) for given in self.options.categorical)
        if is_unique and not (is_forced or self.policy.keep_ids):
            return Verdict(None, ("id",))
        reference = len(levels) + indicator == 2 and not self.policy.all_levels
        fill = None if indicator else max(levels, key=counts.__getitem__)
        kinds = ("case",) * (len(counts) < len(spelt)) + ("two levels",) * reference
        kinds += self._gap_kinds(present < self.rows, "missing level")
        remarks = [] if summary.categorical else list(doubts(name, levels, present))
        remarks += [*near_levels(name, levels, summary.respaced), *stray_marks(name, levels)]
        column = Column(name, levels, fill, indicator=indicator, reference=reference)
        return Verdict(column, kinds, tuple(remarks))


def decide(summary: Summary, options: Options, policy: Policy) -> Coding:
    judge = Judge(summary.rows, summary.decimal, options, policy)
    target_levels = None
    remarks: list[str] = []
    if summary.target is not None:
        target_levels, remarks = judge.labels(summary.special["target"][0], summary.target)
    if not summary.rows:
        raise InputError(
            f"{summary.file}: no row has a value in each of {listing(_needed(summary))}"
        )
    verdicts = {name: judge.verdict(name, column) for name, column in summary.features.items()}
    decisions = _row_decisions(summary)
    for kind, (words, switch) in _WORDING.items():
        if names := tuple(name for name, verdict in verdicts.items() if kind in verdict.kinds):
            end = "" if switch else "."
            decisions.append(Decision(kind, names, f"{words}: {listing(names, 5)}{end}", switch))
    decisions += [Decision("remark", summary.special["target"], text) for text in remarks]
    decisions += [
        Decision("remark", (name,), text) for name, v in verdicts.items() for text in v.remarks
    ]
    columns = tuple(verdict.column for verdict in verdicts.values() if verdict.column)
    if not columns:
        raise no_features_error(summary.file, (decision.line for decision in decisions))
    schema = Schema(
        width=sum(column.width for column in columns),
        columns=columns,
        named=summary.named,
        target_levels=target_levels,
        unused=unused_columns(summary.names, columns, summary.special),
        missing=options.missing or "mean",
        na_values=options.na_values,
        **recorded_roles(summary.special),
    )
    return Coding(schema, tuple(decisions))


def _needed(summary: Summary) -> tuple[str, ...]:
    return tuple(name for names in summary.special.values() for name in names)


def _row_decisions(summary: Summary) -> list[Decision]:
    decisions = []
    if summary.incomplete:
        needed = _needed(summary)
        lacking = " or ".join(map(quoted, needed))
        text = f"Dropped {counted(summary.incomplete, 'row')} without {lacking}"
        decisions.append(Decision("rows dropped", needed, text, "--missing"))
    if names := summary.special.get("exposure"):
        text = f"Added the logarithm of {listing(names)} as an offset, so coefficients act on rates"
        decisions.append(Decision("exposure", names, text, "--exposure-column"))
    return decisions


def _unit_and_moments(summary: ColumnSummary) -> tuple[str | None, Moments]:
    """The most common unit, with the bare numbers, which are taken to be in it."""
    numbers = summary.numbers
    unit = max(numbers, key=lambda unit: (numbers[unit].count, unit is None, unit))
    if unit in (None, "%") or None not in numbers:
        return unit, numbers[unit]
    return unit, numbers[unit].merged(numbers[None])


def _is_id(name: str, moments: Moments) -> bool:
    """Whole numbers that count the rows, or that seldom repeat and have the name of an ID."""
    if moments.smallest is None or moments.count < 5:
        return False
    distinct = len(moments.smallest) / sum(moments.smallest.values())
    if _ID_NAME.search(name):
        return distinct > 0.5
    if distinct < 1 or moments.count < ID_ROWS:
        return False
    counts_rows = moments.low in (0, 1) and moments.high - moments.low + 1 == moments.count
    return bool(_NUMBERING_NAME.search(name)) or (counts_rows and not _TREND_NAME.search(name))


def _without_case(counts: dict[str, int]) -> dict[str, int]:
    """Under the most common spelling. Case tells single letters apart, as grades or codes."""
    spellings: dict[str, str] = {}
    merged: Counter[str] = Counter()
    for level in sorted(counts, key=lambda level: (-counts[level], level)):
        key = level.casefold() if len(level) > 1 else level
        merged[spellings.setdefault(key, level)] += counts[level]
    return merged
