"""Checks of a PointwiseLoss."""

import functools

import numpy as np

from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.problem.composite import Labels
from pqframe.problem.pointwise import PointwiseLoss, has_conjugate
from pqframe.problem.targets import check_classes, coded, find_classes
from pqframe.testing.planted import solve_with
from pqframe.testing.probes import (
    STEP,
    call,
    differs,
    disagreement,
    invoke,
    numbers,
    resolving_step,
    shown,
)
from pqframe.testing.report import Checklist, Skip, Violation
from pqframe.testing.samples import ROWS, Sample


def check_pointwise(checks: Checklist, loss: PointwiseLoss, sample: Sample) -> None:
    trial = _Trial(loss, sample)
    if not (checks.run("targets", trial.choose_targets) and checks.run("calls", trial.calls)):
        return
    if checks.run("gradient", trial.gradient):
        checks.run("convexity", trial.convexity)
        checks.run("smoothness", trial.smoothness)
        checks.run("curvature", trial.curvature)
        checks.run("conjugate", trial.conjugate)
    checks.run("large z", trial.large)
    checks.run("fused", trial.fused)
    checks.run("link, response", trial.link_and_response)
    checks.run_if_clean("solve", trial.solve)


class _Trial:
    """`z` and `y` are many rows inside the loss's domain; `labels` is y before coding."""

    z: Array
    y: Array
    labels: Labels

    def __init__(self, loss: PointwiseLoss, sample: Sample) -> None:
        self.loss, self.sample, self.rng = loss, sample, sample.rng

    def at(self, method: str, z: Array, y: Array | None = None) -> Array:
        shape = z.shape[:1] if method in ("value", "conjugate") else z.shape
        first = {"u" if method == "conjugate" else "z": z}
        return call(self.loss, method, shape, **first, y=self.y if y is None else y)

    def defines(self, method: str) -> bool:
        return LossCapabilities.of(self.loss, warn=False).offers(method)

    def where(self, row: int | np.integer) -> str:
        return f"at z = {shown(self.z[row])}, y = {shown(self.y[row])}"

    def choose_targets(self) -> str:
        loss, own = self.loss, self.sample.y
        if loss.labels not in (None, "binary", "multiclass"):
            raise Violation(f"labels must be None, 'binary' or 'multiclass', not {loss.labels!r}.")
        candidates: list[Labels] = [np.arange(ROWS) % (2 if loss.labels == "binary" else 3)]
        if own is not None or not loss.labels:
            candidates = list(self.sample.targets(ROWS)) if own is None else [np.ravel(own)]
        for self.labels in candidates:
            try:
                classes = find_classes(self.labels) if loss.labels else None
                if loss.labels:
                    check_classes(loss, type(loss).__name__, classes)
                self.y = coded(loss, self.labels, classes)
            except InputError as error:
                reason = error
                continue
            kind = f"{loss.labels} labels" if loss.labels else "y"
            return f"Tried on {kind} from {self.y.min():.3g} to {self.y.max():.3g}."
        raise Violation(f"It accepts none of the targets tried; give data of your own. {reason}")

    def calls(self) -> str:
        """Choose the rows, and see that each method treats them one by one."""
        y = self.y[self.rng.integers(len(self.y), size=5 * ROWS)]
        z = (self.rng.normal(size=y.shape).T * self.rng.choice([0.1, 1, 3], len(y))).T
        z[:ROWS] += y[:ROWS]
        z[:10], z[10:20] = y[:10], 0  # where kinks and 0 / 0 tend to be
        inside = np.abs(self.at("value", z, y)) < 1e100
        if np.count_nonzero(inside) < 20:
            raise Violation(
                f"value is not finite for nearly all z, with y such as {shown(y)}. If the loss "
                "cannot take such y, say so in check_targets, or give data of your own."
            )
        self.z, self.y = z[inside], y[inside]
        rows = self.rng.permutation(len(self.z))[:7]
        for method in ("value", "derivative", *filter(self.defines, ["curvature"])):
            whole, part = self.at(method, self.z), self.at(method, self.z[rows], self.y[rows])
            for row, *_ in np.argwhere(np.isnan(whole)):
                raise Violation(f"{method} is NaN {self.where(row)}, where value is finite.")
            if differs(part, whole[rows]).any():
                raise Violation(
                    f"{method} of a row depends on the other rows, or on earlier calls. Do not "
                    "divide by len(z): the core takes the mean."
                )
        return "Shapes are right, rows are independent, inputs are not changed."

    def _around(self, of: str, column: tuple[slice | int, ...], size: Array) -> list[Array]:
        """A method a step behind z, at z and a step ahead, in one of the outputs."""
        step = np.zeros_like(self.z)
        step[column] = size
        three = (self.at(of, self.z + t * step) for t in (-1, 0, 1))
        return [a[column] if a.ndim > 1 else a for a in three]

    def _differences(self, claim: str, of: str, tolerance: float) -> None:
        claimed = self.at(claim, self.z)
        for output in np.ndindex(self.z.shape[1:]):
            column = (slice(None), *output)
            around = functools.partial(self._around, of, column)
            step = resolving_step(around, 1 + np.abs(self.z[column]), tolerance)
            behind, here, ahead = around(step)
            if found := disagreement(claimed[column], behind, here, ahead, step, tolerance):
                index = str(list(output)) if output else ""
                raise Violation(f"{claim}{index} {self.where(found[0])} {found[1]}")

    def gradient(self) -> str:
        self._differences("derivative", "value", 1e-6)
        return "derivative matches finite differences of value."

    def convexity(self) -> None:
        slope = self.at("derivative", self.z)
        for scale in (0.01, 1.0):
            move = scale * self.rng.normal(size=self.z.shape)
            inside = np.isfinite(self.at("value", self.z + move))
            turn = _by_row((self.at("derivative", self.z + move) - slope) * move)
            slack = 1e-9 * _by_row(np.abs(move) * (np.abs(slope) + np.median(np.abs(slope))))
            for row in np.flatnonzero(inside & (turn < -slack)):
                raise Violation(
                    f"The loss is not convex: its slope falls as z rises, {self.where(row)}. If "
                    "it cannot take such y, say so with labels or check_targets."
                )

    def smoothness(self) -> None:
        """Halve an interval towards the greater change in slope. At a corner, the change stays."""
        move = self.rng.normal(size=self.z.shape)
        low, high = self.z - move, self.z + move
        inside = np.isfinite(self.at("value", low) + self.at("value", high))

        def slope(z: Array) -> Array:
            return _by_row(self.at("derivative", z) * move)

        whole = slope(high) - slope(low)
        for _ in range(50):
            middle = (low + high) / 2
            left = 2 * slope(middle) > slope(low) + slope(high)
            low, high = np.where(left, low.T, middle.T).T, np.where(left, middle.T, high.T).T
        jump = slope(high) - slope(low)
        for row in np.flatnonzero(
            inside & (jump > 0.01 * whole + 1e-6 * np.abs(slope(low)) + 1e-9)
        ):
            raise Violation(
                f"derivative jumps at z = {shown(low[row])}, y = {shown(self.y[row])}. The loss "
                "must be smooth: round the corner off, as Huber's loss does."
            )

    def curvature(self) -> str:
        z = self.z
        if self.defines("curvature"):
            self._differences("curvature", "derivative", 1e-4)
        if self.defines("curvature_product"):
            move = self.rng.normal(size=z.shape)
            claimed = call(self.loss, "curvature_product", z.shape, z=z, y=self.y, move=move)
            behind, here, ahead = (self.at("derivative", z + t * move) for t in (-STEP, 0, STEP))
            if found := disagreement(claimed, behind, here, ahead, STEP, 1e-4):
                row = found[0] // z[0].size
                raise Violation(f"An entry of curvature_product {self.where(row)} {found[1]}")
        if self.loss.quadratic:
            here, there = self.at("curvature", z), self.at("curvature", 2 * z + 1)
            for row, *_ in np.argwhere(differs(here, there, 1e-4)):
                raise Violation(f"quadratic is True, but the curvature changes {self.where(row)}.")
        if not self.defines("curvature"):
            raise Skip("Not defined. Finite differences stand in, at two derivatives a call.")
        return "curvature matches finite differences of derivative."

    def conjugate(self) -> str:
        if not has_conjugate(self.loss):
            raise Skip("Not defined. It would unlock the duality gap.")
        value, slope = self.at("value", self.z), self.at("derivative", self.z)
        claimed, product = self.at("conjugate", slope), _by_row(slope * self.z)
        slack = 1e-7 * (np.abs(value) + np.abs(product) + np.median(np.abs(value)))
        for row in np.flatnonzero(~(np.abs(claimed - (product - value)) <= slack)):
            raise Violation(
                f"conjugate(u, y) is {claimed[row]:.7g} for u = {shown(slope[row])}, the derivative"
                f" {self.where(row)}. It must equal u z - value(z, y) = "
                f"{product[row] - value[row]:.7g} there (Fenchel-Young)."
            )
        for u in (0.5 * slope, 3 * slope, -slope, slope + self.rng.normal(size=slope.shape)):
            claimed = self.at("conjugate", u)
            for distance in (0, 1, 30, 1e4):
                z = self.z + distance * (u - slope)
                value, product = self.at("value", z), _by_row(u * z)
                bound = product - value - 1e-7 * (np.abs(value) + np.abs(product)) - slack
                for row in np.flatnonzero(claimed < bound):
                    raise Violation(
                        f"conjugate is {claimed[row]:.7g} at u = {shown(u[row])}, y = "
                        f"{shown(self.y[row])}, but u z - value(z, y) reaches {bound[row]:.7g} at "
                        f"z = {shown(z[row])}. Return infinity where u is no slope of the loss."
                    )
        return "The Fenchel-Young inequality holds, and is tight at the derivative."

    def large(self) -> None:
        for size in (50.0, 1e3, 1e6):
            z = size * self.rng.choice([-1.0, 1.0], self.z.shape)
            inside = np.abs(self.at("value", z)) < 1e200
            for method in ("derivative", "curvature"):
                for row in np.flatnonzero(inside & ~np.isfinite(_by_row(self.at(method, z)))):
                    raise Violation(
                        f"{method} is not finite at z = {shown(z[row])}, y = {shown(self.y[row])}, "
                        "where value is. Avoid inf / inf; scipy.special.expit is safe."
                    )

    def fused(self) -> str:
        if not (self.defines("fused") or self.defines("fused_conjugate")):
            raise Skip("Not defined. It would share work between value, derivative and curvature.")
        z, y, weights = self.z, self.y, self.rng.dirichlet(np.full(len(self.z), 4.0))
        answer = invoke(self.loss, "fused", z=z, y=y, weights=weights, threads=1)
        if not (isinstance(answer, tuple) and len(answer) == 3):
            raise Violation("fused must return (value, derivative or None, curvature or None).")
        invoke(self.loss, "fused", z=z / 2, y=y, weights=weights, threads=1)
        total = weights @ self.at("value", z)
        if differs(numbers(answer[0], (), "fused[0]"), total):
            raise Violation(
                f"fused gives {answer[0]:.9g}, but sum(weights * value) is {total:.9g}."
            )
        for method, given in zip(("derivative", "curvature"), answer[1:], strict=True):
            if given is None:
                continue
            given, plain = (numbers(given, z.shape, "fused").T / weights).T, self.at(method, z)
            wrong = differs(
                given, plain, 1e-7 if method == "derivative" or self.defines(method) else 1e-3
            )
            # At a kink, any curvature will do.
            if wrong.mean() > (0.05 if method == "curvature" else 0):
                row = np.argwhere(wrong)[0, 0]
                raise Violation(
                    f"fused must return weights * {method}, in a new array. It gives weights * "
                    f"{shown(given[row])} {self.where(row)}, where {method} is {shown(plain[row])}."
                )
        if self.defines("fused_conjugate"):
            self._fused_conjugate(weights)
        return "It agrees with the plain methods."

    def _fused_conjugate(self, weights: Array) -> None:
        if not has_conjugate(self.loss):
            raise Violation("fused_conjugate is never used unless conjugate is defined too.")
        u = self.at("derivative", self.z)
        rows = {"slope": np.ascontiguousarray((u.T * weights).T), "y": self.y, "weights": weights}
        for factor in (0.999, 0.6):
            given = call(self.loss, "fused_conjugate", (), **rows, factor=factor, threads=1)
            if differs(given, plain := weights @ self.at("conjugate", factor * u)):
                raise Violation(
                    f"fused_conjugate gives {given:.9g} at factor {factor}, but the weighted sum "
                    f"of conjugate(factor * slope / weights, y) is {plain:.9g}."
                )

    def link_and_response(self) -> None:
        mean = np.asarray(self.y.mean(axis=0))
        call(self.loss, "link", mean.shape, mean=mean)
        response = invoke(self.loss, "response", z=self.z)
        if response is None and self.loss.labels:
            return
        response = numbers(response, self.z.shape, "response")
        if self.loss.labels and not ((response >= 0) & (response <= 1)).all():
            raise Violation("With labels, response must return probabilities, or None.")
        if response.ndim == 2 and differs(response.sum(axis=1), np.ones(len(response))).any():
            raise Violation("The probabilities from response must add up to 1 in each row.")

    def solve(self) -> str:
        X, y = self.sample.X, self.labels if self.sample.y is None else self.sample.y
        if X is None or self.sample.y is None:
            X = self.rng.normal(size=(len(y), 8))
        return solve_with(self.loss, X, y)


def _by_row(terms: Array) -> Array:
    return terms if terms.ndim == 1 else terms.sum(axis=1)
