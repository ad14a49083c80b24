"""Checks of a regularizer."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.problem.penalty.base import Layout
from pqframe.problem.penalty.binding import bind_regularizer
from pqframe.testing.probes import call, differs, invoke, midpoint_convex, optional, shown
from pqframe.testing.report import Checklist, Skip, Violation, raised
from pqframe.testing.samples import Sample

_STEPS = (0.3, 0.02, 1.7, 40.0)


def check_regularizer(checks: Checklist, regularizer: Any, sample: Sample) -> None:
    trial = _Trial(regularizer, (), sample.rng)
    if not checks.run("calls", trial.calls, sample.shapes(regularizer, (12,), (4, 4))):
        return
    checks.run("convexity", trial.convexity)
    if not checks.run("prox", trial.optimality):
        return
    checks.run("step 0", trial.projection)
    checks.run("terms", trial.terms)
    if not hasattr(regularizer, "terms"):  # with terms, the engine reads nothing else
        checks.run("separable", trial.separable)
        checks.run("restrict", trial.restrict)
        checks.run("dual_norm", trial.dual_norm)
    if sample.x0 is None and len(trial.shape) == 1:
        checks.run("matrices", trial.matrices)


class _Trial:
    def __init__(self, regularizer: Any, shape: tuple[int, ...], rng: np.random.Generator) -> None:
        self.part, self.shape, self.rng = regularizer, shape, rng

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

    def calls(self, shapes: list[tuple[int, ...]]) -> str:
        errors = []
        for self.shape in shapes:
            try:
                for v in self.inputs():
                    self.value(self.prox(v, 0.5))
            except (ValueError, IndexError, Violation) as error:
                errors.append(error)
                continue
            return f"Shapes are right, inputs are not changed. Tried on shape {self.shape}."
        if isinstance(errors[0], Violation):
            raise errors[0]
        raise Violation(
            f"On coefficients of shape {shapes[0]}: {raised(errors[0])} If it needs another "
            "shape, give data or an x0 of your own."
        )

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
            for step in _STEPS:
                self._optimal(v, step)
            self.prox(v, 1e9)
        return "No point tried does better than prox's answer."

    def _optimal(self, v: Array, step: float) -> None:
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

    def terms(self) -> str:
        optional(self.part, "terms", "It would unlock coordinate descent in C.")
        penalty = bind_regularizer(self.part, Layout(self.shape))
        for v in self.inputs():
            u, theirs = self.prox(v, 0.3), penalty.prox(v.flatten(), 0.3)
            if differs(u.ravel(), theirs).any() or differs(self.value(u), penalty.value(theirs)):
                raise Violation(
                    f"value or prox disagrees with terms at {shown(v)}. The engine reads only "
                    "terms; subclass TermsRegularizer and define nothing else."
                )
        return "They unlock coordinate descent in C, working sets and the duality gap."

    def separable(self) -> None:
        if not getattr(self.part, "separable", False):
            raise Skip("Not claimed. It would allow a step for each entry.")
        for v in self.inputs():
            steps = self.rng.choice(_STEPS, self.shape)
            together = self.prox(v, steps)
            for step in _STEPS:
                own = steps == step
                alone = self.prox(np.where(own, v, self.noise()), step)
                if differs(together[own], alone[own]).any():
                    raise Violation(
                        "separable is True, but an entry of prox(v, steps) depends on more than "
                        "its own entry of v and of steps."
                    )

    def restrict(self) -> None:
        optional(self.part, "restrict", "It would unlock working sets.")
        features = self.shape[0]
        for count in (features, features // 2 + 1, 1):
            columns = self.rng.permutation(features)[:count]
            shape = (count, *self.shape[1:])
            part = _Trial(invoke(self.part, "restrict", columns=columns), shape, self.rng)
            for v in part.inputs():
                few, whole = part.prox(v, 0.05), np.zeros(self.shape)
                whole[columns] = few
                if differs(part.value(few), self.value(whole)):
                    raise Violation(
                        f"restrict({shown(columns)}) has value {part.value(few):.7g}, but the "
                        f"whole regularizer has {self.value(whole):.7g} with all other features "
                        "zero. The columns are not sorted."
                    )
            try:
                part._optimal(part.noise(), 0.3)
            except Violation as reason:
                raise Violation(f"After restrict({shown(columns)}): {reason}") from None
            for name in ("separable", "dual_norm"):
                if getattr(self.part, name, False):
                    if not getattr(part.part, name, False):
                        raise Violation(f"What restrict returns must keep {name}.")
                    getattr(part, name)()

    def dual_norm(self) -> None:
        """For a norm, the prox is zero exactly when the step reaches the dual norm."""
        optional(self.part, "dual_norm", "For a norm, it would unlock the duality gap.")
        for v in (self.noise(), 0.1 * self.noise(), 10 * self.noise()):
            x = self.prox(v, 0.0)
            if differs(self.value(3 * x), 3 * self.value(x)):
                raise Violation("dual_norm is only for a norm, but value(3 x) is not 3 value(x).")
            claimed, size = float(call(self.part, "dual_norm", (), v=v)), np.abs(v).max()
            if not 0 <= claimed < np.inf:
                raise Violation(f"dual_norm({shown(v)}) is {claimed}. It must be finite and >= 0.")
            above, below = (np.abs(self.prox(v, claimed * t)).max() for t in (1 + 1e-6, 1 - 1e-4))
            if above > 1e-9 * size or (claimed and below < 1e-12 * size):
                raise Violation(
                    f"dual_norm({shown(v)}) = {claimed:.7g} is too "
                    f"{'small' if above > 1e-9 * size else 'large'}. It must be the least step at "
                    "which prox(v, step) is zero."
                )

    def matrices(self) -> str:
        """A loss with several outputs passes a row of coefficients for each feature."""
        trial = _Trial(self.part, (*self.shape, 3), self.rng)
        try:
            trial.value(trial.prox(trial.noise(), 0.3))
        except (InputError, ValueError, IndexError, TypeError, Violation) as error:
            raise Skip(f"It takes only vectors, so 'multinomial' cannot use it. {error}") from None
        try:
            for step in _STEPS:
                trial._optimal(trial.noise(), step)
        except Violation as reason:
            raise Violation(
                f"On shape {trial.shape}, as 'multinomial' passes: {reason} Handle matrices, or "
                "raise pqframe.InputError for them."
            ) from None
        return "The prox is also right with a column for each class."
