"""From a regularizer to the kind of penalty that makes the most of it."""

from typing import Any

import numpy as np

from pqframe.linalg.native import Array
from pqframe.problem.penalty.base import Layout, Penalty
from pqframe.problem.penalty.elementwise import ElementwisePenalty
from pqframe.problem.penalty.grouped import GroupPenalty
from pqframe.problem.penalty.opaque import ProxPenalty
from pqframe.problem.penalty.terms import Terms


def bind_regularizer(regularizer: Any, layout: Layout) -> Penalty:
    """The regularizer at lam = 1."""
    if hasattr(regularizer, "terms"):
        terms = regularizer.terms(layout.shape)
        return (ElementwisePenalty if terms.groups is None else GroupPenalty).of(terms, layout)
    return ProxPenalty(regularizer, layout)


class TermsRegularizer:
    """Define `terms(shape)`, and get the value, the prox, coordinate descent in C, working sets
    and the duality gap."""

    def terms(self, shape: tuple[int, ...]) -> Terms:
        raise NotImplementedError

    def value(self, x: Array) -> float:
        return bind_regularizer(self, Layout(np.shape(x))).value(np.ravel(x))

    def prox(self, v: Array, step: Any) -> Array:
        penalty = bind_regularizer(self, Layout(np.shape(v)))
        steps = np.ravel(step) if np.ndim(step) else step
        return penalty.prox(np.ravel(v).astype(np.float64), steps).reshape(np.shape(v))
