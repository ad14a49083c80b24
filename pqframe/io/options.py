"""What the caller asked of a reader."""

from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.schema import MISSING_POLICIES, Schema
from pqframe.io.text import flag


def _names(value: Any) -> tuple[str, ...]:
    return (str(value),) if isinstance(value, str | int) else tuple(map(str, value or ()))


def _name(value: Any) -> str | None:
    return None if value is None else str(value)


def _delimiter(value: str | None) -> str | None:
    return value and {"\\t": "\t", "tab": "\t", "space": " "}.get(value, value)


@attrs.frozen(kw_only=True)
class Options:
    """The checked arguments of `read`."""

    target: str | None = attrs.field(default=None, converter=_name)
    labelled: bool = True
    weight_column: str | None = attrs.field(default=None, converter=_name)
    offset_column: str | None = attrs.field(default=None, converter=_name)
    drop: tuple[str, ...] = attrs.field(default=(), converter=_names)
    categorical: tuple[str, ...] = attrs.field(default=(), converter=_names)
    missing: str | None = None
    index_base: int | None = None
    max_features: int | None = None
    delimiter: str | None = attrs.field(default=None, converter=_delimiter)
    decimal: str | None = None
    header_row: int | None = None
    schema: Schema | None = None

    def __attrs_post_init__(self) -> None:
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

    def refuse(self, what: str, *options: str) -> None:
        """An option that would have no effect is a mistake that the user should hear of."""
        for option in options:
            if getattr(self, option) not in (None, ()):
                raise InputError(f"{flag(option)} does not apply to {what}")
