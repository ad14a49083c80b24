"""The loss of a linear model, in centred and scaled coordinates."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pqframe.linalg.centred import CentredColumns
from pqframe.linalg.compensated import compensated_matvec
from pqframe.linalg.design import Design
from pqframe.linalg.native import EPSILON, Array, Indices, dot, shaped
from pqframe.problem import free
from pqframe.problem.composite import Intercept, Labels, Point, Smooth, State
from pqframe.problem.conditioning import Columns
from pqframe.problem.coupled import CoupledRows
from pqframe.problem.datafit import Datafit
from pqframe.problem.penalty.base import Layout, Penalty
from pqframe.problem.rows import Rows, RowsInMemory, RowState

_Mask = NDArray[np.bool_]

# Near the optimum one or two Newton steps reach rounding error. Far from it no gap is needed yet.
_MOST_DUAL_STEPS = 4
# Terms this many times the size of their sum are added in twice the precision.
_CANCELLING = 1e4


class LinearModel(Smooth):
    """The vector is the intercepts and then the coefficients, a column's outputs together."""

    restrictable = has_hessian = has_diagonal = True

    def __init__(
        self,
        rows: Rows,
        columns: Columns,
        layout: Layout,
        has_dual: bool,
        shift: Array | None = None,
        classes: Labels | None = None,
    ) -> None:
        self._rows, self._columns, self._shift = rows, columns, shift
        self.layout, self.classes = layout, classes
        self.rows, self.entries = rows.shape[0], rows.entries
        self.sparse, self.remote = rows.sparse, rows.remote
        self.quadratic, self.has_dual = rows.loss.quadratic, has_dual
        self.hessian_by_products = isinstance(rows, RowsInMemory) and rows.hessian_by_products
        self.samples_rows = not (self.hessian_by_products or isinstance(rows, CoupledRows))
        self.stored_here = isinstance(rows, RowsInMemory) and isinstance(rows.design, Design)
        self.units = columns.units
        self._free: tuple[_Mask, int, LinearModel | None] | None = None
        self._cancelling: tuple[Array | None, float] = None, 0.0  # each check asks several times
        self._bare: LinearModel | None = None  # the intercept alone, which is asked for often

    @property
    def frame(self) -> tuple[Columns, Array | None]:
        """How the columns are centred and scaled, and the shift that goes into the intercept."""
        return self._columns, self._shift

    @property
    def local_rows(self) -> RowsInMemory[Datafit]:
        """This and the next two need `stored_here`."""
        assert isinstance(self._rows, RowsInMemory)
        return self._rows

    def centred_columns(self) -> CentredColumns:
        rows, (center, multiplier) = (
            self.local_rows,
            (self._columns.center, self._columns.multiplier),
        )
        assert isinstance(rows.design, Design)
        return CentredColumns(
            rows.design,
            int(self.layout.lead > 0),
            np.zeros(rows.shape[1]) if center is None else center,
            np.ones(rows.shape[1]) if multiplier is None else multiplier,
            rows.weights,
            self.units[:: self.layout.outputs],
        )

    def on(self, design: Design) -> "LinearModel":
        """The same loss on other columns of unit size, with no intercept."""
        layout = Layout((design.shape[1], *self.layout.shape[1:]), 0, self.layout.outputs)
        columns = Columns(None, None, np.ones(layout.size))
        return type(self)(self.local_rows.on(design), columns, layout, self.has_dual)

    def restrict(self, columns: Indices) -> "LinearModel":
        if not len(columns) and self._bare is not None:
            return self._bare
        rows, layout = self._rows.restrict(columns), self.layout.restricted(columns)
        conditioned = self._columns.restricted(columns, self.layout)
        part = type(self)(rows, conditioned, layout, self.has_dual)
        if not len(columns):
            self._bare = part
        return part

    def _split(self, x: Array) -> tuple[Array, Intercept]:
        lead = self.layout.lead
        if self.layout.outputs == 1:
            return x[lead:], x[0] if lead else 0.0
        return x[lead:].reshape(self.layout.shape), x[:lead] if lead else 0.0

    def _joined(self, w: Array, b: Intercept) -> Array:
        lead = self.layout.lead
        if not lead:
            return w.ravel()
        x = np.empty(len(self.units))
        x[:lead], x[lead:] = b, w.ravel()
        return x

    def _raw(self, x: Array) -> tuple[Array, Intercept]:
        """The coefficients and the intercept that go with the stored columns."""
        w, b = self._split(x)
        center, multiplier = self._columns.center, self._columns.multiplier
        if multiplier is not None:
            w = _per_column(multiplier, w) * w
        return w, b if center is None else b - _combine(center, w)

    def evaluate(self, x: Array) -> tuple[float, State]:
        w, b = self._raw(x)
        value, state = self._rows.evaluate(w, b)
        if not self.cancellation(x, state) > 1:
            return value, state
        rows = self.local_rows
        z = compensated_matvec(self.centred_columns().design, w, b)
        return rows.at(z if rows.offset is None else z + rows.offset)

    def blend(self, x: Array, start: State, end: State, t: float) -> tuple[float, State]:
        value, state = self._rows.blend(start, end, t)
        return self.evaluate(x) if self.cancellation(x, state) > 1 else (value, state)

    def cancellation(self, x: Array, state: State) -> float:
        if not self.stored_here:
            return 0.0
        if self._cancelling[0] is not x:
            self._cancelling = x, self._cancellation(x, state)
        return self._cancelling[1]

    def _cancellation(self, x: Array, state: RowState) -> float:
        offset = self.local_rows.offset
        z = state.z if offset is None else state.z - offset
        terms = float(np.add.reduce(np.abs(x) / self.units))
        return terms / (_CANCELLING * math.sqrt(dot(z, z) / len(z)) + EPSILON * terms + 1e-300)

    def gradient(self, state: State) -> Array:
        total, sums = self._rows.slope_sums(state)
        center, multiplier = self._columns.center, self._columns.multiplier
        if center is None:
            gradient = self._joined(sums, total)
        else:  # in place, because a wide problem's time goes into passes like these
            gradient = np.empty(len(self.units))
            gradient[: self.layout.lead] = total
            centred = np.multiply(_per_column(center, sums), total, out=self._split(gradient)[0])
            np.subtract(sums, centred, out=centred)
        if multiplier is not None:
            self._split(gradient)[0][...] *= _per_column(multiplier, sums)
        return gradient

    def hessian_diagonal(self, state: State) -> Array:
        total, sums, squares = self._rows.curvature_sums(state)
        center, multiplier = self._columns.center, self._columns.multiplier
        if center is not None:
            center = _per_column(center, sums)
            squares = np.maximum(squares - center * (2 * sums - center * total), 0)
        if multiplier is not None:
            squares = _per_column(multiplier, sums) ** 2 * squares
        return self._joined(squares, total)

    def hessian(
        self, state: State, sample: int = 0, seed: int = 0, known: int = 0, single: bool = False
    ) -> Array:
        ones, multiplier = self.layout.lead > 0, self._columns.multiplier
        matrix = self._rows.gram(
            state, ones, self._columns.center, sample, seed, known=known, single=single
        )
        if self.quadratic and self.layout.lead == 1 and single:
            # Centring parts the intercept from the columns. Rounding should not rejoin them.
            coupling = matrix[0, 1:]
            coupling *= np.abs(coupling) * self.units[1:] > 1e-6 * matrix[0, 0]
            matrix[1:, 0] = coupling
        if multiplier is not None:
            factors = self.layout.spread(multiplier, 1.0)
            matrix *= factors
            matrix *= factors[:, None]
        return matrix

    def guess(self, penalty: Penalty) -> Array:
        x = penalty.nearest_zero()
        if self.layout.lead:
            intercept = self._rows.loss.link(self._rows.mean_target())
            x[: self.layout.lead] = intercept if np.isfinite(intercept).all() else 0
        return x

    def gradient_scale(self, point: Point) -> float:
        return math.sqrt(self._rows.slope_size(point.state))

    def slope_projection(self, state: State, anchor: State) -> tuple[float, float]:
        rows = self._rows
        # The bound needs the true scales of the columns, which an operator only estimates.
        if isinstance(rows, RowsInMemory) and isinstance(rows.design, Design):
            size, base = rows.slope_size(state), rows.slope_size(anchor)
            if 1e-200 < size < 1e200 and 1e-200 < base < 1e200:
                overlap = rows.slope_overlap(state, anchor)
                rest = max(size - overlap / base * overlap, 0.0) + 1e-12 * size
                return overlap / base, 1.001 * math.sqrt(rest)  # the margins cover rounding
        return math.nan, math.nan

    def least_value(self, point: Point) -> float:
        plain = self.quadratic or self._rows.loss.labels or not self.has_dual
        return 0.0 if plain else -self._rows.conjugate(point.state, 0.0)

    def certifiable(self, x: Array, penalty: Penalty) -> bool:
        return self.has_dual and free.affordable(self, self._free_in(x, penalty)[1])

    def _free_in(self, x: Array, penalty: Penalty) -> tuple[_Mask, int, "LinearModel"]:
        """The free coordinates, their number, and the model of their columns alone."""
        mask, known = penalty.free(x), self._free
        if known is not None and (mask is known[0] or np.array_equal(mask, known[0])):
            self._free = mask, *known[1:]
        else:
            columns = self.layout.by_column(mask)
            # None, not self: a cycle would keep the data alive after the solve.
            part = None if columns.all() else self.restrict(columns.nonzero()[0])
            self._free = mask, int(np.count_nonzero(mask)), part
        return mask, self._free[1], self._free[2] or self

    def _within(self, mask: _Mask) -> _Mask:
        """Which coordinates of the free columns are free: bounds may hold some outputs."""
        return mask[self.layout.coordinates(self.layout.by_column(mask).nonzero()[0])]

    def dual_state(self, point: Point, penalty: Penalty, noise: float) -> State:
        """Apply a Newton step in the free coordinates to the derivatives, not to the point."""
        mask, count, part = self._free_in(point.x, penalty)
        state, rows = point.state, part._rows
        if count == self.layout.lead == 1:  # the usual case, kept short
            slope, nothing = rows.slope_sums(state)
            if np.abs(slope) <= noise or not (curvature := rows.curvature_sums(state)[0]):
                return state
            return rows.tilted(state, nothing, -slope / curvature)
        if not count:
            return state
        gradient, inside = part.gradient(state), self._within(mask)
        if np.abs(gradient * part.units)[inside].max() <= noise:
            return state
        return rows.tilted(state, *part._raw(free.newton_step(part, state, gradient, inside)))

    def unbounded(self, point: Point, penalty: Penalty, settled: bool) -> str | None:
        if not self._rows.loss.saturates:
            return None
        mask, count, part = self._free_in(point.x, penalty)
        if count == self.layout.lead and not (count and self._targets_at_an_end()):
            return None
        if free.separates(self, penalty, point, mask):
            return free.NO_OPTIMUM
        if settled and free.affordable(self, count):
            escapes = free.separates_some(self, part, penalty, point, mask, self._within(mask))
            return free.NO_OPTIMUM if escapes else None
        return None

    def _targets_at_an_end(self) -> bool:
        """Whether no finite intercept fits their mean, as when every count is zero."""
        loss = self._rows.loss
        return not (loss.labels or np.isfinite(loss.link(self._rows.mean_target())).all())

    def conjugate(self, state: State, factor: float) -> float:
        return self._rows.conjugate(state, factor)

    def to_user(self, x: Array) -> tuple[Array, Intercept]:
        w, b = self._split(x)
        w = w + 0.0 if self.layout.unit is None else _per_column(self.layout.unit, w) * w + 0.0
        if self._shift is not None:
            b = b - _combine(self._shift, w)
        return w, float(b) if self.layout.outputs == 1 else b + np.zeros(self.layout.outputs)

    def part_to_user(self, part: Array, coordinates: Indices) -> tuple[Array, Intercept]:
        if self.layout.outputs > 1:
            return super().part_to_user(part, coordinates)
        # Each point of a wide path comes here, so the zeros are not read.
        (values, b), lead = self._split(part), self.layout.lead
        w, columns = np.zeros(self.layout.shape), coordinates[lead:] - lead
        if self.layout.unit is not None:
            values = self.layout.unit[columns] * values
        w[columns] = values + 0.0
        return w, float(b if self._shift is None else b - dot(self._shift[columns], values))

    def from_user(self, w: ArrayLike, b: Intercept) -> Array:
        """The inverse of `to_user`."""
        w = shaped(w, self.layout.shape, "x0")
        if self._shift is not None:
            b = b + _combine(self._shift, w)
        return self._joined(
            w.copy() if self.layout.unit is None else w / _per_column(self.layout.unit, w), b
        )


class CoupledModel(LinearModel):
    """The model of `CoupledRows`, whose dual points must be true gradients."""

    _rows: CoupledRows

    def least_value(self, point: Point) -> float:
        return -self._rows.conjugate(point.state, 0.0) if self.has_dual else 0.0

    def dual_state(self, point: Point, penalty: Penalty, noise: float) -> RowState:
        """Take Newton steps in the free coordinates, until their gradient is only rounding."""
        mask, count, part = self._free_in(point.x, penalty)
        state = point.state
        if not count:
            return state
        inside, best, least = self._within(mask), state, math.inf
        for steps_left in range(_MOST_DUAL_STEPS, -1, -1):
            gradient = part.gradient(state)
            if not (size := np.abs(gradient * part.units)[inside].max()) < least:
                break
            best, least = state, size
            if size <= noise or not steps_left:
                break
            step = free.newton_step(part, state, gradient, inside)
            state = part._rows.tilted(state, *part._raw(step))
            if not state.value <= point.value + 1e-9 * abs(point.value):  # it overshot
                break
        return best


def _per_column(values: Array, like: Array) -> Array:
    return values if like.ndim == 1 else values[:, None]


def _combine(values: Array, w: Array) -> Intercept:
    return dot(values, w) if w.ndim == 1 else np.einsum("j,jk->k", values, w)
