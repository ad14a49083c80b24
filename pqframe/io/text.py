"""Names and cells as text: how they are compared, and how a message shows them."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pqframe.errors import InputError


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


def split_names(text: str) -> list[str]:
    """Names between commas. One that holds a comma is quoted, as in CSV."""
    row = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    return [name for name in row if name]


def names_in(value: str | tuple[str, ...] | None) -> tuple[str, ...]:
    """The columns of a role that has none, one or several."""
    return (value,) if isinstance(value, str) else value or ()


# Quoted text comes from the data, and is matched only so that it is passed over.
_FLAG = re.compile(
    r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*")|(?<![\w/.-])--(?P<name>[a-z][a-z-]+)"""
    r"(?: (?P<value>\d+|[.,](?= or |$)|(?:drop|mean|csv|dmy|mdy)\b))?"
)


def in_arguments(message: str) -> str:
    """A message that names flags, for a caller in Python: --missing drop is missing='drop'."""

    def argument(match: re.Match[str]) -> str:
        name, value = match["name"], match["value"] or ""
        if name is None:
            return match[0]
        return f"{name.replace('-', '_')}={value if value.isdigit() or not value else repr(value)}"

    return _FLAG.sub(argument, message)


@contextmanager
def errors_in_arguments() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(in_arguments(str(error))) from None
