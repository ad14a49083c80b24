"""The base class of losses that compare a linear prediction with a target, row by row."""

from typing import Any

import numpy as np

from pqframe.contracts.capabilities import fallback, overridden_since
from pqframe.contracts.losses import LossCapabilities
from pqframe.linalg.native import Array, dot, returned
from pqframe.problem.datafit import Datafit

_SHORTCUTS = {"fused": ("value", "derivative", "curvature"), "fused_conjugate": ("conjugate",)}


class PointwiseLoss(Datafit):
    """A convex loss of z = x.w + b against y. Define `value` and `derivative`, elementwise.

    It is the datafit that is a mean over rows, so the core supplies that mean, the weights and
    sharding too. With "multiclass" labels, `value` and `conjugate` return one number per row.
    Everything below `derivative` is optional, and so are the flags, `check_targets`, `link` and
    `response` of a Datafit. Never change z or y.
    """

    def __init_subclass__(cls, **arguments: Any) -> None:
        """A parent's shortcut would go on computing the methods that this class replaces."""
        super().__init_subclass__(**arguments)
        for shortcut, methods in _SHORTCUTS.items():
            if overridden_since(cls, shortcut, methods):
                setattr(cls, shortcut, vars(PointwiseLoss)[shortcut])

    def value(self, z: Array, y: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} must define value(z, y).")

    def derivative(self, z: Array, y: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} must define derivative(z, y).")

    def gradient(self, z: Array, y: Array) -> Array:
        """That of the sum of the values."""
        return self.derivative(z, y)

    @fallback
    def curvature(self, z: Array, y: Array) -> Array:
        """The second derivative in each entry of z. The default is a finite difference."""
        steps = 1e-5 * (1 + np.abs(z))
        curvature = np.empty_like(z)
        for output in np.ndindex(z.shape[1:]):
            column, step = (slice(None), *output), np.zeros_like(z)
            step[column] = steps[column]
            change = self.derivative(z + step, y) - self.derivative(z - step, y)
            curvature[column] = change[column] / (2 * steps[column])
        return np.maximum(curvature, 0)

    @fallback
    def curvature_product(self, z: Array, y: Array, move: Array) -> Array:
        """With several outputs, each row's Hessian times its row of `move`."""
        step = 1e-5 / max(float(np.abs(move).max()), 1e-300)
        ahead, behind = self.derivative(z + step * move, y), self.derivative(z - step * move, y)
        return (ahead - behind) / (2 * step)

    @fallback
    def conjugate(self, u: Array, y: Array) -> Array:
        """sup_z u z - value(z, y), infinite outside its domain. It unlocks the duality gap."""
        raise NotImplementedError

    @fallback
    def fused(
        self, z: Array, y: Array, weights: Array, threads: int
    ) -> tuple[float, Array | None, Array | None]:
        """The weighted sum of values, then the derivative and the curvature times the weights.

        Override it to compute them in one pass. Those left None are computed when needed.
        """
        return _weighted_sum(self, "value", self.value(z, y), weights), None, None

    @fallback
    def fused_conjugate(
        self, slope: Array, y: Array, weights: Array, factor: float, threads: int
    ) -> float:
        """The weighted sum of conjugates at factor * slope / weights."""
        u = factor * (slope.T / weights).T
        return _weighted_sum(self, "conjugate", self.conjugate(u, y), weights)


def has_conjugate(loss: PointwiseLoss) -> bool:
    return LossCapabilities.of(loss, warn=False).conjugate is not None


def _weighted_sum(loss: PointwiseLoss, method: str, terms: Array, weights: Array) -> float:
    return dot(returned(terms, weights.shape, loss, method), weights)
