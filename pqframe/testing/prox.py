"""Checks of a regularizer's value and prox."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from pqframe.contracts.regularizers import RegularizerCapabilities
from pqframe.linalg.native import Array
from pqframe.testing.probes import call, differs, midpoint_convex, shown
from pqframe.testing.report import Skip, Violation

STEPS = (0.3, 0.02, 1.7, 40.0)


class ProxTrial:
    def __init__(self, regularizer: Any, shape: tuple[int, ...], rng: np.random.Generator) -> None:
        self.part, self.shape, self.rng = regularizer, shape, rng
        self.offers = RegularizerCapabilities.of(regularizer, warn=False)

    @classmethod
    def bound(
        cls, regularizer: Any, shape: tuple[int, ...], rng: np.random.Generator
    ) -> "ProxTrial":
        """Of what the engine would use on coefficients of this shape."""
        if for_shape := RegularizerCapabilities.of(regularizer, warn=False).for_shape:
            regularizer = for_shape(shape)
        return cls(regularizer, shape, rng)

    def require(self, method: str, benefit: str) -> None:
        if not self.offers.offers(method):
            raise Skip(f"Not defined. {benefit}")

    def value(self, x: Array) -> float:
        value = float(call(self.part, "value", (), x=x))
        if not value > -np.inf:
            raise Violation(f"value is {value} at {shown(x)}. Outside the domain, return infinity.")
        return value

    def prox(self, v: Array, step: Any) -> Array:
        u = call(self.part, "prox", v.shape, v=v, step=step)
        if not np.isfinite(u).all():
            raise Violation(
                f"prox({shown(v)}, {shown(step)}) has NaN or infinity. Guard each division: both "
                "v and step can be zero."
            )
        return u

    def noise(self) -> Array:
        return self.rng.normal(size=self.shape)

    def inputs(self) -> Iterator[Array]:
        yield from (self.noise(), 0.1 * self.noise(), 10 * self.noise())
        yield np.round(self.noise())  # ties and zeros
        yield np.zeros(self.shape)

    def convexity(self) -> None:
        points = [w for v in self.inputs() for w in (v, self.prox(v, 0.3))]
        for a, b in itertools.combinations(points, 2):
            # Rounding can put the midpoint of two boundary points outside the domain.
            if self.value((a + b) / 2) < np.inf or self._far_outside((a + b) / 2):
                midpoint_convex(self.value, a, b)

    def _far_outside(self, x: Array) -> bool:
        return bool(differs(self.prox(x, 0.0), x).any())

    def rivals(self, v: Array, step: float, u: Array) -> Iterator[tuple[str, Array]]:
        """Points that might beat u. Other proxes stay on the faces where minimisers lie."""
        for factor in (0.5, 2, 0.9, 1.1, 0.99, 1.01):
            yield f"prox(v, {factor} * step)", self.prox(v, factor * step)
        yield "v itself", v
        for size in (1.0, 0.1, 1e-2, 1e-3):
            yield f"{1 - size:g} times its answer", (1 - size) * u
            yield f"{1 + size:g} times its answer", (1 + size) * u
            yield "a point nearer to v", u + size * (v - u)
            for _ in range(2):
                yield "the prox of a nearby point", self.prox(v + size * self.noise(), step)
        for index in self.rng.permutation(u.size)[:4]:
            for change in (0.1, -0.1, 2e-3, -2e-3):
                w = u.copy()
                w.flat[index] += change
                yield f"adding {change} to entry {index}", w

    def optimality(self) -> str:
        for v in self.inputs():
            for step in STEPS:
                self.optimal(v, step)
            self.prox(v, 1e9)
        return "No point tried does better than prox's answer."

    def optimal(self, v: Array, step: float) -> None:
        def objective(w: Array) -> float:
            return self.value(w) + float(((w - v) ** 2).sum()) / (2 * step)

        u = self.prox(v, step)
        if (own := objective(u)) == np.inf:
            raise Violation(
                f"value is infinite at prox({shown(v)}, {step}). The prox must land in the "
                "domain, and value must allow for its rounding."
            )
        best, rival = min((objective(w), name) for name, w in self.rivals(v, step, u))
        if best < own - 1e-8 * abs(own) - 1e-12:
            raise Violation(
                f"prox(v, step) does not minimise value(u) + |u - v|^2 / (2 step). For v = "
                f"{shown(v)} and step = {step} it reaches {own:.9g}, but {rival} gives {best:.9g}."
            )

    def projection(self) -> str:
        inside = [self.prox(v, step) for v in self.inputs() for step in (1e-6, 1.0)]
        for v in [*self.inputs(), *inside]:
            u = self.prox(v, 0.0)
            nearest = min(np.linalg.norm(w - v) for w in [*inside, v] if self.value(w) < np.inf)
            if self.value(u) == np.inf or np.linalg.norm(u - v) > nearest * (1 + 1e-7) + 1e-7:
                raise Violation(
                    f"prox({shown(v)}, 0) is {shown(u)}. It must be the nearest point where "
                    "value is finite: v itself, if there are no constraints."
                )
        return "It projects onto the domain."
