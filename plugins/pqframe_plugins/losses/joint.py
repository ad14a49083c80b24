"""A base for losses whose value, derivative and curvature share most of their work."""

from pqframe import PointwiseLoss
from pqframe.kernels import dot
from pqframe.parts import Array


class JointLoss(PointwiseLoss):
    def terms(self, z: Array, y: Array) -> tuple[Array, Array, Array]:
        """Each row's value, derivative and curvature, in new arrays."""
        raise NotImplementedError

    def value(self, z: Array, y: Array) -> Array:
        return self.terms(z, y)[0]

    def derivative(self, z: Array, y: Array) -> Array:
        return self.terms(z, y)[1]

    def curvature(self, z: Array, y: Array) -> Array:
        return self.terms(z, y)[2]

    def fused(self, z: Array, y: Array, weights: Array, threads: int) -> tuple[float, Array, Array]:
        values, slope, curvature = self.terms(z, y)
        slope *= weights
        curvature *= weights
        return dot(weights, values), slope, curvature
