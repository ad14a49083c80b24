"""What the engine needs from a penalty, whichever kind of regularizer is behind it."""

import functools
import math
from typing import NamedTuple, Protocol, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pqframe.contracts.forms import Form
from pqframe.contracts.regularizers import Face, Terms
from pqframe.linalg.descent import Schedule
from pqframe.linalg.native import Array, Indices

_intercepts = functools.cache(np.arange)
_Entry = TypeVar("_Entry", np.float64, np.bool_)


@attrs.frozen(eq=False)
class Layout:
    """The engine's vector: `lead` intercepts, then the coefficients of `shape`, flattened."""

    shape: tuple[int, ...]
    lead: int = 0
    #: Coordinates per column. A working set takes or leaves a column whole.
    outputs: int = 1
    #: Per column, what turns a coordinate into the user's coefficient. None means 1.
    unit: Array | None = None
    #: Per column, what turns a coordinate into the regularizer's argument. It differs from
    #: `unit` under `standardize`.
    argument: Array | None = None
    #: The coefficients, flattened, to leave unpenalised. Only where there is no intercept.
    exempt: NDArray[np.bool_] | None = None

    @property
    def size(self) -> int:
        return self.lead + math.prod(self.shape)

    @property
    def columns(self) -> int:
        return math.prod(self.shape) // self.outputs

    @property
    def by_feature(self) -> bool:
        """Whether a column is one index of the first axis, and not one entry of a matrix."""
        return self.shape[:1] == (self.columns,)

    @property
    def scale(self) -> float | Array:
        """For each coefficient, what turns its coordinate into the regularizer's argument."""
        return 1.0 if self.argument is None else np.repeat(self.argument, self.outputs)

    def coordinates(self, columns: Indices) -> Indices:
        """Where the intercepts and these columns are in the vector."""
        if self.outputs > 1:
            columns = (columns[:, None] * self.outputs + np.arange(self.outputs)).ravel()
        if not self.lead:
            return columns
        return np.concatenate((_intercepts(self.lead), columns + self.lead))

    def spread(self, values: Array, intercepts: float) -> Array:
        """A value for each coordinate, from one for each column."""
        vector = np.empty(self.size)
        vector[: self.lead] = intercepts
        vector[self.lead :] = values if self.outputs == 1 else np.repeat(values, self.outputs)
        return vector

    def by_column(self, values: NDArray[_Entry]) -> NDArray[_Entry]:
        """Per column, the largest of the values of its coordinates."""
        values = values[self.lead :]
        return values if self.outputs == 1 else values.reshape(-1, self.outputs).max(axis=1)

    def restricted(self, columns: Indices) -> "Layout":
        shape = (len(columns),) if self.outputs == 1 else (len(columns), self.outputs)
        unit, argument = (a if a is None else a[columns] for a in (self.unit, self.argument))
        exempt = None if self.exempt is None else self.exempt[self.coordinates(columns)]
        return Layout(shape, self.lead, self.outputs, unit, argument, exempt)


class Measures(NamedTuple):
    """How far from optimal a point is. The Python twin of `pq_measures` in csrc/api/model.h."""

    violation: float
    loose: float
    factor: float
    conjugate: float
    slack: float


class Reweightable(Protocol):
    """A penalty that is not convex, on the engine's vector."""

    @property
    def restrictable(self) -> bool: ...

    def restrict(self, columns: Indices) -> "Reweightable": ...

    def value(self, x: Array, lam: float) -> float: ...

    def tangent(self, x: Array, lam: float) -> "Penalty":
        """A convex penalty that, up to a constant, lies above this one and meets it at x."""


class Penalty:
    """lam * g on the engine's vector, with the intercepts left free.

    docs/parts.md lists the members that plugins may use.
    """

    layout: Layout
    lam: float
    #: Whether the prox works coordinate by coordinate.
    separable = False
    #: Whether `descend` works: the regularizer has terms.
    structured = False
    restrictable = False
    has_dual = False
    #: Whether `face` works.
    has_faces = False
    #: The penalty that the user asked for, if this one is only a tangent to it.
    concave: Reweightable | None = None

    @property
    def terms(self) -> Terms | None:
        """Of an elementwise penalty: read-only arrays over the whole vector, without lam."""
        return None

    def value(self, x: Array) -> float:
        raise NotImplementedError

    def prox(self, v: Array, step: float | Array) -> Array:
        """`step` is a number, or an array that `admissible` would not change."""
        raise NotImplementedError

    def admissible(self, metric: Array) -> Array:
        """The least diagonal, no smaller than `metric`, in which the prox can be taken."""
        return metric

    def change(self, x: Array, u: Array) -> float:
        """value(u) - value(x), as free of cancellation as the regularizer allows."""
        return self.value(u) - self.value(x)

    def at(self, lam: float) -> "Penalty":
        raise NotImplementedError

    def restrict(self, columns: Indices) -> "Penalty":
        """The penalty on these columns, with all others held at zero."""
        raise NotImplementedError

    def nearest_zero(self) -> Array:
        """The point of the domain that is nearest to zero."""
        return self.at(0.0).prox(np.zeros(self.layout.size), 1.0)

    def keeps_zeros(self) -> bool:
        """Whether it can hold a coefficient at zero. If not, a working set would save nothing."""
        return True

    def complete(self, columns: Indices) -> Indices:
        """These columns, and then any that cannot be parted from them."""
        return columns

    def measure(
        self, x: Array, gradient: Array, units: Array, noise: float, scores: Array | None = None
    ) -> Measures:
        """See `pq_terms_measure`."""
        raise NotImplementedError

    def violations_at_zero(self, gradient: Array, units: Array, lams: Array) -> Array:
        """For each lam, that of a point with this gradient whose coefficients are all zero."""
        x = np.zeros(len(units))
        return np.array([self.at(lam).measure(x, gradient, units, 0.0).violation for lam in lams])

    def unpenalised(self) -> NDArray[np.bool_]:
        """The coordinates that no lam pulls towards zero."""
        return np.arange(self.layout.size) < self.layout.lead

    def free(self, x: Array) -> NDArray[np.bool_]:
        """The coordinates in which the gradient of a dual point must be exactly zero."""
        return self.unpenalised()

    def null_space(self, units: Array) -> Array | None:
        """If it is constant along more than `free` coordinates, rows that span all of that.

        Each has length 1 as a sum of column-scaled coordinates, so that the slope along it has no
        more rounding than one entry of a column-scaled gradient.
        """
        return None

    def limit(self) -> "Penalty | None":
        """What it becomes as lam grows without bound: the indicator of its minimisers.

        None if those are zero but for the intercepts and a declared null space.
        """
        raise NotImplementedError

    def face(self, x: Array) -> Face:
        """The region around x on which it is linear. The slopes include lam."""
        raise NotImplementedError

    def zeroing_lam(self, gradient: Array, x: Array | None = None) -> float:
        """The least lam at which the null model x is optimal, given the gradient there.

        For a penalty that zeroes nothing, such as ridge, it is that of an L1 penalty instead.
        """
        raise NotImplementedError

    def descend(self, form: Form, center: Array, gradient: Array, schedule: Schedule) -> Array:
        """Coordinate descent on the model with this form."""
        raise NotImplementedError
