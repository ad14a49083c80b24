"""What the losses with mean exp(z) share."""

import numpy as np

from pqframe import PointwiseLoss
from pqframe.parts import Array


class LogLink(PointwiseLoss):
    def link(self, mean: Array) -> Array:
        return np.log(mean)

    def response(self, z: Array) -> Array:
        return np.exp(z)


def log_or(y: Array, otherwise: Array | float) -> Array:
    """log y where y is positive."""
    positive = y > 0
    return np.where(positive, np.log(np.where(positive, y, 1.0)), otherwise)
