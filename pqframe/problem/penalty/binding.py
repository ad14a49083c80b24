"""From a regularizer to the kind of penalty that makes the most of it."""

from typing import Any

import numpy as np

from pqframe.contracts.regularizers import RegularizerCapabilities, Terms
from pqframe.linalg.native import Array
from pqframe.problem.penalty.base import Layout, Penalty
from pqframe.problem.penalty.concave import Concave, first_tangent
from pqframe.problem.penalty.elementwise import ElementwisePenalty
from pqframe.problem.penalty.grouped import GroupPenalty
from pqframe.problem.penalty.opaque import ProxPenalty


def bind_regularizer(regularizer: Any, layout: Layout) -> Penalty:
    """The regularizer at lam = 1."""
    offers = RegularizerCapabilities.of(regularizer)
    if offers.for_shape:
        regularizer = offers.for_shape(layout.shape)
        offers = RegularizerCapabilities.of(regularizer)
    if offers.terms:
        return _of_terms(offers.terms(layout.shape), layout)
    if offers.majorant:
        return first_tangent(Concave(regularizer, offers, layout))
    return ProxPenalty.of(regularizer, offers, layout)


def _of_terms(terms: Terms, layout: Layout) -> Penalty:
    return (ElementwisePenalty if terms.groups is None else GroupPenalty).of(terms, layout)


class TermsRegularizer:
    """Define `terms(shape)`, and get the value, the prox, coordinate descent in C, working sets
    and the duality gap."""

    def terms(self, shape: tuple[int, ...]) -> Terms:
        raise NotImplementedError

    def value(self, x: Array) -> float:
        return _of_terms(self.terms(np.shape(x)), Layout(np.shape(x))).value(np.ravel(x))

    def prox(self, v: Array, step: float | Array) -> Array:
        penalty = _of_terms(self.terms(np.shape(v)), Layout(np.shape(v)))
        steps = np.ravel(step) if np.ndim(step) else step
        return penalty.prox(np.ravel(v).astype(np.float64), steps).reshape(np.shape(v))
