"""The elastic net of a model with several outputs."""

import attrs
import numpy as np

from pqframe.parts import Array, options


@attrs.frozen(kw_only=True)
class GroupElasticNet:
    """sum_j l1_ratio |w_j|_2 + (1 - l1_ratio) |w_j|_2^2 / 2, where w_j spans all the outputs."""

    l1_ratio: float = options.number(0.5, above=0, below=1)

    def value(self, x: Array) -> float:
        lengths = _lengths(x)
        return float((lengths * (self.l1_ratio + (1 - self.l1_ratio) * lengths / 2)).sum())

    def prox(self, v: Array, step: float) -> Array:
        lengths = _lengths(v)
        shrunk = np.maximum(lengths - step * self.l1_ratio, 0) / (1 + step * (1 - self.l1_ratio))
        return v * (shrunk / np.where(lengths > 0, lengths, 1))

    def restrict(self, columns: object) -> "GroupElasticNet":
        return self

    def conjugate(self, v: Array) -> float:
        excess = np.maximum(_lengths(v) - self.l1_ratio, 0)
        return float((excess * excess).sum() / (2 * (1 - self.l1_ratio)))

    def lam_max(self, v: Array) -> float:
        return float(_lengths(v).max() / self.l1_ratio)


def _lengths(x: Array) -> Array:
    return np.sqrt(np.square(x).sum(axis=tuple(range(1, np.ndim(x))), keepdims=True))
