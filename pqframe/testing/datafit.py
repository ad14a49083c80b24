"""Checks of a Datafit that is not pointwise."""

import functools
import types
from collections.abc import Iterator

import numpy as np

from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.problem import targets
from pqframe.problem.composite import Labels
from pqframe.problem.data import prepared_targets
from pqframe.problem.datafit import Datafit, Targets
from pqframe.testing.function import FunctionTrial
from pqframe.testing.planted import solve_with
from pqframe.testing.probes import call, differs, invoke, numbers, shown
from pqframe.testing.report import Checklist, Skip, Violation, raised
from pqframe.testing.samples import ROWS, Sample

_DESCENT_STEPS = 60  # in search of a value below the lower bound


def check_datafit(checks: Checklist, loss: Datafit, sample: Sample) -> None:
    trial = _Trial(loss, sample)
    if not checks.run("targets", trial.choose_targets):
        return
    of_z = trial.of_z
    if checks.run("calls", of_z.calls) and checks.run("gradient", of_z.gradient):
        checks.run("convexity", of_z.convexity)
        checks.run("curvature", trial.curvature)
        checks.run("conjugate", of_z.conjugate)
        checks.run("lower_bound", trial.lower_bound)
        checks.run("weights", trial.weights)
        checks.run("shift_invariant", trial.shift_invariant)
        checks.run("reports", trial.reports)
    checks.run_if_clean("solve", trial.solve)


class _Trial:
    """`given` is y as a user would pass it, `coded` is that in numbers, and `y` is prepared."""

    given: Labels
    coded: Array
    y: Targets
    of_z: FunctionTrial

    def __init__(self, loss: Datafit, sample: Sample) -> None:
        self.loss, self.sample, self.rng = loss, sample, sample.rng
        self.offers = LossCapabilities.of(loss, warn=False)

    def _candidates(self) -> Iterator[Labels]:
        sample, loss = self.sample, self.loss
        rows = ROWS if sample.X is None else np.shape(sample.X)[0]
        if sample.y is not None:
            y = np.asarray(sample.y)
            yield y[:, 0] if y.shape[1:] == (1,) else y
        elif loss.labels:
            yield np.arange(rows) % (2 if loss.labels == "binary" else 3)
        else:
            single = list(sample.targets(rows))
            pairs = [np.column_stack((y, self.rng.permutation(y))) for y in single]
            survival = np.column_stack((self.rng.integers(1, 40, rows), np.arange(rows) % 3 > 0))
            yield from (
                [*pairs, *single]
                if loss.multitask
                else [*single, survival.astype(np.float64), *pairs]
            )

    def choose_targets(self) -> str:
        loss, reasons = self.loss, []
        if loss.labels not in (None, "binary", "multiclass"):
            raise Violation(f"labels must be None, 'binary' or 'multiclass', not {loss.labels!r}.")
        for given in self._candidates():
            try:
                self._adopt(given)
            except (InputError, Violation) as error:
                reasons.append(str(error))
            except Exception as error:  # without check_targets, y of another shape ends so
                reasons.append(raised(error))
            else:
                return f"Tried on y of shape {self.coded.shape}."
        advice = " If it needs others, give data of your own." * (self.sample.y is None)
        raise Violation(f"It works on none of the targets tried. {reasons[0]}{advice}")

    def _adopt(self, given: Labels) -> None:
        """Take these targets, and find a z inside the domain."""
        loss, self.given = self.loss, given
        classes = targets.find_classes(self.given) if loss.labels else None
        if loss.labels:
            targets.check_classes(loss, type(loss).__name__, classes)
        self.coded = coded = targets.coded(loss, self.given, classes)
        self.y = prepared_targets(loss, self.offers, coded, None)
        outputs = targets.output_shape(loss, coded)
        mean = np.asarray(coded.mean(axis=0)) if coded.shape[1:] == outputs else np.zeros(outputs)
        level = call(loss, "link", outputs, mean=mean)
        level = level if np.isfinite(level).all() else np.zeros(outputs)
        function = self._bound(self.y)
        for spread in (0.5, 0.01):
            z = level + spread * self.rng.uniform(-1, 1, (len(coded), *outputs))
            if np.isfinite(np.asarray(invoke(function, "value", z=z), dtype=float)).all():
                self.of_z = FunctionTrial(function, z, self.rng, "z")
                return
        raise Violation(
            f"value is not finite near z = {shown(level)}. Define `link` to start elsewhere."
        )

    def _bound(self, y: Targets) -> object:
        """The datafit as a smooth function of z."""
        loss, conjugate = self.loss, self.offers.conjugate
        return types.SimpleNamespace(
            value=lambda z: loss.value(z, y),
            gradient=lambda z: loss.gradient(z, y),
            conjugate=conjugate and (lambda u: conjugate(u, y)),
            quadratic=loss.quadratic,
        )

    def curvature(self) -> str:
        of_z, offers = self.of_z, self.offers
        of_z.quadratic()
        tried = [
            m for m in ("curvature", "curvature_product", "curvature_root") if offers.offers(m)
        ]
        if not tried:
            raise Skip("Not defined. Finite differences stand in, at two gradients a product.")
        for z in of_z.points:
            at = functools.partial(invoke, self.loss, z=z, y=self.y)
            moves = np.array([of_z.direction() for _ in range(3)])
            slopes = np.array([of_z.along(of_z.slope, z, move) for move in moves]).swapaxes(0, 1)
            if offers.curvature:  # it may be an estimate
                diagonal = numbers(at("curvature"), z.shape, "curvature")
                if not (np.isfinite(diagonal).all() and diagonal.min() >= -1e-9 * diagonal.max()):
                    raise Violation(f"curvature is negative or not finite at z = {shown(z)}.")
            if offers.curvature_product:
                product = numbers(
                    at("curvature_product", move=moves[0]), z.shape, "curvature_product"
                )
                if found := of_z.compare(product, slopes[:, 0], 1e-4):
                    raise Violation(f"curvature_product{of_z.entry(found[0])} {found[1]}")
            if offers.curvature_root and z.ndim == 1:
                roots = at("curvature_root", moves=moves)
                roots = numbers(roots, (len(moves), *np.shape(roots)[-1:]), "curvature_root")
                if found := of_z.compare(roots @ roots.T, slopes @ moves.T, 1e-4):
                    raise Violation(
                        f"For two moves, the product of their rows of curvature_root {found[1]}"
                    )
        return f"Tried {', '.join(tried)}."

    def lower_bound(self) -> str:
        if not self.offers.lower_bound:
            gain = "" if self.offers.conjugate else " It would unlock the duality gap."
            raise Skip(f"Not defined.{gain}")
        of_z, floor = self.of_z, float(call(self.loss, "lower_bound", (), y=self.y))
        if not np.isfinite(floor):
            raise Violation(f"lower_bound must be finite, but is {floor}.")
        z, value, step = of_z.start, of_z.value(of_z.start), float(of_z.start.size)
        slack = 1e-9 * (abs(value) + abs(floor))
        for _ in range(_DESCENT_STEPS):
            ahead = z - step * of_z.slope(z)
            if (there := of_z.value(ahead)) < value:
                z, value, step = ahead, there, 2 * step
            else:
                step /= 4
            if value < floor - slack:
                raise Violation(
                    f"lower_bound is {floor:.7g}, but value is {value:.7g} at z = {shown(z)}."
                )
        return f"It is {floor:.4g}, and a descent in z reached {value:.4g}."

    def weights(self) -> str:
        weighted, z = self.offers.prepare_weighted, self.of_z.start
        if not weighted:
            raise Skip("prepare_weighted is not defined. It would unlock sample weights.")
        plain, ones = self.of_z.value(z), self.loss.value(z, weighted(self.coded, np.ones(len(z))))
        if differs(ones, plain):
            raise Violation(
                f"value is {ones:.9g} with weights of 1, but {plain:.9g} without weights."
            )
        function = self._bound(weighted(self.coded, self.rng.uniform(0.2, 3, len(z))))
        trial = FunctionTrial(function, z, self.rng, "z")
        try:
            trial.calls()
            trial.gradient()
        except Violation as error:
            raise Violation(f"With unequal weights: {error}") from None
        if trial.value(z) == plain:
            raise Violation("value ignores the weights that prepare_weighted was given.")
        return "Weights of 1 change nothing, and the gradient is right with others."

    def shift_invariant(self) -> None:
        if not self.loss.shift_invariant:
            raise Skip("Not claimed.")
        z = self.of_z.start
        here, there = self.of_z.value(z), self.of_z.value(z + self.rng.uniform(1, 2, z.shape[1:]))
        if differs(there, here):
            raise Violation(
                f"shift_invariant is True, but adding a constant to z takes value from {here:.7g} "
                f"to {there:.7g}. The intercept would be dropped."
            )

    def reports(self) -> None:
        """What only predictions and cross-validation call."""
        z = self.of_z.start
        response = invoke(self.loss, "response", z=z)
        if response is not None or not self.loss.labels:
            numbers(response, z.shape, "response")
        if self.offers.events:
            events = np.asarray(self.offers.events(self.coded))
            if events.dtype != bool or events.shape != (len(z),):
                raise Violation("events must return a boolean for each row.")
        measures = invoke(self.loss, "metrics", z=z, y=self.y)
        if not (isinstance(measures, dict) and all(isinstance(name, str) for name in measures)):
            raise Violation("metrics must return a dict from names to numbers.")
        for name, measure in measures.items():
            numbers(measure, (), f"metrics[{name!r}]")

    def solve(self) -> str:
        X = self.rng.normal(size=(len(self.given), 8)) if self.sample.X is None else self.sample.X
        return solve_with(self.loss, X, self.given)
