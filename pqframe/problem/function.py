"""A general smooth function, as `minimize` and losses with `bind` supply it."""

from typing import Any

import numpy as np

from pqframe.contracts.capabilities import defines
from pqframe.contracts.losses import FunctionCapabilities
from pqframe.errors import InputError
from pqframe.linalg.native import Array, Indices, returned, shaped
from pqframe.problem.composite import Point, Smooth
from pqframe.problem.penalty.base import Layout, Penalty
from pqframe.problem.penalty.elementwise import ElementwisePenalty
from pqframe.problem.suitability import require_exemption, require_symmetry

# So far along a ray that a penalty has reached its final slope.
_FAR = 2.0**300
# Moves away from a barrier, and probes in each. Each probe goes four times as far as the last.
_MOST_WALLS, _MOST_RUNGS = 10, 30


class _State:
    """The whole x, so that the state holds for every restriction.

    `gradient` belongs to the model that is its `owner`, and `conjugate` to that gradient.
    """

    __slots__ = ("conjugate", "gradient", "owner", "x")

    def __init__(self, x: Array, owner: object = None, gradient: Any = None) -> None:
        self.x, self.owner, self.gradient = x, owner, gradient
        self.conjugate: float | None = None


class FunctionModel(Smooth):
    """Wraps a `SmoothFunction`, or a callable that returns (value, gradient).

    `start` is a point where the function is finite. A restriction has the `kept` entries of a
    `whole` model.
    """

    def __init__(
        self,
        function: Any,
        start: Array,
        kept: Indices | None = None,
        whole: "FunctionModel | None" = None,
    ) -> None:
        self._paired = not (defines(function, "value") and defines(function, "gradient"))
        if self._paired and not callable(function):
            raise InputError(
                "The smooth function needs value(x) and gradient(x), or must return both."
            )
        if not start.size:
            raise InputError(f"x0 has shape {start.shape}, but needs at least one entry.")
        self._function, self._start, self._kept, self._whole = function, start, kept, whole
        self._offers = offers = FunctionCapabilities.of(function, warn=whole is None)
        self._symmetric = offers.symmetric
        if self._symmetric and start.shape != start.shape[:1] * 2:
            raise InputError(f"A symmetric variable must be square, but has shape {start.shape}.")
        exempt = self._flat_attribute("exempt", offers.exempt)
        self.layout = Layout(start.shape, exempt=None if exempt is None else exempt != 0)
        self.units: Array = self._units() if whole is None else whole.units[kept]
        self.quadratic = offers.quadratic
        self.restrictable = offers.restrict is not None
        self.has_dual = offers.conjugate is not None
        self.has_hessian = offers.hessian is not None
        self.has_diagonal = offers.hessian_diagonal is not None

    def _flat_attribute(self, name: str, values: object) -> Array | None:
        if values is None or self._whole is not None:
            return None
        return shaped(values, self._start.shape, f"The smooth function's `{name}`").ravel()

    def _units(self) -> Array:
        scales = self._flat_attribute("scales", self._offers.scales)
        if scales is None:
            return np.ones(self._start.size)
        if not ((scales > 0) & (scales < np.inf)).all():
            raise InputError("The smooth function's `scales` must be positive and finite.")
        return 1 / scales

    def restrict(self, columns: Indices) -> "FunctionModel":
        function = self._function.restrict(columns.copy())
        return FunctionModel(function, self._start.ravel()[columns], columns, self)

    def _argument(self, state: _State) -> Array:
        x = state.x if self._kept is None else state.x[self._kept]
        return x.reshape(self.layout.shape).copy()

    def evaluate(self, x: Array) -> tuple[float, _State]:
        state = _State(x)
        if self._whole is not None:
            state.x = np.zeros(self._whole.layout.size)
            state.x[self._kept] = x
        if not self._paired:
            return _number(self._function.value(self._argument(state))), state
        value, gradient = self._pair(state)
        if np.isfinite(value):
            state.owner, state.gradient = self, self._flat(gradient)
        return value, state

    def _pair(self, state: _State) -> tuple[float, Any]:
        answer = self._function(self._argument(state))
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise InputError("The smooth function must return a pair: (value, gradient).")
        return _number(answer[0]), answer[1]

    def _flat(self, gradient: object) -> Array:
        return shaped(gradient, self.layout.shape, "The gradient").flatten()

    def gradient(self, state: _State) -> Array:
        if state.owner is self:
            return state.gradient
        if self._paired:
            return self._flat(self._pair(state)[1])
        gradient = self._flat(self._function.gradient(self._argument(state)))
        state.owner, state.gradient = self, gradient
        return gradient

    def hessian(
        self, state: _State, sample: int = 0, seed: int = 0, known: int = 0, single: bool = False
    ) -> Any:
        hessian = self._function.hessian(self._argument(state))
        if defines(hessian, "matvec"):
            return hessian
        return returned(hessian, self.units.shape * 2, self._function, "hessian").copy()

    def hessian_diagonal(self, state: _State) -> Array:
        diagonal = self._function.hessian_diagonal(self._argument(state))
        return returned(diagonal, self.layout.shape, self._function, "hessian_diagonal").flatten()

    def guess(self, penalty: Penalty) -> Array:
        require_exemption(penalty)
        if self._symmetric:
            require_symmetry(penalty)
        feasible = penalty.at(0.0)
        for candidate in (np.zeros(self._start.size), self._start.flatten()):
            x = feasible.prox(candidate, 1.0)
            value, state = self.evaluate(x)
            if np.isfinite(value) and np.isfinite(self.gradient(state)).all():
                # A loss chooses its own start, and lam_max is measured there.
                return self._off_the_wall(x, feasible) if self._offers.start is None else x
        moved = not np.array_equal(x, self._start.ravel())
        raise InputError(
            "The smooth function or its gradient is not finite at the starting point"
            + (", once that is moved inside the regularizer's bounds." if moved else ".")
        )

    def _off_the_wall(self, x: Array, feasible: Penalty) -> Array:
        """x, or a point downhill if f is far steeper at x than just beside it.

        Optimality is relative to the gradient here, and beside a barrier that would pass anything.
        """
        value, state = self.evaluate(x)
        for _ in range(_MOST_WALLS):
            slope = self.gradient(state) * self.units
            steepest = np.abs(slope).max()
            if not steepest:
                break
            step = -slope * self.units * (1e-6 * np.abs(x / self.units).max(initial=1) / steepest)
            trail = [(x, value, state)]
            for rung in range(_MOST_RUNGS):
                probe = feasible.prox(x + 4.0**rung * step, 1.0)
                probe_value, probe_state = self.evaluate(probe)
                if not probe_value < trail[-1][1]:
                    break
                trail = [*trail[-2:], (probe, probe_value, probe_state)]
            # trail[0] is at most a quarter of the way down, where a quadratic is still steep.
            if not np.abs(self.gradient(trail[0][2]) * self.units).max() < steepest / 10:
                break
            x, value, state = trail[0]
        return x

    def gradient_scale(self, point: Point) -> float:
        least = 0.0 if self._offers.scales is None else 1.0
        return float(np.abs(point.gradient * self.units).max(initial=least))

    def dual_state(self, point: Point, penalty: Penalty, noise: float) -> _State:
        free = penalty.free(point.x)
        if self._offers.open_conjugate:
            state = _State(point.state.x, self, np.where(free, 0.0, self._balanced(point, penalty)))
            state.conjugate = self.conjugate(state, 1.0)
            if state.conjugate < np.inf:
                return state
        if not free.any():
            return point.state
        return _State(point.state.x, self, np.where(free, 0.0, point.gradient))

    def _balanced(self, point: Point, penalty: Penalty) -> Array:
        """A gradient near the point's that a subgradient of the penalty cancels.

        Its gap is quadratic in the distance to the optimum. That of a scaled gradient is linear.
        """
        x = self.to_user(point.x)[0].ravel()
        # With steps this long, x / steps is small enough not to drown the gradient.
        steps = np.abs(x / self.units).max(initial=1.0) / penalty.admissible(self.units**-2)
        v = x - steps * point.gradient
        return (penalty.prox(v, steps) - v) / steps

    def conjugate(self, state: _State, factor: float) -> float:
        if factor == 1 and state.conjugate is not None:
            return state.conjugate
        slope = factor * self.gradient(state).reshape(self.layout.shape)
        return float(self._function.conjugate(slope))

    def unbounded(self, point: Point, penalty: Penalty, settled: bool) -> str | None:
        if self._offers.unbounded is None:
            return None
        shape = self.layout.shape
        growth = penalty.value(_FAR * point.x) / _FAR
        free = penalty.free(point.x)
        if isinstance(penalty, ElementwisePenalty) and penalty.lower is not None:
            free &= (penalty.lower == -np.inf) & (penalty.upper == np.inf)
        return self._function.unbounded(point.x.reshape(shape).copy(), growth, free.reshape(shape))

    def to_user(self, x: Array) -> tuple[Array, float]:
        x = x.reshape(self.layout.shape)
        return ((x + x.T) / 2 if self._symmetric else x) + 0.0, 0.0


def _number(value: Any) -> float:
    if np.size(value) != 1 or np.asarray(value).dtype.kind not in "fiu":
        raise InputError(f"The smooth function's value must be one real number, but is {value!r}.")
    return float(np.asarray(value).item())
