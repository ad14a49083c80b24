"""Cox, Regression models and life-tables (1972), with Efron's (1977) or Breslow's (1974) ties."""

import attrs
import numpy as np
from numpy.typing import NDArray

from pqframe import Datafit, InputError
from pqframe.kernels import RiskSets
from pqframe.parts import Array, options, require_targets


@attrs.frozen(kw_only=True)
class Cox(Datafit):
    """The negative partial log-likelihood over n. y is time, event and, if any, the stratum."""

    shift_invariant = True
    saturates = True
    # Held out alone, a few rows would have risk sets too small to tell anything.
    held_out_by_difference = True

    ties: str = options.choice("efron", "breslow")

    def check_targets(self, y: Array) -> None:
        if y.ndim != 2 or y.shape[1] not in (2, 3):
            raise InputError(
                "The Cox loss needs two target columns, time and event, and may have a third for "
                f"the stratum. This target has {y[0].size}."
            )
        event = y[:, 1]
        need = "The Cox loss needs an event of 1, or 0 if censored, as its second target column"
        require_targets(event, (event == 0) | (event == 1), need)
        if not event.any():
            raise InputError("The Cox loss has no event to learn from: every row is censored.")

    def prepare_weighted(self, y: Array, weights: Array) -> RiskSets:
        strata = y[:, 2] if y.shape[1] == 3 else np.zeros(len(y))
        return RiskSets(y[:, 0], y[:, 1], strata, weights, self.ties == "efron")

    def prepare(self, y: Array) -> RiskSets:
        return self.prepare_weighted(y, np.ones(len(y)))

    def value(self, z: Array, y: RiskSets) -> float:
        return y.value(z)

    def gradient(self, z: Array, y: RiskSets) -> Array:
        return y.gradient(z)

    def curvature(self, z: Array, y: RiskSets) -> Array:
        return y.expected(z)  # a little above the diagonal

    def curvature_root(self, z: Array, y: RiskSets, moves: Array) -> Array:
        return y.root(z, moves)

    def lower_bound(self, y: RiskSets) -> float:
        return y.infimum()

    def response(self, z: Array) -> Array:
        """The hazard, relative to a row of zeros."""
        return np.exp(z)

    def events(self, y: Array) -> NDArray[np.bool_]:
        return y[:, 1] == 1

    def metrics(self, z: Array, y: RiskSets) -> dict[str, float]:
        return {"concordance": y.concordance(z)}
