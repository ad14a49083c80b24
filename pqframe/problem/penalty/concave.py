"""Penalties that are concave in each |w_j|, and their weighted L1 majorants."""

from collections.abc import Callable

import attrs
import numpy as np

from pqframe.contracts.regularizers import Majorant, Terms
from pqframe.linalg.native import Array
from pqframe.problem.penalty.base import Layout
from pqframe.problem.penalty.elementwise import ElementwisePenalty


@attrs.frozen(eq=False)
class Concave:
    """A regularizer with a `majorant`, on the engine's vector."""

    _value: Callable[[Array, float], float]
    _majorant: Majorant
    layout: Layout

    def _argument(self, x: Array) -> Array:
        layout = self.layout
        w = x[layout.lead :] * layout.scale
        if layout.exempt is not None:
            w[layout.exempt] = 0
        return w.reshape(layout.shape)

    def value(self, x: Array, lam: float) -> float:
        return float(self._value(self._argument(x), lam)) if lam else 0.0

    def tangent(self, x: Array, lam: float) -> "TangentPenalty":
        """The weighted L1 penalty that, up to a constant, lies above this one and meets it at x."""
        weights = self._majorant(self._argument(x), lam or 1.0)
        return TangentPenalty(self, lam, ElementwisePenalty.of(Terms(l1=weights), self.layout).l1)


class TangentPenalty(ElementwisePenalty):
    """One of the weighted L1 penalties that stand in for a `concave` one."""

    # Its gap would bound nothing of interest, at the price of a Newton step in each free column.
    has_dual = False

    def __init__(self, concave: Concave, lam: float, l1: Array) -> None:
        super().__init__(concave.layout, lam, l1, None, None, None)
        self.concave = concave

    def at(self, lam: float) -> "TangentPenalty":
        return TangentPenalty(self.concave, lam, self.l1)


def first_tangent(concave: Concave) -> TangentPenalty:
    """The tangent at zero, which decides the null model and lam_max."""
    return concave.tangent(np.zeros(concave.layout.size), 1.0)
