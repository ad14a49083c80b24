"""What passes between the parts during one step."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from pqframe.contracts.capabilities import defines
from pqframe.contracts.forms import Form
from pqframe.linalg.descent import Schedule
from pqframe.linalg.native import EPSILON, Array, dot, returned
from pqframe.problem.composite import Point, Problem
from pqframe.problem.penalty.base import Penalty

# A change in f this small, relative to f, has too few digits left to judge a step by.
_DROWNED = 1e4 * EPSILON


@attrs.define(eq=False)
class Model:
    """The subproblem: minimise gradient . d + d' form d / 2 + penalty(center + d)."""

    center: Array
    gradient: Array
    form: Any
    penalty: Penalty
    #: The outer iteration, from 1.
    iteration: int
    rng: np.random.Generator

    def value(self, u: Array) -> float:
        """Q(u, center) - f(center)."""
        d = u - self.center
        return dot(d, self.gradient + self.form.matvec(d) / 2) + self.penalty.value(u)

    def descend(self, schedule: Schedule) -> Array:
        """Run the C coordinate descent. It needs a structured penalty and a built-in form."""
        if defines(self.form, "descend"):  # a retry can change the form's type
            return self.form.descend(self, schedule)
        return self.penalty.descend(self.form, self.center, self.gradient, schedule)


@attrs.frozen
class Retry:
    """A rejection: solve again with the form divided by `factor`, or only `shorten` the step."""

    factor: float
    shorten: bool = False


@attrs.frozen
class Step:
    """An accepted iterate, with any numbers that the history should keep."""

    point: Point
    details: Mapping[str, float] = attrs.Factory(dict)


class Trial:
    """A step from `base` to `point`, as an acceptance test sees it.

    The changes keep their digits near the optimum, where a plain difference of objectives would
    be all rounding. A trial at which f is not finite has infinite `actual` and `excess`.
    """

    __slots__ = ("_form", "_problem", "_quadratic", "_slope", "base", "linear", "point", "rise")

    def __init__(self, problem: Problem, base: Point, point: Point, form: Form) -> None:
        self._problem, self._form, self.base, self.point = problem, form, base, point
        self._quadratic: float | None = None
        d = point.x - base.x
        self._slope = dot(base.gradient, d)
        #: The change in the model without its quadratic term.
        self.linear = self._slope + problem.penalty.change(base.x, point.x)
        #: How far f rose above its tangent.
        self.rise = point.value - base.value - self._slope
        rounding = _DROWNED * (abs(base.value) + abs(point.objective))
        if not (math.isfinite(point.objective) and math.isfinite(self.rise)):
            self.rise, self.linear = math.inf, -1.0
            self._quadratic = 0.0
        elif self.rise < rounding:
            self.rise = dot(point.gradient - base.gradient, d) / 2
            if -rounding < self.linear < rounding and not problem.penalty.structured:
                # The penalty's change drowned too. This holds for the model's exact minimiser.
                self.linear = min(self.linear, -2 * self.quadratic)

    @property
    def quadratic(self) -> float:
        """d'Hd / 2."""
        if self._quadratic is None:
            d = self.point.x - self.base.x
            self._quadratic = (
                dot(d, returned(self._form.matvec(d), d.shape, self._form, "matvec")) / 2
            )
        return self._quadratic

    @property
    def actual(self) -> float:
        """F(point) - F(base)."""
        return self.linear + self.rise

    @property
    def predicted(self) -> float:
        """Q(point, base) - F(base)."""
        return self.linear + self.quadratic

    @property
    def excess(self) -> float:
        """F(point) - Q(point, base), less a few ulps."""
        return self.rise - self.quadratic * (1 + 64 * EPSILON)

    def shortened(self, factor: float) -> "Trial":
        problem, base = self._problem, self.base
        if math.isfinite(self.point.value):
            point = problem.blend(base, self.point, factor)
        else:  # z itself may have overflowed
            point = problem.evaluate(base.x + factor * (self.point.x - base.x))
        return Trial(problem, base, point, self._form)
