"""SLOPE, the sorted L1 norm of Bogdan, van den Berg, Sabatti, Su and Candès (2015)."""

import math

import attrs
import numpy as np

from pqframe import InputError
from pqframe.kernels import dot, sorted_l1_prox
from pqframe.parts import Array, Face, options
from pqframe_plugins.regularizers import converters

_FALSE_DISCOVERY_RATE = 0.1


@attrs.frozen(kw_only=True, eq=False)
class Slope:
    """sum_i weights_i |w|_(i), where |w|_(1) is the largest. It ties similar features together.

    `weights` has one for each coefficient, and must not rise. The default is Benjamini and
    Hochberg's: the normal quantiles of 1 - q i / (2 p), with q = 0.1.
    """

    weights: float | Array | None = attrs.field(default=None, converter=converters.optional_weights)
    q: float | None = options.number(None, above=0, below=1)

    def __attrs_post_init__(self) -> None:
        if self.weights is None:
            return
        if self.q is not None:
            raise InputError("Give weights or q, not both.")
        if np.ndim(self.weights) > 1 or not np.any(self.weights):
            raise InputError("weights must be a list with one for each rank, not all zero.")
        for rank in np.flatnonzero(np.diff(np.ravel(self.weights)) > 0)[:1]:
            raise InputError(
                f"weights go by rank, largest coefficient first, and must not rise. Entry "
                f"{rank + 1}, counting from 0, is above the one before it."
            )

    def for_shape(self, shape: tuple[int, ...]) -> "SortedL1":
        size = math.prod(shape)
        if self.weights is None:
            from scipy.special import ndtri

            rate = self.q or _FALSE_DISCOVERY_RATE
            return SortedL1(-ndtri(rate * np.arange(1, size + 1) / (2 * size)))
        if np.ndim(self.weights) and np.size(self.weights) != size:
            raise InputError(
                f"The regularizer's weights need one entry per coefficient: there are {size} "
                f"coefficients, but {np.size(self.weights)} entries."
            )
        return SortedL1(self.weights * np.ones(size))

    def value(self, x: Array) -> float:
        return self.for_shape(np.shape(x)).value(x)

    def prox(self, v: Array, step: float) -> Array:
        return self.for_shape(np.shape(v)).prox(v, step)


@attrs.frozen(eq=False)
class SortedL1:
    """Zeros rank last, so the leading `weights` serve any subset of the coefficients."""

    weights: Array

    def value(self, x: Array) -> float:
        sizes = np.abs(np.ravel(x))
        sizes = -np.sort(-sizes[sizes != 0])
        return dot(sizes, self.weights[: len(sizes)])

    def prox(self, v: Array, step: float) -> Array:
        return sorted_l1_prox(v, self.weights, step)

    def restrict(self, columns: object) -> "SortedL1":
        return self

    def dual_norm(self, v: Array) -> float:
        sums = np.sort(np.abs(v), axis=None)[::-1].cumsum()
        return float((sums / self.weights[: len(sums)].cumsum()).max())

    def face(self, x: Array) -> Face:
        """A cluster is the coefficients of one size. The clusters keep their order."""
        flat = x.ravel()
        negated, clusters, counts = np.unique(
            -np.abs(flat), return_inverse=True, return_counts=True
        )
        count = np.count_nonzero(negated)
        slopes = np.add.reduceat(self.weights[: len(flat)], counts.cumsum() - counts)
        clusters[clusters == count] = -1
        walls = np.arange(count)[:, None] + np.arange(2)
        walls[walls == count] = -1
        return Face(
            clusters=clusters,
            signs=np.sign(flat),
            levels=-negated[:count],
            slopes=slopes[:count],
            walls=walls,
        )
