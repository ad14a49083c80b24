"""What every reader takes and gives."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.schema import MISSING_POLICIES, Schema


@attrs.frozen(kw_only=True, eq=False)
class Dataset:
    """A file as arrays.

    `X` is a NumPy array or a SciPy CSR matrix. `y` holds numbers or text, or is None. `kept` has
    one flag for each data row of the file, false where the row was dropped for a missing value.
    `notes` tell the user what the reader decided or left out.
    """

    X: Any
    y: np.ndarray | None
    sample_weight: np.ndarray | None = None
    offset: np.ndarray | None = None
    kept: np.ndarray
    schema: Schema
    notes: tuple[str, ...] = ()


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first few names, quoted, for a message."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


def quoted(text: str) -> str:
    """Text from a file, short and with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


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
