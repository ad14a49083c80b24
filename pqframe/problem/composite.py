"""The problem that parts see: min f + penalty over one flat vector."""

import math
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from pqframe.linalg.native import Array, Indices, shaped
from pqframe.problem.penalty.base import Layout, Penalty

#: What one `Smooth` keeps of a point. Only that `Smooth` looks inside.
State: TypeAlias = Any
#: A float, or an array for a loss with several outputs.
Intercept: TypeAlias = float | Array
#: Class labels as the user gave them, of any type.
Labels: TypeAlias = NDArray[Any]


class Smooth:
    """f on the engine's vector. A `state` is what f keeps of a point, to avoid repeating work.

    A state is also valid for every restriction of f that can express its point.
    """

    layout: Layout
    #: Multiplies a gradient into column-scaled coordinates.
    units: Array
    #: The size of the data, or 0 without any.
    rows = entries = 0
    #: Whether a pass over the data goes through indices, and whether it crosses a network.
    sparse = remote = False
    quadratic = restrictable = has_dual = has_hessian = has_diagonal = False
    #: Whether the Hessian costs a product with the data for each variable, and cannot be sampled.
    hessian_by_products = False
    #: Whether a sample of rows gives a cheaper Hessian. Its diagonal is then known exactly.
    samples_rows = False
    #: Whether f is a linear model whose columns are stored in this process.
    stored_here = False
    classes: Labels | None = None

    def evaluate(self, x: Array) -> tuple[float, State]:
        """f(x), which may be infinite, and the state."""
        raise NotImplementedError

    def blend(self, x: Array, start: State, end: State, t: float) -> tuple[float, State]:
        """`evaluate`, for an x that is a fraction t of the way between two states."""
        return self.evaluate(x)

    def gradient(self, state: State) -> Array:
        raise NotImplementedError

    def hessian(
        self, state: State, sample: int = 0, seed: int = 0, known: int = 0, single: bool = False
    ) -> Any:
        raise NotImplementedError

    def hessian_diagonal(self, state: State) -> Array:
        raise NotImplementedError

    def restrict(self, columns: Indices) -> "Smooth":
        raise NotImplementedError

    def guess(self, penalty: Penalty) -> Array:
        """The point with the least coefficients, and a guess at the best intercept."""
        raise NotImplementedError

    def gradient_scale(self, point: "Point") -> float:
        """The size of the terms that add up to a column-scaled gradient."""
        raise NotImplementedError

    def slope_projection(self, state: State, anchor: State) -> tuple[float, float]:
        """An a and an e such that gradient(state) - a gradient(anchor), column-scaled, has no
        entry above e: here or in any other restriction. NaN if they are not known."""
        return math.nan, math.nan

    def cancellation(self, x: Array, state: State) -> float:
        """Above 1, the terms of the predictions cancel so far that plain sums would lose them."""
        return 0.0

    def least_value(self, point: "Point") -> float:
        """What f would be at a perfect fit, if that is known not to be zero."""
        return 0.0

    def certifiable(self, x: Array, penalty: Penalty) -> bool:
        """Whether dual points can be made for this penalty, at points like x."""
        return self.has_dual

    def dual_state(self, point: "Point", penalty: Penalty, noise: float) -> State:
        """A state near the point's whose gradient is zero in the penalty's free coordinates."""
        return point.state

    def conjugate(self, state: State, factor: float) -> float:
        """An upper bound on f*(factor * gradient(state))."""
        raise NotImplementedError

    def unbounded(self, point: "Point", penalty: Penalty, settled: bool) -> str | None:
        """Why F has no minimiser, if this point shows it. A `settled` one is worth a close look."""
        return None

    def to_user(self, x: Array) -> tuple[Array, Intercept]:
        """The coefficients and the intercept, in the user's units."""
        raise NotImplementedError

    def part_to_user(self, part: Array, coordinates: Indices) -> tuple[Array, Intercept]:
        """`to_user` of the vector that is zero outside the coordinates of a restriction."""
        x = np.zeros(self.layout.size)
        x[coordinates] = part
        return self.to_user(x)


class Point:
    """x, f(x) as `value`, F(x) as `objective`, and the gradient of f, computed on first use."""

    __slots__ = ("known_gradient", "objective", "smooth", "state", "value", "x")

    def __init__(
        self,
        smooth: Smooth,
        x: Array,
        value: float,
        objective: float,
        state: State,
        gradient: Array | None = None,
    ) -> None:
        self.smooth, self.x, self.value, self.objective = smooth, x, value, objective
        self.state, self.known_gradient = state, gradient

    @property
    def gradient(self) -> Array:
        if self.known_gradient is None:
            self.known_gradient = self.smooth.gradient(self.state)
        return self.known_gradient

    def with_objective(self, objective: float) -> "Point":
        """The same point under another lam."""
        return Point(self.smooth, self.x, self.value, objective, self.state, self.known_gradient)


@attrs.define
class Tally:
    """Shared by a problem and its restrictions."""

    evaluations: int = 0
    iterations: int = 0
    #: The most iterations that any lam has taken so far.
    longest: int = 0
    solved: int = 0

    def count_iteration(self) -> None:
        self.iterations += 1
        if self.iterations > self.longest:
            self.longest = self.iterations

    def resume(self, iterations: int, evaluations: int) -> None:
        """Go on counting from where another solver left this lam."""
        self.iterations, self.evaluations = iterations, evaluations
        self.longest = max(self.longest, iterations)

    def finish_lam(self) -> None:
        self.iterations = self.evaluations = 0
        self.solved += 1


@attrs.define(eq=False)
class Problem:
    """The whole problem, or its restriction to a working set.

    docs/parts.md lists the members that plugins may use.
    """

    smooth: Smooth
    penalty: Penalty
    tally: Tally = attrs.Factory(Tally)
    _origin: "tuple[Layout, Indices] | None" = None

    @property
    def size(self) -> int:
        return len(self.smooth.units)

    @property
    def coefficients(self) -> int:
        """How many coefficients the whole problem has, not counting intercepts."""
        whole = self._origin[0] if self._origin else self.smooth.layout
        return whole.size - whole.lead

    @property
    def positions(self) -> Indices:
        """Which of those, flattened, the coordinates stand for. Intercepts come before them."""
        if self._origin is None:
            return np.arange(self.coefficients)
        whole, columns = self._origin
        return whole.coordinates(columns)[whole.lead :] - whole.lead

    @property
    def rows(self) -> int:
        """Rows of data; 0 if f is not a loss over rows."""
        return self.smooth.rows

    @property
    def entries(self) -> int:
        """Entries of data that one product reads."""
        return self.smooth.entries

    @property
    def outputs(self) -> int:
        """Coordinates for each column of data."""
        return self.smooth.layout.outputs

    @property
    def sparse(self) -> bool:
        return self.smooth.sparse

    @property
    def remote(self) -> bool:
        """Whether every evaluation is a round trip to other processes."""
        return self.smooth.remote

    @property
    def effort(self) -> int:
        """The most iterations that this problem has needed so far, at any lam."""
        return self.tally.longest

    @property
    def solved(self) -> int:
        """How many values of lam came before this one, on a path."""
        return self.tally.solved

    @property
    def quadratic(self) -> bool:
        """Whether the Hessian of f is constant."""
        return self.smooth.quadratic

    @property
    def has_hessian(self) -> bool:
        return self.smooth.has_hessian

    @property
    def hessian_by_products(self) -> bool:
        return self.smooth.hessian_by_products

    @property
    def samples_rows(self) -> bool:
        return self.smooth.samples_rows

    @property
    def has_diagonal(self) -> bool:
        return self.smooth.has_diagonal

    @property
    def scales(self) -> Array:
        """The root mean square of each coordinate's column."""
        return 1 / self.smooth.units

    def set_penalty(self, penalty: Penalty) -> None:
        """In place, because a Hessian model keeps its problem from one lam to the next."""
        self.penalty = penalty

    def evaluate(self, x: Array) -> Point:
        """The point at x, which must not be changed afterwards."""
        x = shaped(x, self.smooth.units.shape, "The point")
        self.tally.evaluations += 1
        return self.point(x, *self.smooth.evaluate(x))

    def blend(self, start: Point, end: Point, t: float) -> Point:
        """The point start + t (end - start), with no pass over the data. t may exceed 1."""
        x = start.x + t * (end.x - start.x)
        self.tally.evaluations += 1
        return self.point(x, *self.smooth.blend(x, start.state, end.state, t))

    def hessian(
        self, point: Point, *, sample: int = 0, seed: int = 0, known: int = 0, single: bool = False
    ) -> Any:
        """The Hessian of f as a new matrix; a general f may return a form of its own instead.

        The options allow savings that a loss over rows makes: use about `sample` rows only,
        skip the leading `known` x `known` block, multiply in float32.
        """
        return self.smooth.hessian(
            point.state, sample=sample, seed=seed, known=known, single=single
        )

    def hessian_diagonal(self, point: Point) -> Array:
        return self.smooth.hessian_diagonal(point.state)

    def point(self, x: Array, value: float, state: State, gradient: Array | None = None) -> Point:
        value = value if math.isfinite(value) else math.inf
        return Point(self.smooth, x, value, value + self.penalty.value(x), state, gradient)

    def restrict(self, columns: Indices) -> "Problem":
        smooth, penalty = self.smooth.restrict(columns), self.penalty.restrict(columns)
        whole, known = self._origin or (self.smooth.layout, None)
        origin = whole, columns if known is None else known[columns]
        return Problem(smooth, penalty, self.tally, origin)
