"""An elementwise penalty as plain arrays, for the subsolvers that are written in NumPy."""

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices


@attrs.frozen(eq=False)
class CoordinateTerms:
    """sum_j l1_j |u_j| + l2_j u_j^2 / 2 on lower <= u <= upper, with lam already applied."""

    l1: Array
    l2: Array
    lower: Array
    upper: Array

    @classmethod
    def of(
        cls, lam: float, l1: Array, l2: Array | None, lower: Array | None, upper: Array | None
    ) -> "CoordinateTerms":
        return cls(
            lam * l1,
            np.zeros(len(l1)) if l2 is None else lam * l2,
            np.full(len(l1), -np.inf) if lower is None else lower,
            np.full(len(l1), np.inf) if upper is None else upper,
        )

    def take(self, which: Indices) -> "CoordinateTerms":
        return CoordinateTerms(self.l1[which], self.l2[which], self.lower[which], self.upper[which])

    def change(self, x: Array, u: Array) -> float:
        """The value at u less that at x, summed by coordinate so that nothing cancels."""
        changes = self.l1 * (np.abs(u) - np.abs(x)) + self.l2 * (u - x) * (u + x) / 2
        return float(changes.sum())

    def prox(self, v: Array, steps: Array) -> Array:
        threshold = self.l1 * steps
        u = (v - np.clip(v, -threshold, threshold)) / (1 + self.l2 * steps)
        return np.clip(u, self.lower, self.upper)

    def face(self, u: Array) -> Indices:
        """The coordinates in which the penalty is differentiable at u."""
        return np.flatnonzero(((u != 0) | (self.l1 == 0)) & (u > self.lower) & (u < self.upper))

    def slopes(self, u: Array) -> tuple[Array, Array]:
        """The least and the greatest subgradient at u, without the part from l2."""
        least = np.where(u <= self.lower, -np.inf, np.where(u > 0, self.l1, -self.l1))
        return least, np.where(u >= self.upper, np.inf, np.where(u < 0, -self.l1, self.l1))
