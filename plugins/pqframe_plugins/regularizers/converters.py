"""Converters for options that hold a number or a list. Lists are copied, so the caller's stay their own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pqframe import InputError


def _numbers(name: str, allowed: Callable[[Any], Any], rule: str, default: float | None) -> Any:
    def convert(value: Any) -> Any:
        if value is None:
            return default
        try:
            if np.iscomplexobj(value):
                raise TypeError
            array = np.array(value, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} must be a number or a list of numbers, such as [1,0,2] or @file."
            ) from None
        for wrong in array[~allowed(array)][:1]:
            raise InputError(f"{name} must be {rule}, but has {wrong:g}.")
        array.flags.writeable = False
        return array if array.ndim else float(array)

    return convert


def strengths(name: str, default: float | None = 1.0) -> Any:
    return _numbers(name, lambda a: (a >= 0) & (a < np.inf), "finite and not negative", default)


def bound(name: str, unbounded: float) -> Any:
    rule = f"finite or {unbounded:g}"
    return _numbers(name, lambda a: np.isfinite(a) | (a == unbounded), rule, None)


def labels(value: Any) -> Any:
    if value is None:
        return None
    try:
        array = np.array(value)
        if not array.ndim or (array != array).any() or None in np.unique(array):
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(
            "groups must be a list with a label for each feature and none missing, such as "
            "[0,0,1] or @file. For consecutive blocks of k features, use size=k."
        ) from None
    array.flags.writeable = False
    return array
