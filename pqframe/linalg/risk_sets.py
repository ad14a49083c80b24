"""Survival data, sorted once, and the sums over its risk sets."""

import numpy as np

from pqframe._native import ffi, lib
from pqframe.linalg.native import Array, doubles, int64s, shaped, succeeded


class RiskSets:
    """Right-censored rows. Every quantity is over the total weight, and costs O(rows).

    `event` is 0 or 1, the weights are positive, and rows are at risk only within their stratum.
    """

    def __init__(
        self, time: Array, event: Array, strata: Array, weights: Array, efron: bool
    ) -> None:
        self._shape = shape = (len(time),)
        time, event, strata, weights = (
            shaped(column, shape, "A column") for column in (time, event, strata, weights)
        )
        order = np.lexsort((event != 0, -time, strata))
        time, failed, strata = time[order], event[order] != 0, strata[order]
        fresh = np.concatenate(([True], strata[1:] != strata[:-1]))
        opens = fresh.copy()
        opens[1:] |= failed[:-1] & (time[1:] != time[:-1])
        firsts = np.flatnonzero(opens)
        self._events = np.add.reduceat(failed.astype(np.int64), firsts)
        # The kernels see shares of the total weight, which neither overflow nor vanish.
        relative = weights / weights.max()
        shares = relative / relative.sum()
        self._observed, self._efron = shares * (event != 0), efron
        self._failing = np.add.reduceat(self._observed[order], firsts)
        self._unit = float(self._failing.sum() * (np.log(weights.max()) + np.log(relative.sum())))
        groups = np.append(firsts, len(order)), self._events, np.cumsum(fresh)[firsts]
        self._buffers = (int64s(order), doubles(shares[order]), *map(int64s, groups))
        self._struct = ffi.new("pq_risk_sets *", (len(order), len(firsts), *self._buffers, efron))

    def _pointer(self, z: Array) -> object:
        return doubles(shaped(z, self._shape, "z"))

    def value(self, z: Array) -> float:
        """The negative partial log-likelihood."""
        return lib.pq_cox_value(self._struct, self._pointer(z)) + self._unit

    def infimum(self) -> float:
        """The value if the events of each time held all the risk, in equal parts."""
        counts, weights = self._events[self._failing > 0], self._failing[self._failing > 0]
        logs = np.log(weights)
        if self._efron and len(counts):
            log_factorials = np.cumsum(np.log(np.arange(1, counts.max() + 1)))
            logs += log_factorials[counts - 1] / counts - np.log(counts)
        return float((weights * logs).sum()) + self._unit

    def expected(self, z: Array) -> Array:
        """Each row's expected weight of events."""
        expected = np.empty(self._shape)
        succeeded(lib.pq_cox_expected(self._struct, self._pointer(z), doubles(expected)))
        return expected

    def gradient(self, z: Array) -> Array:
        return self.expected(z) - self._observed

    def root(self, z: Array, moves: Array) -> Array:
        """L times each row of `moves`, where L'L is the Hessian."""
        moves = shaped(moves, (len(moves), *self._shape), "moves")
        out = np.empty(moves.shape)
        vectors = len(moves), doubles(moves), doubles(out)
        succeeded(lib.pq_cox_root(self._struct, self._pointer(z), *vectors))
        return out

    def concordance(self, z: Array) -> float:
        """Harrell's index, in O(rows log rows). NaN if no two rows can be compared."""
        ranks = np.unique(shaped(z, self._shape, "z"), return_inverse=True)[1].astype(np.int64)
        return lib.pq_concordance(self._struct, int64s(ranks), doubles(np.zeros(len(ranks) + 1)))
