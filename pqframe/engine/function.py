"""A general smooth function, as `minimize` and losses with `bind` supply it."""

from typing import Any

import numpy as np

from pqframe.engine.problem import Point, Smooth
from pqframe.errors import InputError
from pqframe.linalg.native import Array, Indices, returned, shaped
from pqframe.penalty.base import Layout, Penalty


class _State:
    """The whole x, so that the state holds for every restriction."""

    __slots__ = ("gradient", "x")

    def __init__(self, x: Array, gradient: Any) -> None:
        self.x, self.gradient = x, gradient


class FunctionModel(Smooth):
    """Wraps a `SmoothFunction`, or a callable that returns (value, gradient).

    `start` is a point where the function is finite.
    """

    def __init__(
        self, function: Any, start: Array, kept: Indices | None = None, whole: int = 0
    ) -> None:
        self._paired = not (hasattr(function, "value") and hasattr(function, "gradient"))
        if self._paired and not callable(function):
            raise InputError(
                "The smooth function needs value(x) and gradient(x), or must return both."
            )
        self._function, self._start, self._kept, self._whole = function, start, kept, whole
        self.layout, self.units = Layout(start.shape), np.ones(start.size)
        self.quadratic = bool(getattr(function, "quadratic", False))
        self.restrictable = hasattr(function, "restrict")
        self.has_dual = hasattr(function, "conjugate")
        self.has_hessian = hasattr(function, "hessian")
        self.has_diagonal = hasattr(function, "hessian_diagonal")

    def restrict(self, columns: Indices) -> "FunctionModel":
        function = self._function.restrict(columns.copy())
        return FunctionModel(function, self._start.ravel()[columns], columns, self._start.size)

    def _argument(self, state: _State) -> Array:
        x = state.x if self._kept is None else state.x[self._kept]
        return x.reshape(self.layout.shape).copy()

    def evaluate(self, x: Array) -> tuple[float, _State]:
        state = _State(x, None)
        if self._kept is not None:
            state.x = np.zeros(self._whole)
            state.x[self._kept] = x
        if not self._paired:
            return float(self._function.value(self._argument(state))), state
        answer = self._function(self._argument(state))
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise InputError("The smooth function must return a pair: (value, gradient).")
        state.gradient = np.array(answer[1], dtype=np.float64)
        return float(answer[0]), state

    def gradient(self, state: _State) -> Array:
        gradient = (
            state.gradient if self._paired else self._function.gradient(self._argument(state))
        )
        return shaped(gradient, self.layout.shape, "The gradient").flatten()

    def hessian(self, state: _State, **options: Any) -> Any:
        hessian = self._function.hessian(self._argument(state))
        if hasattr(hessian, "matvec"):
            return hessian
        return returned(hessian, self.units.shape * 2, self._function, "hessian").copy()

    def hessian_diagonal(self, state: _State) -> Array:
        diagonal = self._function.hessian_diagonal(self._argument(state))
        return returned(diagonal, self.layout.shape, self._function, "hessian_diagonal").flatten()

    def guess(self, penalty: Penalty) -> Array:
        feasible = penalty.at(0.0)
        zero = feasible.prox(np.zeros(self._start.size), 1.0)
        value, state = self.evaluate(zero)
        if np.isfinite(value) and np.isfinite(self.gradient(state)).all():
            return zero
        return feasible.prox(self._start.flatten(), 1.0)

    def gradient_scale(self, point: Point) -> float:
        return float(np.abs(point.gradient).max(initial=0))

    def conjugate(self, state: _State, factor: float) -> float:
        slope = factor * self.gradient(state).reshape(self.layout.shape)
        return float(self._function.conjugate(slope))

    def to_user(self, x: Array) -> tuple[Array, float]:
        return x.reshape(self.layout.shape) + 0.0, 0.0
