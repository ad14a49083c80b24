"""Penalties that are concave in each |w_j|, and their weighted L1 majorants."""

from typing import Any

import attrs
import numpy as np

from pqframe.contracts.regularizers import RegularizerCapabilities, Terms
from pqframe.linalg.native import Array, Indices
from pqframe.problem.penalty.base import Layout
from pqframe.problem.penalty.elementwise import ElementwisePenalty


@attrs.frozen(eq=False)
class Concave:
    """A regularizer with a `majorant`, on the engine's vector."""

    _regularizer: Any
    _offers: RegularizerCapabilities
    layout: Layout

    @property
    def restrictable(self) -> bool:
        return bool(self._offers.restrict) and self.layout.by_feature

    def restrict(self, columns: Indices) -> "Concave":
        assert self._offers.restrict
        part = self._offers.restrict(columns.copy())
        offers = RegularizerCapabilities.of(part, warn=False)
        return Concave(part, offers, self.layout.restricted(columns))

    def _argument(self, x: Array) -> Array:
        layout = self.layout
        w = x[layout.lead :] * layout.scale
        if layout.exempt is not None:
            w[layout.exempt] = 0
        return w.reshape(layout.shape)

    def value(self, x: Array, lam: float) -> float:
        return float(self._regularizer.value(self._argument(x), lam)) if lam else 0.0

    def tangent(self, x: Array, lam: float) -> "TangentPenalty":
        """The weighted L1 penalty that, up to a constant, lies above this one and meets it at x."""
        assert self._offers.majorant
        weights = self._offers.majorant(self._argument(x), lam or 1.0)
        return TangentPenalty(self, lam, ElementwisePenalty.of(Terms(l1=weights), self.layout).l1)


class TangentPenalty(ElementwisePenalty):
    """One of the weighted L1 penalties that stand in for a `concave` one."""

    # Its gap would bound nothing of interest, at the price of a Newton step in each free column.
    has_dual = False
    concave: Concave

    def __init__(self, concave: Concave, lam: float, l1: Array) -> None:
        super().__init__(concave.layout, lam, l1, None, None, None)
        self.concave = concave

    def at(self, lam: float) -> "TangentPenalty":
        return TangentPenalty(self.concave, lam, self.l1)


def first_tangent(concave: Concave) -> TangentPenalty:
    """The tangent at zero, which decides the null model and lam_max."""
    return concave.tangent(np.zeros(concave.layout.size), 1.0)
