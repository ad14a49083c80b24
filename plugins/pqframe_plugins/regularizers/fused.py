"""The fused lasso of Tibshirani, Saunders, Rosset, Zhu and Knight (2005)."""

import math

import attrs
import numpy as np

from pqframe.kernels import total_variation_prox
from pqframe.parts import Array, Face, options


@attrs.frozen(kw_only=True)
class Fused:
    """(1 - l1_ratio) sum_j |w_(j+1) - w_j| + l1_ratio sum_j |w_j|, in the order of the columns.

    With several outputs, each has a chain of its own.
    """

    l1_ratio: float = options.number(0.0, least=0, below=1)

    def value(self, x: Array) -> float:
        variation = np.abs(np.diff(_chains(x))).sum()
        return float((1 - self.l1_ratio) * variation + self.l1_ratio * np.abs(x).sum())

    def prox(self, v: Array, step: float) -> Array:
        """Shrinking keeps the order of neighbours, so it can follow the fusing."""
        u, threshold = total_variation_prox(v, (1 - self.l1_ratio) * step), self.l1_ratio * step
        return u - np.minimum(np.maximum(u, -threshold), threshold) if threshold else u

    def null_space(self, shape: tuple[int, ...]) -> list[Array]:
        if self.l1_ratio:
            return []
        units = np.eye(math.prod(shape[1:]))
        return [np.broadcast_to(unit.reshape(shape[1:]), shape) for unit in units]

    def dual_norm(self, v: Array) -> float:
        """The most that v gains on a run of equal coefficients, over the penalty on that run."""
        sums = _chains(v).cumsum(axis=1)
        if not self.l1_ratio:
            return float(np.abs(sums[:, :-1]).max(initial=0))
        sums = np.concatenate((np.zeros((len(sums), 1)), sums), axis=1)
        sums, edges = np.concatenate((sums, -sums)), np.arange(sums.shape[1])
        jumps = (1 - self.l1_ratio) * ((edges > 0) & (edges < edges[-1]))
        # The run from edge a to edge b costs closing[b] - opening[a].
        opening, closing = self.l1_ratio * edges - jumps, self.l1_ratio * edges + jumps
        ratio = 0.0
        while True:  # Dinkelbach's iteration: the run that gains most at this ratio has a better
            starts = (sums - ratio * opening)[:, :-1]
            gains = (sums - ratio * closing)[:, 1:] - np.minimum.accumulate(starts, axis=1)
            chain, last = np.unravel_index(gains.argmax(), gains.shape)
            a, b = starts[chain, : last + 1].argmin(), last + 1
            better = float((sums[chain, b] - sums[chain, a]) / (closing[b] - opening[a]))
            if not better > ratio:
                return ratio
            ratio = better

    def face(self, x: Array) -> Face:
        """A cluster is a run of equal neighbours. Each jump keeps its sign."""
        chains = _chains(x)
        begins, rises = np.ones(chains.shape, dtype=bool), np.sign(np.diff(chains))
        begins[:, 1:] = jumps = rises != 0
        moving = (chains != 0) | (not self.l1_ratio)
        clusters = np.where(moving, (begins & moving).cumsum().reshape(chains.shape) - 1, -1)
        levels = chains[begins & moving]
        slopes = self.l1_ratio * np.sign(chains)
        slopes[:, 1:] += (1 - self.l1_ratio) * rises
        slopes[:, :-1] -= (1 - self.l1_ratio) * rises
        walls = _ordered(clusters[:, 1:][jumps], clusters[:, :-1][jumps], rises[jumps])
        if self.l1_ratio:
            at_zero = _ordered(np.arange(len(levels)), np.full(len(levels), -1), levels)
            walls = np.concatenate((walls, at_zero))
        return Face(
            clusters=clusters.T.ravel(),
            signs=np.ones(chains.size),
            levels=levels,
            slopes=np.bincount(clusters[moving], slopes[moving], len(levels)).astype(np.float64),
            walls=walls,
        )


def _chains(x: Array) -> Array:
    """A row for each output."""
    x = np.atleast_1d(x)
    return x.reshape(len(x), -1).T


def _ordered(a: np.ndarray, b: np.ndarray, difference: Array) -> np.ndarray:
    """Pairs of clusters, the higher first, given the level of a less that of b."""
    return np.where(difference > 0, (a, b), (b, a)).T
