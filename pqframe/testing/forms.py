"""Checks of a quadratic form, through its products alone."""

from typing import Any

import numpy as np

from pqframe.contracts.capabilities import defines
from pqframe.linalg.native import Array
from pqframe.testing.probes import call, differs
from pqframe.testing.report import Violation


def matrix_of(form: Any, size: int) -> Array:
    """H, column by column."""
    if not defines(form, "matvec"):
        raise Violation(
            f"form must return an object with matvec, but returned {type(form).__name__}. "
            "Wrap an array in pqframe.parts.DenseForm or DiagonalForm."
        )
    matrix = np.array([call(form, "matvec", (size,), v=unit) for unit in np.eye(size)]).T
    if not np.isfinite(matrix).all():
        raise Violation("H has NaN or infinity. Guard each division: a step can be zero.")
    v = np.cos(np.arange(size))
    error = np.abs(call(form, "matvec", (size,), v=v) - matrix @ v).max()
    if not error <= 1e-5 * np.abs(matrix).sum(axis=1).max():
        raise Violation("matvec is not linear: H(u + v) differs from Hu + Hv.")
    return matrix


def symmetric(matrix: Array) -> None:
    skew = np.abs(matrix - matrix.T)
    i, j = np.unravel_index(np.argmax(skew), skew.shape)
    if skew[i, j] > 1e-7 * np.abs(matrix).max():
        raise Violation(
            f"H is not symmetric: H[{i}, {j}] = {matrix[i, j]:.7g}, "
            f"but H[{j}, {i}] = {matrix[j, i]:.7g}."
        )


def positive_definite(matrix: Array) -> None:
    least, *_, greatest = np.linalg.eigvalsh((matrix + matrix.T) / 2)[[0, -1]]
    if not least > 1e-15 * greatest:
        raise Violation(
            f"H is not positive definite: its eigenvalues run from {least:.3g} to {greatest:.3g}. "
            "Add a floor to its diagonal, and skip updates without positive curvature."
        )


def true_diagonal(form: Any, matrix: Array) -> None:
    claimed, actual = call(form, "diagonal", (len(matrix),)), matrix.diagonal()
    for j in np.flatnonzero(differs(claimed, actual, 1e-6)):
        raise Violation(f"diagonal()[{j}] is {claimed[j]:.7g}, but matvec gives {actual[j]:.7g}.")
