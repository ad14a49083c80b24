"""Coordinate descent and conjugate gradients on a model with a Kronecker form."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pqframe import InputError
from pqframe.kernels import Schedule, SymmetricPattern, dot
from pqframe.parts import Array, Penalty

_MOST_CONJUGATE_STEPS = 30
_MOST_HALVINGS = 6


class Kronecker(Protocol):
    """H v = scale * matrix V matrix + shift * v."""

    @property
    def matrix(self) -> Array: ...
    @property
    def inverse(self) -> Array: ...
    @property
    def scale(self) -> float: ...
    @property
    def shift(self) -> float: ...


class Entrywise(NamedTuple):
    """The terms of an elementwise penalty, with lam multiplied in."""

    l1: Array
    l2: Array | None
    lower: Array | None
    upper: Array | None

    @classmethod
    def of(cls, penalty: Penalty) -> "Entrywise":
        terms = penalty.terms
        assert terms is not None
        l2, lower, upper = (
            None if a is None else np.asarray(a) for a in (terms.l2, terms.lower, terms.upper)
        )
        l2 = None if l2 is None else penalty.lam * l2
        return cls(penalty.lam * np.asarray(terms.l1), l2, lower, upper)


def _free_entries(
    center: Array, gradient: Array, penalty: Entrywise, matrix: Array, schedule: Schedule
) -> NDArray[np.bool_]:
    """The entries that may move: those that are not zero, and those that want to leave zero."""
    size = len(matrix)
    if not (schedule.free_only or schedule.finish):
        return np.ones((size, size), dtype=bool)
    free = center != 0
    thresholds = penalty.l1
    excess = np.abs(gradient) - thresholds
    if penalty.lower is not None and penalty.upper is not None:
        excess[np.where(gradient > 0, penalty.lower, penalty.upper) == 0] = 0
    free |= thresholds == 0
    waiting = np.flatnonzero((excess > 0) & ~free)
    room = max(2 * size, int(np.count_nonzero(free)))
    if schedule.finish and len(waiting) > room:
        # Far from the optimum most entries want in, and few stay. Each row admits its keenest.
        rows, columns = np.divmod(waiting, size)
        urge = excess[waiting] / np.sqrt(matrix.diagonal())[columns]
        ranks = np.empty(len(rows), dtype=np.int64)
        ranks[np.lexsort((-urge, rows))] = np.arange(len(rows)) - np.searchsorted(rows, rows)
        waiting = waiting[ranks <= np.partition(ranks, room)[room]]
    free[waiting] = True
    free = free.reshape(size, size)
    return free | free.T


class Descent:
    """The model on the entries that are non-zero or want to move, ordered by connected block."""

    def __init__(
        self,
        form: Kronecker,
        center: Array,
        gradient: Array,
        penalty: Entrywise,
        schedule: Schedule,
    ) -> None:
        self._form, self._order = form, schedule.order
        self._rng = np.random.default_rng(schedule.seed)
        size = len(form.matrix)
        if not (form.matrix.shape == form.inverse.shape == (size, size) and len(center) == size**2):
            raise InputError(
                f"A Kronecker form on {len(center)} variables needs two square matrices with as "
                f"many entries, but they have shapes {form.matrix.shape} and {form.inverse.shape}."
            )
        free = _free_entries(center, gradient, penalty, form.matrix, schedule)
        self._pattern = pattern = SymmetricPattern.of(free, form.matrix != 0)
        self._matrix, self._inverse = pattern.ordered(form.matrix), pattern.ordered(form.inverse)
        rows, columns, order = pattern.rows, pattern.columns, pattern.order
        self._entries = order[rows] * size + order[columns]

        def gathered(values: Array | None, default: float = 0.0) -> Array:
            if values is None:
                return np.full(len(rows), default)
            values = values[self._entries]
            return (values + values[pattern.mirrors]) / 2

        self._center, self._gradient = gathered(center), gathered(gradient)
        self._l1, self._l2 = gathered(penalty.l1), gathered(penalty.l2)
        self._lower, self._upper = gathered(penalty.lower, -np.inf), gathered(penalty.upper, np.inf)
        on_diagonal = rows == columns
        variances = self._matrix.diagonal()
        across = np.where(on_diagonal, 0.0, self._matrix[rows, columns] ** 2)
        self._bare = form.scale * (variances[rows] * variances[columns] + across)
        self._curvature = self._bare + form.shift
        self._u: Array = np.clip(self._center, self._lower, self._upper)
        self._d: Array = self._u - self._center

    def solution(self) -> Array:
        u = np.zeros(self._matrix.size)
        u[self._entries] = self._u
        return u

    def length(self) -> float:
        """Of the step so far, in the norm of the form without its scale and shift."""
        return abs(dot(self._d, self._pattern.product(self._matrix, self._d))) ** 0.5

    def sweep(self) -> float:
        self._u, self._d, moved = self._pattern.sweep(
            self._matrix,
            self._u,
            self._d,
            scale=self._form.scale,
            shift=self._form.shift,
            model=(self._center, self._gradient, self._curvature),
            terms=(self._l1, self._l2, self._lower, self._upper),
            order=self._order,
            rng=self._rng,
        )
        return moved

    def polish(self, goal: float) -> None:
        """Move the entries at which the penalty is smooth, as far as it stays so."""
        form, u, l1 = self._form, self._u, self._l1
        kept = np.flatnonzero(((u != 0) | (l1 == 0)) & (u > self._lower) & (u < self._upper))
        face = self._pattern.subset(kept)
        slope = self._gradient + form.scale * self._pattern.product(self._matrix, self._d)
        slope = (slope + form.shift * self._d + self._l2 * u + l1 * np.sign(u))[kept]
        start, ridge, kinked = u[kept], self._l2[kept] + form.shift, l1[kept] > 0
        lower, upper = self._lower[kept], self._upper[kept]
        lower = np.where(kinked & (start > 0), np.maximum(lower, 0), lower)
        upper = np.where(kinked & (start < 0), np.minimum(upper, 0), upper)

        def image_of(v: Array) -> Array:
            return form.scale * face.product(self._matrix, v) + ridge * v

        curvature = self._bare[kept] + ridge
        damping = np.sqrt(self._bare[kept] / curvature)
        # On a face that is nearly full, the inverse of the whole form is nearly exact.
        precondition = face.row_solver(self._matrix, form.scale, ridge) or (
            lambda v: damping * face.product(self._inverse, damping * v)
        )
        step = np.zeros(len(kept))
        for step, residual in _conjugate_gradients(image_of, precondition, -slope):
            left = dot(residual, residual / curvature)
            outside = start + step - np.clip(start + step, lower, upper)
            # Once the bounds cut off more than is left to gain, the face is the thing to improve.
            if 4 * left <= max(goal, dot(outside, curvature * outside)):
                break
        for _ in range(_MOST_HALVINGS):
            moved = np.clip(start + step, lower, upper)
            change = moved - start
            if dot(change, slope + image_of(change) / 2) < 0:
                u[kept], self._d[kept] = moved, moved - self._center[kept]
                return
            step = step / 2


def _conjugate_gradients(
    image_of: Callable[[Array], Array], precondition: Callable[[Array], Array], residual: Array
) -> Iterator[tuple[Array, Array]]:
    """Ever better solutions of image_of(x) = residual, each with what is left of the residual."""
    x = direction = np.zeros(len(residual))
    previous = 1.0
    for _ in range(_MOST_CONJUGATE_STEPS):
        guess = precondition(residual)
        alignment = dot(residual, guess)
        direction = guess + (alignment / previous) * direction
        image = image_of(direction)
        bend = dot(direction, image)
        if not (alignment > 0 and bend > 0):
            return
        length, previous = alignment / bend, alignment
        x, residual = x + length * direction, residual - length * image
        yield x, residual
