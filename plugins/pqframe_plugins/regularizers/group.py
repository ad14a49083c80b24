"""Regularizers that keep or drop whole groups of features."""

from typing import Any

import attrs
import numpy as np

from pqframe import InputError
from pqframe.parts import Terms, TermsRegularizer, options
from pqframe_plugins.regularizers import converters


@attrs.frozen(kw_only=True, eq=False)
class Group(TermsRegularizer):
    """sum_g weights_g |w_g|_2, over the labels in `groups` or consecutive blocks of `size`.

    With neither, each feature is a group, which spans all its classes. `weights` follows the
    sorted labels, and defaults to the square root of each group's number of features.
    """

    groups: Any = attrs.field(default=None, converter=converters.labels)
    size: int | None = options.count(None)
    weights: Any = attrs.field(default=None, converter=converters.optional_weights)

    def __attrs_post_init__(self) -> None:
        if self.groups is not None and self.size is not None:
            raise InputError("Give groups or size, not both.")

    def terms(self, shape: tuple[int, ...]) -> Terms:
        if self.groups is None:
            codes = np.arange(shape[0] if shape else 1) // (self.size or 1)
        else:
            codes = np.unique(self.groups, return_inverse=True)[1].reshape(self.groups.shape)
        sizes = np.bincount(codes.ravel())
        if np.ndim(self.weights) and self.weights.shape != sizes.shape:
            raise InputError(
                f"The regularizer's weights need one entry per group: there are {len(sizes)} "
                f"groups, but the weights have shape {self.weights.shape}."
            )
        weights = np.sqrt(sizes) if self.weights is None else self.weights
        return Terms(groups=codes.reshape(codes.shape if shape else ()), group_weights=weights)


@attrs.frozen(kw_only=True, eq=False)
class SparseGroup(Group):
    """l1_ratio sum_j l1_weights_j |w_j| + (1 - l1_ratio) sum_g weights_g |w_g|_2."""

    l1_ratio: float = options.number(0.5, least=0, most=1)
    l1_weights: Any = attrs.field(default=1.0, converter=converters.weights)

    def terms(self, shape: tuple[int, ...]) -> Terms:
        plain, ratio = super().terms(shape), float(self.l1_ratio)
        weights = np.multiply(1 - ratio, plain.group_weights)
        return attrs.evolve(plain, l1=ratio * self.l1_weights, group_weights=weights)
