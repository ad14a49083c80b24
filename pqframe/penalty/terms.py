"""The description of a regularizer that the C kernels understand."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from pqframe.errors import InputError


@attrs.frozen(kw_only=True, eq=False)
class Terms:
    """g(w) = sum_j l1_j |w_j| + l2_j w_j^2 / 2, on lower <= w <= upper.

    Each is a number, or has an entry per feature, or one per coefficient. The bounds hold at
    every lam, zero included.
    """

    l1: ArrayLike = 0.0
    l2: ArrayLike | None = None
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None


def spread(values: Any, shape: tuple[int, ...], name: str) -> Any:
    """A number as it is, or a flat array with an entry for each coefficient."""
    if isinstance(values, float):
        return values
    array = np.asarray(values, dtype=np.float64)
    if array.shape != shape[: array.ndim]:
        raise InputError(
            f"The regularizer's {name} have shape {array.shape}, "
            f"but the coefficients have shape {shape}."
        )
    return np.broadcast_to(array.T, shape[::-1]).T.ravel()
