"""Penalties with a Euclidean norm for each group of coordinates, and perhaps an L1 term."""

import copy

import numpy as np
from numpy.typing import NDArray

from pqframe._native import ffi, lib
from pqframe.contracts.forms import Form
from pqframe.contracts.regularizers import Terms
from pqframe.errors import InputError, PluginError
from pqframe.linalg.descent import Schedule
from pqframe.linalg.forms import DenseForm, DiagonalForm, LowRankForm
from pqframe.linalg.native import (
    NULL,
    Array,
    Indices,
    doubles,
    doubles_or_null,
    int64s,
    shaped,
    succeeded,
)
from pqframe.problem.penalty.base import Layout, Measures, Penalty
from pqframe.problem.penalty.elementwise import ElementwisePenalty, pinned
from pqframe.problem.penalty.terms import read_only, spread


class GroupPenalty(Penalty):
    """The Python side of `pq_groups`. The arrays are by coordinate, and exclude lam.

    Coordinates with the same label are a group and share a weight. Those with no weight, such as
    the intercepts, have labels of their own. The prox is exact in any diagonal metric.
    """

    structured = restrictable = has_dual = True

    def __init__(
        self, layout: Layout, lam: float, labels: Indices, weights: Array, l1: Array, scale: Array
    ) -> None:
        self.layout = layout
        self.labels, self.weights, self.l1, self.scale = labels, weights, l1, scale
        read_only(labels, weights, l1, scale)
        members = np.argsort(labels, kind="stable")
        ordered = labels[members]
        edges = np.ones(len(labels) + 1, dtype=bool)
        np.not_equal(ordered[1:], ordered[:-1], out=edges[1:-1])
        starts = np.flatnonzero(edges)
        self._largest = int((starts[1:] - starts[:-1]).max(initial=1))
        self._count = len(starts) - 1
        numbers = weights[members[starts[:-1]]], l1[members], scale[members]
        self._buffers = (int64s(starts), int64s(members), *map(doubles, numbers))
        self._set_lam(lam)

    def _set_lam(self, lam: float) -> None:
        self.lam, sizes = lam, (len(self.labels), self._count, self._largest)
        self.struct = ffi.new("pq_groups *", (*sizes, lam, *self._buffers))

    def _scratch(self) -> object:
        return doubles(np.empty(3 * self._largest))

    @classmethod
    def of(cls, terms: Terms, layout: Layout) -> Penalty:
        """An elementwise penalty instead, if no group ties two coordinates together."""
        if not (terms.l2 is None and terms.lower is None and terms.upper is None):
            raise InputError("A regularizer with groups can have an l1 term, but no l2 or bounds.")
        codes, weights = _checked_groups(terms, layout)
        lead, size = layout.lead, layout.size
        weights = np.concatenate((np.zeros(lead), weights))
        if layout.exempt is not None:
            weights[layout.exempt] = 0
        scale = np.ones(size)
        scale[lead:] = layout.scale
        l1 = ElementwisePenalty.of(terms, layout).l1
        labels = np.where(weights > 0, np.pad(codes, (lead, 0)), np.arange(-size, 0))
        penalty = cls(layout, 1.0, labels, weights, l1, scale)
        if penalty._largest > 1:
            return penalty
        return ElementwisePenalty(layout, 1.0, l1 + weights * scale, None, None, None)

    def at(self, lam: float) -> "GroupPenalty":
        penalty = copy.copy(self)
        penalty._set_lam(lam)
        return penalty

    def restrict(self, columns: Indices) -> "GroupPenalty":
        kept = self.layout.coordinates(columns)
        arrays = self.labels[kept], self.weights[kept], self.l1[kept], self.scale[kept]
        return GroupPenalty(self.layout.restricted(columns), self.lam, *arrays)

    def complete(self, columns: Indices) -> Indices:
        labels = self.labels[self.layout.lead :: self.layout.outputs]
        missing = np.isin(labels, labels[columns])
        missing[columns] = False
        return np.concatenate((columns, np.flatnonzero(missing)))

    def value(self, x: Array) -> float:
        x = shaped(x, self.l1.shape, "x")
        return lib.pq_groups_change(self.struct, NULL, doubles(x), self._scratch())

    def change(self, x: Array, u: Array) -> float:
        return lib.pq_groups_change(self.struct, doubles(x), doubles(u), self._scratch())

    def prox(self, v: Array, step: float | Array) -> Array:
        v, u = shaped(v, self.l1.shape, "v"), np.empty(len(self.l1))
        steps = np.full(len(u), step, dtype=np.float64)
        lib.pq_groups_prox(self.struct, doubles(v), doubles(steps), doubles(u), self._scratch())
        return u

    def measure(
        self, x: Array, gradient: Array, units: Array, noise: float, scores: Array | None = None
    ) -> Measures:
        vectors = doubles(x), doubles(gradient), doubles(units)
        return lib.pq_groups_measure(
            self.struct, *vectors, noise, doubles_or_null(scores), self._scratch()
        )

    def unpenalised(self) -> NDArray[np.bool_]:
        return (self.weights == 0) & (self.l1 == 0)

    def free(self, x: Array) -> NDArray[np.bool_]:
        return self.unpenalised() if self.lam else np.ones(len(x), dtype=bool)

    def limit(self) -> Penalty | None:
        return pinned(self, None, None)

    def zeroing_lam(self, gradient: Array, x: Array | None = None) -> float:
        unit = self.at(1.0)
        return lib.pq_groups_dual_norm(unit.struct, doubles(gradient), self._scratch())

    def descend(self, form: Form, center: Array, gradient: Array, schedule: Schedule) -> Array:
        assert isinstance(form, DenseForm | DiagonalForm | LowRankForm)
        buffers, rank = _storage(form, len(center))
        struct, left, call = ffi.new("pq_form *", (*buffers, rank)), schedule.sweeps, 0
        while True:
            u, plan = np.empty(len(center)), schedule.struct(left, call)
            left = lib.pq_descend_groups(
                struct, self.struct, doubles(center), doubles(gradient), plan, doubles(u)
            )
            succeeded(left)
            # With a tolerance, one call's work is enough. A fixed budget is spent in instalments.
            if not left or schedule.tolerance:
                return u
            center, gradient, call = u, gradient + form.matvec(u - center), call + 1


def _checked_groups(terms: Terms, layout: Layout) -> tuple[Indices, Array]:
    """For each coefficient, its group and that group's weight."""
    groups, weights = np.asarray(terms.groups), np.asarray(terms.group_weights, dtype=np.float64)
    if groups.dtype.kind not in "iu" or groups.min(initial=0) < 0:
        raise InputError("The regularizer's groups must be whole numbers from 0.")
    if layout.outputs > 1 and groups.ndim > 1:
        raise InputError("A group spans all classes, so give one label per feature.")
    codes = spread(groups, layout.shape, "groups").astype(np.int64)
    if weights.ndim > 1 or (weights.ndim and codes.max(initial=-1) >= len(weights)):
        raise InputError("The regularizer's group weights need one entry per group.")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("The regularizer's group weights must be finite and not negative.")
    return codes, weights[codes] if weights.ndim else np.full(len(codes), weights)


def _storage(form: DenseForm | DiagonalForm | LowRankForm, size: int) -> tuple[list[object], int]:
    """The fields of `pq_form`."""
    arrays: list[Array | None]
    if isinstance(form, DenseForm):
        arrays, order, rank = [form.matrix, None, None, None], len(form.matrix), 0
    elif isinstance(form, DiagonalForm):
        arrays, order, rank = [None, form.entries, None, None], len(form.entries), 0
    else:
        arrays = [None, form.seed, form.factors, form.signs]
        order, rank = len(form.seed), len(form.signs)
    if order != size:
        raise PluginError(f"The Hessian's form has size {order}, but the problem has size {size}.")
    return [doubles_or_null(array) for array in arrays], rank
