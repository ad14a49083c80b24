"""Bases for losses whose value, derivative and curvature share most of their work."""

from pqframe import PointwiseLoss
from pqframe.kernels import dot, fused_family, fused_family_conjugate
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


class CompiledLoss(JointLoss):
    """Solves use the kernel in C that `compiled_twin` names. `terms` is its definition."""

    def compiled_twin(self) -> tuple[str, float]:
        raise NotImplementedError

    def fused(self, z: Array, y: Array, weights: Array, threads: int) -> tuple[float, Array, Array]:
        return fused_family(self.compiled_twin(), z, y, weights, threads)

    def fused_conjugate(
        self, slope: Array, y: Array, weights: Array, factor: float, threads: int
    ) -> float:
        return fused_family_conjugate(self.compiled_twin(), slope, y, weights, factor, threads)
