"""Reading the entries of `Terms`."""

import numpy as np
from numpy.typing import ArrayLike

from pqframe.errors import InputError
from pqframe.linalg.native import Array


def spread(values: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    """A flat array with an entry for each coefficient. It may be a view of `values`."""
    array = np.asarray(values, dtype=np.float64)
    if array.ndim == 1 and shape and len(array) != shape[0]:
        raise InputError(
            f"The regularizer's {name} need one entry per feature: there are {shape[0]} features, "
            f"but {len(array)} entries."
        )
    if array.shape != shape[: array.ndim]:
        raise InputError(
            f"The regularizer's {name} have shape {array.shape}, "
            f"but the coefficients have shape {shape}."
        )
    return np.broadcast_to(array.T, shape[::-1]).T.ravel()


def read_only(*arrays: np.ndarray | None) -> None:
    """A penalty's arrays are shared by its copies, by C structs and by plugins."""
    for array in arrays:
        if array is not None:
            array.flags.writeable = False
