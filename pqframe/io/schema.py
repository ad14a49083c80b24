"""What a fit learned about its file, which prediction must reuse."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, overload

import attrs

from pqframe.errors import InputError

MISSING_POLICIES = ("error", "drop", "mean")
MAX_WIDTH = 2**31 - 1
DATE_ORDERS = ("ymd", "dmy", "mdy")
#: The name of an indicator's feature, after that of its column.
MISSING_LEVEL = "(missing)"


def _must_be(description: str, test: Callable[[Any], bool], optional: bool = False) -> Any:
    def validate(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if not (optional and value is None) and not test(value):
            raise InputError(f"The schema's {field.name!r} must be {description}: {value!r:.60}")

    return validate


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_number(value: Any) -> bool:
    numeric = isinstance(value, int | float) and not isinstance(value, bool)
    return numeric and abs(value) <= sys.float_info.max


def _each(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda values: isinstance(values, tuple) and all(map(test, values))


def _are_distinct_texts(values: Any) -> bool:
    return _each(_is_text)(values) and len(set(values)) == len(values) > 0


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _optional_text() -> Any:
    return attrs.field(default=None, validator=_must_be("text", _is_text, optional=True))


def _optional_levels() -> Any:
    check = _must_be("a list of distinct texts", _are_distinct_texts, optional=True)
    return attrs.field(default=None, converter=_frozen, validator=check)


def _one_or_several() -> Any:
    def test(value: Any) -> bool:
        return _is_text(value) or (_are_distinct_texts(value) and len(value) > 1)

    check = _must_be("text, or a list of distinct texts", test, optional=True)
    return attrs.field(default=None, converter=_frozen, validator=check)


def _switch(default: bool) -> Any:
    check = _must_be("true or false", lambda value: type(value) is bool)
    return attrs.field(default=default, validator=check)


@attrs.frozen
class Column:
    """A table column that became one feature, or one for each of its `levels`.

    `fill` stands in for a missing value: the mean, or the most common level. `unit` is what
    stood beside every number, such as "$" or "kg".
    """

    name: str = attrs.field(validator=_must_be("text", _is_text))
    levels: tuple[str, ...] | None = _optional_levels()
    fill: float | str | None = attrs.field(default=None)
    unit: str | None = _optional_text()
    #: A last feature is 1 where the value is missing. It takes the place of a level's `fill`.
    indicator: bool = _switch(False)
    #: The first level has no feature, so the others are measured against it.
    reference: bool = _switch(False)
    #: The cells are dates, with day and month in this order, and become days since 1970.
    dates: str | None = attrs.field(
        default=None, validator=_must_be("ymd, dmy or mdy", DATE_ORDERS.__contains__, optional=True)
    )

    def __attrs_post_init__(self) -> None:
        if (self.dates if self.levels else self.reference) or not self.width:
            raise InputError(f"The schema codes column {self.name!r} in ways that contradict")

    @fill.validator
    def _check_fill(self, _: object, fill: Any) -> None:
        if fill is not None and not (fill in self.levels if self.levels else _is_number(fill)):
            raise InputError(f"The schema cannot fill column {self.name!r} with {fill!r:.60}")

    @property
    def width(self) -> int:
        return (1 if self.levels is None else len(self.levels)) + self.indicator - self.reference

    @property
    def feature_names(self) -> list[str]:
        names = [f"{self.name}={level}" for level in self.levels or ()] or [self.name]
        return names[self.reference :] + [f"{self.name}={MISSING_LEVEL}"] * self.indicator


@attrs.frozen(kw_only=True)
class Schema:
    """How a file became a matrix. `Schema(width=n)` describes plain arrays with n columns."""

    width: int = attrs.field(
        validator=_must_be("a count", lambda n: type(n) is int and 0 <= n <= MAX_WIDTH)
    )
    index_base: int | None = attrs.field(
        default=None,
        validator=_must_be("0 or 1", lambda n: type(n) is int and n in (0, 1), optional=True),
    )
    columns: tuple[Column, ...] | None = attrs.field(
        default=None,
        converter=_frozen,
        validator=_must_be("columns", _each(lambda c: isinstance(c, Column)), optional=True),
    )
    #: False when the table had no names, so that its columns are called "1", "2", ...
    named: bool = _switch(True)
    target: str | tuple[str, ...] | None = _one_or_several()
    target_levels: tuple[str, ...] | None = _optional_levels()
    weight_column: str | None = _optional_text()
    offset_column: str | tuple[str, ...] | None = _one_or_several()
    #: Its logarithm is added to the offset.
    exposure_column: str | None = _optional_text()
    #: Columns of the fitted table that the model does not use.
    unused: tuple[str, ...] = attrs.field(
        default=(), converter=_frozen, validator=_must_be("a list of texts", _each(_is_text))
    )
    missing: str = attrs.field(
        default="error", validator=_must_be("error, drop or mean", MISSING_POLICIES.__contains__)
    )
    #: What marks a missing value beside an empty cell, in place of the usual spellings.
    na_values: tuple[str, ...] | None = attrs.field(
        default=None,
        converter=_frozen,
        validator=_must_be("a list of texts", _each(_is_text), optional=True),
    )
    #: Fill-in values of data without `columns`, kept only under missing="mean".
    means: tuple[float, ...] | None = attrs.field(
        default=None,
        converter=_frozen,
        validator=_must_be("a list of numbers", _each(_is_number), optional=True),
        repr=False,
    )

    def __attrs_post_init__(self) -> None:
        if self.columns is not None:
            if sum(column.width for column in self.columns) != self.width:
                raise InputError(f"The schema's columns do not make {self.width} features")
            if len({column.name for column in self.columns}) != len(self.columns):
                raise InputError("The schema names a column twice")
        if self.means is not None and len(self.means) != self.width:
            raise InputError(f"The schema has {len(self.means)} means for {self.width} features")

    @property
    def feature_names(self) -> Sequence[str]:
        """One name for each column of X: "age", "city=Paris", or the index in the file."""
        if self.columns is None:
            first = 1 if self.index_base is None else self.index_base
            return _Numbered(range(first, first + self.width))
        return tuple(name for column in self.columns for name in column.feature_names)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values. Fields at their defaults are left out."""
        return _to_json(self)

    @classmethod
    def from_dict(cls, record: Any) -> "Schema":
        """The inverse of `to_dict`. Anything else raises InputError."""
        fields = _checked_fields(cls, record)
        if isinstance(fields.get("columns"), list):
            fields["columns"] = [Column(**_checked_fields(Column, c)) for c in fields["columns"]]
        return cls(**fields)


def _to_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_to_json(item) for item in value]
    if not isinstance(value, Schema | Column):
        return value
    fields = ((field, getattr(value, field.name)) for field in attrs.fields(type(value)))
    return {field.name: _to_json(item) for field, item in fields if item != field.default}


def _checked_fields(kind: type, record: Any) -> dict[str, Any]:
    if not isinstance(record, Mapping):
        raise InputError(f"The schema has {record!r:.60} where an object should be")
    fields = attrs.fields_dict(kind)
    for key in record:
        if key not in fields:
            raise InputError(f"The schema has an unknown key {key!r:.60}")
    for key, field in fields.items():
        if field.default is attrs.NOTHING and key not in record:
            raise InputError(f"The schema lacks the key {key!r}")
    return dict(record)


@attrs.frozen
class _Numbered(Sequence[str]):
    """Names made on demand, because there may be millions."""

    numbers: range

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...
    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        if isinstance(index, slice):
            return _Numbered(self.numbers[index])
        return str(self.numbers[index])
