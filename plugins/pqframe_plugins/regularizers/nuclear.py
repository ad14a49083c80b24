"""The nuclear norm, which favours a matrix of low rank."""

import attrs
import numpy as np

from pqframe import InputError
from pqframe.parts import Array


@attrs.frozen
class Nuclear:
    """The sum of the singular values of a matrix of coefficients."""

    def value(self, x: Array) -> float:
        return float(_singular_values(x).sum())

    def prox(self, v: Array, step: float) -> Array:
        if not (_usable(v) and step):
            return np.array(v, dtype=np.float64)
        left, sizes, right = np.linalg.svd(v, full_matrices=False)
        return (left * np.maximum(sizes - step, 0)) @ right

    def dual_norm(self, v: Array) -> float:
        return float(_singular_values(v).max())


def _usable(x: Array) -> bool:
    """A trial step may overflow. LAPACK would then raise, where the engine wants to retry."""
    if np.ndim(x) != 2:
        raise InputError(
            f"The regularizer 'nuclear' needs a matrix of coefficients, but these have shape "
            f"{np.shape(x)}. Use the loss 'multinomial', or a y with a column for each task."
        )
    return bool(np.isfinite(x).all())


def _singular_values(x: Array) -> Array:
    return np.asarray(np.linalg.svd(x, compute_uv=False) if _usable(x) else [np.inf], np.float64)
