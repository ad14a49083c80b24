"""Checks of a smooth function, and of a loss that is not pointwise."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pqframe.contracts.capabilities import defines, member
from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.testing import forms
from pqframe.testing.planted import solve_with
from pqframe.testing.probes import (
    STEP,
    call,
    differs,
    disagreement,
    invoke,
    midpoint_convex,
    numbers,
    optional,
    shown,
    unchanged,
)
from pqframe.testing.report import Checklist, Violation
from pqframe.testing.samples import ROWS, Sample

_MOST_COORDINATES = 24
_Value = TypeVar("_Value", float, Array)


def check_general_loss(checks: Checklist, loss: Any, sample: Sample) -> None:
    bound: dict[str, Any] = {}

    def bind() -> str:
        rows = ROWS if sample.y is None else len(sample.y)
        X = sample.rng.normal(size=(rows, 5)) if sample.X is None else sample.X
        candidates = [(X, sample.y)]
        if sample.X is None and sample.y is None:
            candidates = [(X, y) for y in (*sample.targets(ROWS), None)] + [(X.T @ X / ROWS, None)]
        reasons = []
        for X, y in candidates:
            try:
                function = invoke(loss, "bind", X=X, y=y)
            except InputError as error:
                reasons.append(error)
                continue
            if member(function, "start") is None:
                raise Violation("The function from bind needs `start`, a point where it is finite.")
            bound.update(X=X, y=y, function=function)
            return f"The variable has shape {np.shape(function.start)}."
        raise Violation(f"bind accepts none of the data tried; give data of your own. {reasons[0]}")

    def solve() -> str:
        with unchanged("The loss", X=bound["X"], y=bound["y"]):
            return solve_with(loss, bound["X"], bound["y"])

    if checks.run("bind", bind):
        function = bound["function"]
        check_function(checks, function, function.start if sample.x0 is None else sample.x0, sample)
        checks.run_if_clean("solve", solve)


def check_function(checks: Checklist, function: Any, start: Any, sample: Sample) -> None:
    if not (defines(function, "value") and defines(function, "gradient")) and callable(function):
        function = _Paired(function)
    trial = FunctionTrial(function, np.array(start, dtype=np.float64), sample.rng)
    if checks.run("calls", trial.calls) and checks.run("gradient", trial.gradient):
        checks.run("convexity", trial.convexity)
        checks.run("hessian", trial.hessian)
        checks.run("hessian_diagonal", trial.hessian_diagonal)
        checks.run("conjugate", trial.conjugate)
        checks.run("restrict", trial.restrict)


class _Paired:
    def __init__(self, function: Callable[[Array], Any]) -> None:
        self._function = function

    def _pair(self, x: Array) -> Any:
        answer = self._function(x)
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise Violation("The function must return a pair: (value, gradient).")
        return answer

    def value(self, x: Array) -> Any:
        return self._pair(x)[0]

    def gradient(self, x: Array) -> Any:
        return self._pair(x)[1]


class FunctionTrial:
    """A variable that starts symmetric, with a symmetric gradient, is only moved symmetrically."""

    def __init__(
        self, function: Any, start: Array, rng: np.random.Generator, name: str = "x"
    ) -> None:
        """`name` is what messages call the variable."""
        self.name = name
        self.function, self.start, self.rng = function, start, rng
        self.points, self.symmetric = [start], False
        self.scales = member(function, "scales", 1.0)
        self.size = 1.0

    def value(self, x: Array) -> float:
        return float(call(self.function, "value", (), **{self.name: x}))

    def slope(self, x: Array) -> Array:
        return call(self.function, "gradient", x.shape, **{self.name: x})

    def direction(self, index: int | None = None) -> Array:
        """A random direction, or that of one flat coordinate."""
        d = self.rng.normal(size=self.start.shape)
        if index is not None:
            d = (np.arange(d.size) == index).reshape(d.shape) * 1.0
        return ((d + d.T) / 2 if self.symmetric else d) / self.scales

    def coordinates(self) -> list[int]:
        return self.rng.permutation(self.start.size)[:_MOST_COORDINATES].tolist()

    def along(self, f: Callable[[Array], _Value], x: Array, d: Array) -> list[_Value]:
        return [f(x + t * STEP * self.size * d) for t in (-1, 0, 1)]

    def compare(
        self, claimed: ArrayLike, three: ArrayLike, tolerance: float
    ) -> tuple[int, str] | None:
        behind, here, ahead = np.asarray(three)
        return disagreement(np.asarray(claimed), behind, here, ahead, STEP * self.size, tolerance)

    def calls(self) -> str:
        start = self.start
        if np.ndim(self.scales) and np.shape(self.scales) != start.shape:
            raise Violation(f"scales must have the variable's shape, {start.shape}.")
        self.size = float(np.abs(start * self.scales).max(initial=0)) or 1.0
        value, slope = self.value(start), self.slope(start)
        if not (np.isfinite(value) and np.isfinite(slope).all()):
            raise Violation("value and gradient must be finite at the starting point.")
        square = start.ndim == 2 and len(start) == len(start.T) > 1
        self.symmetric = square and all(np.allclose(a, a.T) for a in (start, slope))
        if member(self.function, "symmetric", False) and start.size > 1 and not self.symmetric:
            raise Violation("symmetric is True, but the start or its gradient is not symmetric.")
        for reach in (0.1, 0.5, 1.0, 3.0):
            move = reach * self.size * self.direction()
            for _ in range(40):
                if abs(self.value(start + 2 * move)) < 1e8 * (1 + abs(value)):
                    self.points.append(start + move)
                    break
                move /= 2
        if len(self.points) == 1:
            raise Violation("value is not finite around the starting point. Start further inside.")
        # The engine may ask for a gradient long after the value, with other points in between.
        if differs(self.slope(start), slope).any() or differs(self.value(start), value):
            raise Violation(
                f"value or gradient depends on earlier calls, and not on {self.name} alone."
            )
        moves = " Only symmetric matrices are tried." * self.symmetric
        return f"Shapes are right, inputs are not changed.{moves}"

    def gradient(self) -> str:
        for x in reversed(self.points):
            indices = self.coordinates()
            if found := self._slopes(x, [self.direction(index) for index in indices]):
                raise Violation(f"gradient{self.entry(indices[found[0]])} at {found[1]}")
            if found := self._slopes(x, [self.direction() for _ in range(4)]):
                raise Violation(f"gradient . d, for a random d, at {found[1]}")
        return "gradient matches finite differences of value."

    def _slopes(self, x: Array, directions: list[Array]) -> tuple[int, str] | None:
        slope, three = self.slope(x), [self.along(self.value, x, d) for d in directions]
        found = self.compare([np.vdot(slope, d) for d in directions], np.transpose(three), 1e-6)
        return found and (found[0], f"{self.name} = {shown(x)} {found[1]}")

    def entry(self, index: int) -> str:
        return str([int(i) for i in np.unravel_index(index, self.start.shape)])

    def convexity(self) -> None:
        for a in self.points:
            for b in [*self.points, *(a + t * self.size * self.direction() for t in (0.01, 0.3))]:
                midpoint_convex(self.value, a, b)

    def quadratic(self) -> None:
        if member(self.function, "quadratic", False):
            a, b = self.points[0], self.points[-1]
            if differs(2 * self.slope((a + b) / 2), self.slope(a) + self.slope(b), 1e-6).any():
                raise Violation(
                    f"quadratic is True, but the gradient is not linear in {self.name}."
                )

    def hessian(self) -> str:
        self.quadratic()
        optional(self.function, "hessian", "It would unlock Newton steps.")
        for x in self.points[1:]:
            hessian, d = invoke(self.function, "hessian", x=x), self.direction()
            if defines(hessian, "matvec"):
                product = call(hessian, "matvec", (x.size,), v=d.ravel())
            else:
                matrix = numbers(hessian, (x.size, x.size), "hessian")
                forms.symmetric(matrix)
                product = matrix @ d.ravel()
            if found := self.compare(product.reshape(x.shape), self.along(self.slope, x, d), 1e-4):
                raise Violation(
                    f"At x = {shown(x)}, for a random d, (hessian @ d){self.entry(found[0])} "
                    f"{found[1]}"
                )
        return "hessian matches finite differences of gradient."

    def hessian_diagonal(self) -> None:
        optional(self.function, "hessian_diagonal", "It would scale L-BFGS.")
        x, indices = self.points[-1], self.coordinates()
        claimed = call(self.function, "hessian_diagonal", x.shape, x=x).ravel()
        if self.symmetric:  # no other entry can move alone
            indices = list(range(0, x.size, len(x) + 1))[:_MOST_COORDINATES]
        three = [[g.flat[j] for g in self.along(self.slope, x, self.direction(j))] for j in indices]
        scales = np.broadcast_to(self.scales, x.shape).ravel()[indices]
        if found := self.compare(claimed[indices], np.transpose(three) * scales, 1e-4):
            entry = self.entry(indices[found[0]])
            raise Violation(f"hessian_diagonal{entry} at x = {shown(x)} {found[1]}")

    def conjugate(self) -> str:
        optional(self.function, "conjugate", "It would unlock the duality gap.")
        values, name = np.array([self.value(x) for x in self.points]), self.name
        for own, x in enumerate(self.points):
            slope = self.slope(x)
            for u in (slope, 0.6 * slope, slope * (1 + 0.3 * self.direction() * self.scales)):
                products = np.array([np.vdot(u, point) for point in self.points])
                claimed, bounds = call(self.function, "conjugate", (), u=u), products - values
                slack = 1e-7 * (np.abs(products) + np.abs(values)) + 1e-12
                if u is slope and not abs(claimed - bounds[own]) <= slack[own]:
                    raise Violation(
                        f"conjugate(u) is {claimed:.7g} for u = gradient({name}) at {name} = "
                        f"{shown(x)}. It must equal u . {name} - value({name}) = "
                        f"{bounds[own]:.7g} there (Fenchel-Young)."
                    )
                if (claimed < bounds - slack).any():
                    raise Violation(
                        f"conjugate(u) is {claimed:.7g} at u = {shown(u)}, but u . {name} - "
                        f"value({name}) reaches {bounds.max():.7g}. The conjugate is the "
                        f"supremum over {name}."
                    )
        return "The Fenchel-Young inequality holds, and is tight at the gradient."

    def restrict(self) -> None:
        optional(self.function, "restrict", "It would unlock working sets.")
        kept = (self.start != 0) | (self.direction() > 0)
        kept.flat[0] = True
        indices = self.rng.permutation(np.flatnonzero(kept))
        part = invoke(self.function, "restrict", indices=indices)
        for point in self.points:
            x = point * kept
            if not np.isfinite(whole := self.value(x)):
                continue
            few = x.ravel()[indices]
            value, slope = call(part, "value", (), x=few), call(part, "gradient", few.shape, x=few)
            if differs(value, whole) or differs(slope, self.slope(x).ravel()[indices]).any():
                raise Violation(
                    f"restrict({shown(indices)}) differs in value or gradient from the whole "
                    "function with all other entries zero. The indices are flat and not sorted."
                )
