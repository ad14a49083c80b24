from typing import Any

import attrs
import numpy as np

from pqframe import PointwiseLoss
from pqframe.parts import Array, require_targets
from pqframe_plugins.losses.joint import CompiledLoss
from pqframe_plugins.losses.logistic import Logistic


@attrs.frozen
class Binomial(Logistic):
    """`logistic` for any two labels, and `binomial-proportions` for more values in [0, 1]."""

    def for_targets(self, y: Any) -> PointwiseLoss:
        values = np.asarray(y)
        if values.dtype.kind == "O" and all(isinstance(v, int | float) for v in values.flat):
            values = values.astype(np.float64)
        if values.dtype.kind != "f":
            return self
        # One share among the values is enough, so that a stray 1.2 is refused by its row.
        distinct = np.unique(values[np.isfinite(values)])
        has_share = ((distinct > 0) & (distinct < 1)).any()
        return BinomialProportions() if has_share and len(distinct) != 2 else self


@attrs.frozen
class BinomialProportions(CompiledLoss):
    """log(1 + exp(z)) - y z, for a share y of successes. Weight each row by its trials."""

    saturates = True

    def terms(self, z: Array, y: Array) -> tuple[Array, Array, Array]:
        odds, likely = np.exp(-np.abs(z)), z > 0
        rarer, miss = odds / (1 + odds), likely - y
        slope = miss + np.where(likely, -rarer, rarer)
        return np.log1p(odds) + miss * z, slope, rarer * (1 - rarer)

    def conjugate(self, u: Array, y: Array) -> Array:
        from scipy.special import entr

        # A share of 0 or 1 may come back an ulp outside.
        successes, failures = y + u, (1 - y) - u
        inside = (successes >= -1e-15 * y) & (failures >= -1e-15 * (1 - y))
        rarer = np.clip(np.minimum(successes, failures), 0, 0.5)
        return np.where(inside, (1 - rarer) * np.log1p(-rarer) - entr(rarer), np.inf)

    fused_conjugate = CompiledLoss.fused_conjugate  # the kernel computes `conjugate` too

    def compiled_twin(self) -> tuple[str, float]:
        return "binomial-proportions", 0.0

    def check_targets(self, y: Array) -> None:
        need = "The binomial loss needs two labels, or proportions from 0 to 1"
        require_targets(y, (y >= 0) & (y <= 1), need)

    def link(self, mean: Array) -> Array:
        return np.log(mean) - np.log1p(-mean)

    def response(self, z: Array) -> Array:
        return Logistic().response(z)
