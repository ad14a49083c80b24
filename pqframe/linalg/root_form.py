"""A form that is known by its square root, and so keeps the digits that a Gram matrix loses."""

import numpy as np

from pqframe.linalg import active_set
from pqframe.linalg.coordinate_terms import CoordinateTerms
from pqframe.linalg.forms import DenseForm
from pqframe.linalg.native import Array

# `matrix` serves descents that cannot use the root, and this keeps it positive definite.
_RIDGE = 1e-11


class RootForm(DenseForm):
    """H = root' root. One `gradient` is known more exactly, as root' `residual`.

    `resolution` is the share of each column of the root that may be rounding.
    """

    __slots__ = ("gradient", "residual", "resolution", "root")

    def __init__(self, root: Array, resolution: Array, gradient: Array, residual: Array) -> None:
        matrix = root.T @ root
        diagonal = matrix.diagonal()
        np.fill_diagonal(matrix, np.where(diagonal > 0, diagonal * (1 + _RIDGE), 1.0))
        super().__init__(matrix)
        self.root, self.resolution = root, resolution
        self.gradient, self.residual = gradient, residual

    def matvec(self, v: Array) -> Array:
        return (self.root @ v) @ self.root

    def stiffened(self, scale: float, shift: float) -> "RootForm":
        root, residual = self.root * scale**0.5, self.residual / scale**0.5
        if shift:
            size = len(self.gradient)
            root = np.vstack((root, shift**0.5 * np.eye(size)))
            residual = np.concatenate((residual, np.zeros(size)))
        return RootForm(root, self.resolution, self.gradient, residual)

    def minimise(self, terms: CoordinateTerms, center: Array, gradient: Array) -> Array:
        """The exact minimiser of gradient . d + d'Hd / 2 + terms(center + d), as center + d."""
        residual = self.residual
        if not np.array_equal(gradient, self.gradient):
            norms = np.sqrt(self.diagonal())
            change = (gradient - self.gradient) / norms
            residual = residual + np.linalg.lstsq((self.root / norms).T, change, rcond=None)[0]
        return active_set.minimise(self.root, residual, self.resolution, terms, center).point
