"""Converters for options that hold a number or a list. Lists are always copied."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pqframe import InputError


def _numbers(value: Any, name: str, allowed: Callable[[Any], Any], rule: str) -> Any:
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a number or a list of numbers, such as [1,0,2] or @file."
        ) from None
    for wrong in array[~allowed(array)][:1]:
        raise InputError(f"{name} must be {rule}, not {wrong:g}.")
    array.flags.writeable = False
    return array if array.ndim else float(array)


def weights(value: Any) -> Any:
    value = 1.0 if value is None else value
    return _numbers(value, "weights", lambda a: (a >= 0) & (a < np.inf), "finite and at least 0")


def optional_weights(value: Any) -> Any:
    return None if value is None else weights(value)


def lower(value: Any) -> Any:
    return None if value is None else _numbers(value, "lower", lambda a: a < np.inf, "below inf")


def upper(value: Any) -> Any:
    return None if value is None else _numbers(value, "upper", lambda a: a > -np.inf, "above -inf")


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
