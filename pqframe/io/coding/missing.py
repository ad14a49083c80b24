"""The --missing policy, shared by every format."""

from collections.abc import Sequence

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.rows import Rows
from pqframe.io.problems import Problems
from pqframe.io.text import counted


@attrs.frozen
class Gaps:
    """The rows, in order, where a value is missing. `column` names the first one's column."""

    rows: np.ndarray
    column: str
    fillable: bool


def report_gaps(rows: Rows, gaps: Sequence[Gaps], problems: Problems) -> None:
    """What the policy "error" says: one problem for each column."""
    for gap in sorted((gap for gap in gaps if gap.rows.size), key=lambda gap: gap.rows[0]):
        others = f" ({gap.rows.size:,} are, in all)" if gap.rows.size > 1 else ""
        fill = ", or --missing mean to fill them in" if gap.fillable else ""
        cause = f"the value is missing{others}. Use --missing drop to leave such rows out{fill}"
        problems.add(str(rows.error(gap.rows[0], gap.column, cause)))


def rows_to_keep(rows: Rows, gaps: Sequence[Gaps], policy: str, notes: list[str]) -> np.ndarray:
    """Raise for, drop or announce the filling of missing values. The caller does the filling.

    A target, weight or offset is never made up, so under "mean" a row without one is dropped.
    """
    if rows.count == 0:
        raise InputError(f"{rows.file}: there are no data rows")
    gaps = [gap for gap in gaps if gap.rows.size]
    if policy == "error":
        report_gaps(rows, gaps, problems := Problems())
        problems.raise_any()
    kept = np.ones(rows.count, dtype=bool)
    for gap in gaps:
        if policy == "drop" or not gap.fillable:
            kept[gap.rows] = False
    if not kept.any():
        worst = max(gaps, key=lambda gap: gap.rows.size)
        raise InputError(f"{rows.file}: every row has a missing value; see {worst.column}")
    if dropped := int(rows.count - kept.sum()):
        first_place = rows.place(int(kept.argmin()))
        notes.append(f"Dropped {counted(dropped, 'row')} with missing values, first {first_place}.")
    if filled := sum(int(kept[gap.rows].sum()) for gap in gaps):
        notes.append(f"Filled in {counted(filled, 'missing value')}.")
    return kept


def mean_of(values: np.ndarray) -> float:
    """The mean of the values that are there, or 0. Dividing first avoids overflow."""
    present = values[~np.isnan(values)]
    return float((present / max(present.size, 1)).sum())
