"""attrs fields for the options of parts, with messages that say what is allowed."""

import math
import numbers
from collections.abc import Callable, Hashable
from typing import Any

import attrs

from pqframe.errors import InputError, did_you_mean


def _field(default: Any, allowed: Callable[[Any], bool], advice: Callable[[Any], str]) -> Any:
    def validate(_: object, field: Any, value: Any) -> None:
        if not ((value is None and default is None) or allowed(value)):
            raise InputError(f"{field.name} cannot be {value!r}. {advice(value)}")

    return attrs.field(default=default, validator=validate)


def _among(values: tuple[Any, ...]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, Hashable) and value in values  # not an array


def number(
    default: float | None,
    *,
    above: float | None = None,
    least: float = -math.inf,
    below: float | None = None,
    most: float = math.inf,
) -> Any:
    """A real option. `above` and `below` exclude their limit; `least` and `most` include it."""
    low = f"[{least:g}" if above is None else f"({above:g}"
    high = f"{most:g}]" if below is None else f"{below:g})"

    def allowed(value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return False
        x = float(value)
        return least <= x <= most and (above is None or x > above) and (below is None or x < below)

    return _field(default, allowed, lambda _: f"It must be a number in {low}, {high}.")


def count(default: int | None, *, least: int = 1, most: int = 10**9) -> Any:
    """A whole-number option."""

    def allowed(value: Any) -> bool:
        whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        return whole and least <= value <= most

    return _field(default, allowed, lambda _: f"It must be a whole number, {least} to {most:,}.")


def choice(default: str, *others: str) -> Any:
    """An option that is one of some words."""
    words = (default, *others)
    return _field(default, _among(words), lambda value: did_you_mean(str(value), words))


def flag(default: bool) -> Any:
    """An option that is true or false."""
    return _field(default, _among((True, False)), lambda _: "Use true or false.")
