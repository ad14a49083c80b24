"""What the caller asked of a reader."""

from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError, did_you_mean
from pqframe.io.problems import UnsuitedOptionError
from pqframe.io.schema import MISSING_POLICIES, Schema
from pqframe.io.text import as_text, flag, tidy

FORMATS = ("libsvm", "csv", "tsv", "parquet", "xlsx", "arff", "npy", "npz")
#: Each role that a column can have beside that of a feature, and the option that names it.
ROLES = {
    "target": "target",
    "weight": "weight_column",
    "offset": "offset_column",
    "exposure": "exposure_column",
    "fold": "fold_column",
    "group": "group_column",
}
#: The roles that only part the rows into sets. A model does not record them.
PARTITIONS = ("fold", "group")
#: Options that mean nothing for data that arrives as one matrix.
TABLE_OPTIONS = (
    *("drop", "categorical", "na_values", "exposure_column"),
    *(ROLES[role] for role in PARTITIONS),
)


def _names(value: Any) -> tuple[str, ...]:
    return (str(value),) if isinstance(value, str | int) else tuple(map(str, value or ()))


def _name(value: Any) -> str | None:
    return None if value is None else str(value)


def _one_or_several(value: Any) -> str | tuple[str, ...] | None:
    if not isinstance(value, list | tuple):
        return _name(value)
    return _names(value) if len(value) > 1 else next(iter(_names(value)), None)


def _spellings(value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    values = [value] if isinstance(value, str | int | float) else value
    return tuple(sorted({tidy(as_text(item)) for item in values} - {""}))


def _delimiter(value: str | None) -> str | None:
    return value and {"\\t": "\t", "tab": "\t", "space": " "}.get(value, value)


@attrs.frozen(kw_only=True)
class Options:
    """The checked arguments of `read`, and a few that only pqframe's own commands give."""

    format: str | None = None
    target: str | tuple[str, ...] | None = attrs.field(default=None, converter=_one_or_several)
    labelled: bool = True
    weight_column: str | None = attrs.field(default=None, converter=_name)
    offset_column: str | tuple[str, ...] | None = attrs.field(
        default=None, converter=_one_or_several
    )
    exposure_column: str | None = attrs.field(default=None, converter=_name)
    fold_column: str | None = attrs.field(default=None, converter=_name)
    group_column: str | None = attrs.field(default=None, converter=_name)
    drop: tuple[str, ...] = attrs.field(default=(), converter=_names)
    categorical: tuple[str, ...] = attrs.field(default=(), converter=_names)
    missing: str | None = None
    na_values: tuple[str, ...] | None = attrs.field(default=None, converter=_spellings)
    index_base: int | None = None
    max_features: int | None = None
    encoding: str | None = None
    delimiter: str | None = attrs.field(default=None, converter=_delimiter)
    decimal: str | None = None
    header_row: int | None = None
    sheet: str | None = attrs.field(default=None, converter=_name)
    schema: Schema | None = None
    #: In prediction, keep a target that has gaps, as NaN or empty text. Those rows need no weight.
    partial_target: bool = False

    def __attrs_post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            nearest = did_you_mean(str(self.format), FORMATS)
            raise InputError(f"Unknown --format {self.format!r}. {nearest}")
        choices = {"missing": MISSING_POLICIES, "index_base": (0, 1), "decimal": (".", ",")}
        for option, allowed in choices.items():
            if (value := getattr(self, option)) not in (None, *allowed):
                wanted = " or ".join(map(repr, allowed))
                raise InputError(f"{flag(option)} must be {wanted}, not {value!r}")
        for option in ("max_features", "header_row"):
            value = getattr(self, option)
            if value is not None and not (isinstance(value, int | np.integer) and value >= 0):
                raise InputError(f"{flag(option)} must be a whole number from 0, not {value!r}")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise InputError(f"--delimiter must be one character, 'tab' or 'space', not {mark!r}")
        if self.target is not None and not self.labelled:
            raise InputError("--target was given, but this problem has no target")

    @property
    def policy(self) -> str:
        """What to do about missing values. Prediction does as the fit did, unless told."""
        return self.missing or (self.schema.missing if self.schema else "error")

    @property
    def gap_spellings(self) -> tuple[str, ...] | None:
        """What marks a missing value, or None for the usual spellings."""
        return self.schema.na_values if self.na_values is None and self.schema else self.na_values

    def refuse(self, what: str, *options: str) -> None:
        """An option that would have no effect is a mistake that the user should hear of."""
        for option in options:
            if getattr(self, option) not in (None, ()):
                raise UnsuitedOptionError(f"{flag(option)} does not apply to {what}")
