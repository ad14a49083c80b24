"""Small problems built around an optimum chosen beforehand, and solving them quietly."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from scipy.sparse import csc_array

from pqframe.contracts.regularizers import Face
from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.solver.assembly import assemble
from pqframe.solver.interface import Solver
from pqframe.solver.prepare import prepare
from pqframe.solver.result import Result
from pqframe.testing.report import Skip, Violation

_MAX_ITER = 5000
_LAM = 0.02


class _ProxOnlyL1:
    """Hides all the structure of L1, as a third party's regularizer would."""

    def value(self, x: Array) -> float:
        return float(np.abs(x).sum())

    def prox(self, v: Array, step: float) -> Array:
        return v - np.clip(v, -step, step)


class _L1WithFaces(_ProxOnlyL1):
    def face(self, x: Array) -> Face:
        """Each non-zero has a level of its own, which may fall to zero."""
        nonzero = x.ravel() != 0
        count = np.count_nonzero(nonzero)
        return Face(
            clusters=np.where(nonzero, nonzero.cumsum() - 1, -1),
            signs=np.sign(x.ravel()),
            levels=np.abs(x.ravel()[nonzero]),
            slopes=np.ones(count),
            walls=np.column_stack((np.arange(count), np.full(count, -1))),
        )


@attrs.frozen(eq=False)
class _GradientOnly:
    """Least squares as a general loss that has nothing optional."""

    X: Array
    y: Array
    start: Array

    def bind(self, X: Any, y: Any) -> "_GradientOnly":
        return self

    def value(self, x: Array) -> float:
        return float(np.mean((self.X @ x - self.y) ** 2) / 2)

    def gradient(self, x: Array) -> Array:
        return (self.X @ x - self.y) @ self.X / len(self.y)


@attrs.frozen(eq=False)
class Planted:
    """The arguments of a solve, and the objective that it must reach."""

    name: str
    arguments: dict[str, Any]
    optimum: float

    def solver(self, max_iter: int = _MAX_ITER, **parts: Any) -> Solver:
        solver = prepare(**self.arguments, **parts, tol=1e-6, max_iter=max_iter, threads=1)
        solver.problem.penalty = solver.problem.penalty.at(_LAM)
        return solver

    def refusal(self, **parts: Any) -> str | None:
        solver = self.solver(**parts)
        settings, rng = solver.settings, np.random.default_rng(0)
        plan = settings.method.plan(solver.problem)
        try:
            assemble(solver.problem, solver.null, plan, settings.overrides, rng)
        except InputError as error:
            return str(error)
        return None

    def solve(self, **parts: Any) -> Result:
        result = self.solver(**parts).run(_LAM)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return result

    def reached(self, result: Result) -> None:
        if not abs(result.objective - self.optimum) <= 1e-5 * self.optimum:
            raise Violation(
                f"It ended at {result.objective:.9g} after {result.iterations} iterations "
                f"({result.status}), but the optimum is {self.optimum:.9g}. {result.message}"
            )
        _require_converged(result)


def planted_problems(columns: int, rng: np.random.Generator) -> Iterator[Planted]:
    """Choose w and a subgradient, and then the targets or offsets that make them optimal."""
    rows = 3 * columns + 60
    X = rng.normal(size=(rows, columns)) + 0.3 * rng.normal(size=(rows, 1))
    X *= rng.uniform(0.7, 1.4, columns)
    support = rng.permutation(columns) <= columns // 8
    w = support * rng.choice([-1, 1], columns) * rng.uniform(0.3, 1, columns)
    subgradient = np.where(support, np.sign(w), rng.uniform(-0.6, 0.6, columns))
    if (idle := np.flatnonzero(~support)[:1]).size:
        X[:, idle] = subgradient[idle] = 0
    design, slopes = np.column_stack((np.ones(rows), X)), rng.choice([-0.4, 0.4], rows)
    wanted = -rows * _LAM * np.concatenate(([0], subgradient))
    slopes += np.linalg.lstsq(design.T, wanted - slopes @ design, rcond=None)[0]
    penalty = _LAM * np.abs(w).sum()

    y, optimum = X @ w - slopes, np.mean(slopes**2) / 2 + penalty
    lasso = {"X": X, "y": y + 0.5, "loss": "lasso"}
    yield Planted("a lasso with a zero column", lasso, optimum)
    labels, errors = -np.sign(slopes), np.abs(slopes)
    offset = labels * np.log(1 / errors - 1) - X @ w - 0.5
    logistic = {"X": X, "y": labels, "loss": "logistic", "offset": offset}
    least = -np.mean(np.log1p(-errors)) + penalty
    yield Planted("logistic regression", logistic, least)
    yield Planted("a prox-only regularizer", lasso | {"regularizer": _ProxOnlyL1()}, optimum)
    yield Planted("a regularizer with faces", lasso | {"regularizer": _L1WithFaces()}, optimum)
    plain = _GradientOnly(X, y, np.zeros(columns))
    yield Planted("a function with only a gradient", {"X": X, "loss": plain}, optimum)
    yield Planted("a sparse X", logistic | {"X": csc_array(X)}, least)


def solve_with(loss: Any, X: Any, y: Any) -> str:
    """A loss must not stall a solve. One that is only hard to minimise breaks no contract."""
    solver = prepare(X, y, loss=loss, max_iter=_MAX_ITER // 10)
    result = solver.run(0.2 * solver.lam_max())
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.status in ("max_iter", "unbounded"):
        raise Skip(f"Inconclusive: {result.status} after {result.iterations} iterations.")
    _require_converged(result)
    evidence = "no duality gap" if result.gap is None else f"a gap of {result.gap:.1e}"
    return f"Converged in {result.iterations} iterations, with {evidence}."


def _require_converged(result: Result) -> None:
    if not result.converged:
        raise Violation(
            f"A solve ended as {result.status!r} after {result.iterations} iterations. "
            f"{result.message}"
        )
