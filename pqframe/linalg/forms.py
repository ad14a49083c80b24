"""Quadratic forms: what a Hessian model hands out. They are never changed once made."""

import numpy as np

from pqframe._native import lib
from pqframe.linalg.native import Array, doubles, int64s, shaped


class DiagonalForm:
    """H = diag(entries)."""

    __slots__ = ("entries",)

    def __init__(self, entries: Array) -> None:
        self.entries = shaped(entries, (np.size(entries),), "The diagonal")

    def matvec(self, v: Array) -> Array:
        return self.entries * v

    def diagonal(self) -> Array:
        return self.entries

    def stiffened(self, scale: float, shift: float) -> "DiagonalForm":
        return DiagonalForm(scale * self.entries + shift)


class LowRankForm:
    """H = diag(seed) + factors' diag(signs) factors, with one factor a row."""

    __slots__ = ("factors", "seed", "signs")

    def __init__(self, seed: Array, factors: Array, signs: Array) -> None:
        self.seed = shaped(seed, (np.size(seed),), "The seed")
        self.signs = shaped(signs, (np.size(signs),), "signs")
        self.factors = shaped(factors, (len(self.signs), len(self.seed)), "factors")

    @classmethod
    def from_secants(
        cls, seed: Array, steps: Array, changes: Array, order: list[int] | None = None
    ) -> "LowRankForm":
        """The BFGS matrix grown from diag(seed) by rows of steps and of gradient changes.

        `order` lists the rows to use, oldest first. Pairs without positive curvature are skipped.
        """
        seed = shaped(seed, (len(seed),), "The seed")
        steps = shaped(steps, (len(steps), len(seed)), "steps")
        changes = shaped(changes, steps.shape, "changes")
        rows = np.arange(len(steps)) if order is None else np.arange(len(steps))[order]
        factors = np.empty((2 * len(rows), len(seed)))
        rank = lib.pq_secant_factors(
            len(seed),
            doubles(seed),
            doubles(steps),
            doubles(changes),
            int64s(rows),
            len(rows),
            doubles(factors),
        )
        signs = np.ones(rank)
        signs[1::2] = -1
        return cls(seed, factors[:rank], signs)

    def matvec(self, v: Array) -> Array:
        # einsum, because BLAS would wake its threads for so little work.
        image = self.signs * np.einsum("rj,j->r", self.factors, v)
        return self.seed * v + np.einsum("rj,r->j", self.factors, image)

    def diagonal(self) -> Array:
        return self.seed + np.einsum("r,rj,rj->j", self.signs, self.factors, self.factors)

    def stiffened(self, scale: float, shift: float) -> "LowRankForm":
        return LowRankForm(scale * self.seed + shift, self.factors, scale * self.signs)


class DenseForm:
    """H = matrix, which is symmetric and positive definite."""

    __slots__ = ("matrix",)

    def __init__(self, matrix: Array) -> None:
        self.matrix = shaped(matrix, (len(matrix), len(matrix)), "The matrix")

    def matvec(self, v: Array) -> Array:
        out = np.empty(len(self.matrix))
        v = shaped(v, out.shape, "The vector")
        lib.pq_square_product(len(out), doubles(self.matrix), doubles(v), doubles(out))
        return out

    def diagonal(self) -> Array:
        return self.matrix.diagonal()

    def stiffened(self, scale: float, shift: float) -> "DenseForm":
        matrix = scale * self.matrix
        matrix.flat[:: len(matrix) + 1] += shift
        return DenseForm(matrix)

    def updated(self, step: Array, change: Array) -> "DenseForm":
        """The BFGS update by one step and its change in gradient."""
        matrix, scratch = self.matrix.copy(), np.empty(len(self.matrix))
        pair = (doubles(shaped(v, scratch.shape, "The pair")) for v in (step, change))
        lib.pq_bfgs_update(len(matrix), doubles(matrix), *pair, doubles(scratch))
        return DenseForm(matrix)
