"""The base class of losses that compare a linear prediction with a target, row by row."""

from typing import ClassVar, Literal

import numpy as np

from pqframe.linalg.native import Array, dot, returned


class PointwiseLoss:
    """A convex loss of z = x.w + b against y. Define `value` and `derivative`, elementwise.

    The core supplies the mean, weights, offset, intercept, matrix products, working sets and
    sharding. Everything below `derivative` is optional. Never change z or y.
    """

    #: None: y is a number, as the user gave it. "binary": any two labels, coded -1 and 1 in
    #: sorted order. "multiclass": z and y have a column per class, y is one-hot, and `value`
    #: and `conjugate` return one number per row.
    labels: ClassVar[Literal["binary", "multiclass"] | None] = None

    #: Whether the curvature is constant, so that a Hessian never has to be computed twice.
    quadratic: ClassVar[bool] = False

    #: Whether the loss can fall for ever without reaching its infimum, as the logistic does. The
    #: solver then looks out for problems with no finite optimum.
    saturates: ClassVar[bool] = False

    def value(self, z: Array, y: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} must define value(z, y).")

    def derivative(self, z: Array, y: Array) -> Array:
        raise NotImplementedError(f"{type(self).__name__} must define derivative(z, y).")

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

    def curvature_product(self, z: Array, y: Array, move: Array) -> Array:
        """With several outputs, each row's Hessian times its row of `move`."""
        step = 1e-5 / max(float(np.abs(move).max()), 1e-300)
        ahead, behind = self.derivative(z + step * move, y), self.derivative(z - step * move, y)
        return (ahead - behind) / (2 * step)

    def conjugate(self, u: Array, y: Array) -> Array:
        """sup_z u z - value(z, y), infinite outside its domain. It unlocks the duality gap."""
        raise NotImplementedError

    def check_targets(self, y: Array) -> None:
        """Raise pqframe.InputError for targets that the loss cannot take."""

    def link(self, mean: Array) -> Array:
        """A guess at the best constant z, from the mean of y. It only saves time."""
        return np.zeros_like(mean)

    def response(self, z: Array) -> Array | None:
        """The expected target at z. With labels: the probability of the second label, or of
        each class, or None if the loss gives no probabilities."""
        return None if self.labels else z

    def fused(
        self, z: Array, y: Array, weights: Array, threads: int
    ) -> tuple[float, Array | None, Array | None]:
        """The weighted sum of values, then the derivative and the curvature times the weights.

        Override it to compute them in one pass. Those left None are computed when needed.
        """
        return _weighted_sum(self, "value", self.value(z, y), weights), None, None

    def fused_conjugate(
        self, slope: Array, y: Array, weights: Array, factor: float, threads: int
    ) -> float:
        """The weighted sum of conjugates at factor * slope / weights."""
        u = factor * (slope.T / weights).T
        return _weighted_sum(self, "conjugate", self.conjugate(u, y), weights)


def has_conjugate(loss: PointwiseLoss) -> bool:
    return type(loss).conjugate is not PointwiseLoss.conjugate


def _weighted_sum(loss: PointwiseLoss, method: str, terms: Array, weights: Array) -> float:
    return dot(returned(terms, weights.shape, loss, method), weights)
