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

    `groups` numbers each feature's group from 0, and adds sum_g group_weights_g |w_g|_2. It goes
    with `l1`, but not with `l2` or bounds.
    """

    l1: ArrayLike = 0.0
    l2: ArrayLike | None = None
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    groups: ArrayLike | None = None
    group_weights: ArrayLike = 1.0


def spread(values: Any, shape: tuple[int, ...], name: str) -> Any:
    """A number as it is, or a flat array with an entry for each coefficient."""
    if isinstance(values, float):
        return values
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
