"""Time one SLOPE fit and one MCP fit by pqframe and skglm, to the same objective within 1e-6.

Both get the same columns, scaled to unit variance, at a share of the least lam that zeroes w.
SLOPE has Benjamini and Hochberg's weights, and no intercept, because skglm fits none with it. MCP
has gamma = 3 over the loss's largest curvature, and an intercept. It is not convex, so the solvers
may end at different points: the goal is the higher of their objectives, and both are printed.
"""

import importlib.util
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import cases
import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri
from timing import Fit, compile_before_fork, report, time_to_accuracy

PUBLIC = ["a9a", "leukemia", "farm-ads"]
# Lower on wide data, MCP would separate the classes, and the logistic loss have no minimum.
TALL_RATIO, WIDE_RATIO = 0.02, {"lasso": 0.1, "logistic": 0.3}
CURVATURE = {"lasso": 1.0, "logistic": 0.25}


@attrs.frozen
class PenaltyCase(cases.Case):
    regularizer: str

    @classmethod
    def of(cls, name: str, X: Any, y: Any, loss: str, regularizer: str) -> "PenaltyCase":
        y = np.where(y > 0, 1.0, -1.0) if loss == "logistic" else y - y.mean()
        case = cls(name, X, y, loss, 0.0, regularizer == "mcp", regularizer)
        ratio = TALL_RATIO if X.shape[0] > X.shape[1] else WIDE_RATIO[loss]
        return attrs.evolve(
            case, lam=ratio * case.solve(regularizer=case.spec, lam=None, lam_ratio=1).lam
        )

    @property
    def gamma(self) -> float:
        return 3 / CURVATURE[self.loss]

    @property
    def ranks(self) -> Any:
        size = self.X.shape[1]
        return -ndtri(0.1 * np.arange(1, size + 1) / (2 * size))

    @property
    def spec(self) -> str:
        return f"mcp:gamma={self.gamma}" if self.regularizer == "mcp" else "slope"

    def penalty(self, w: Any) -> float:
        if self.regularizer == "slope":
            return float(np.sort(np.abs(w))[::-1] @ self.ranks)
        sizes = np.minimum(np.abs(w), self.gamma * self.lam)
        return float((sizes - sizes**2 / (2 * self.gamma * self.lam)).sum())


def mixed(rng: Any, rows: int, columns: int) -> Any:
    """A table of skewed measurements and one-hot categories."""
    codes = cases.categories(rng, rows, columns - columns // 5).toarray()
    return np.hstack((cases.raw(rng, rows, columns // 5), codes))


GENERATED = {"tall": (mixed, 30_000, 100), "wide": (cases.correlated, 200, 5_000)}


def scaled(X: Any) -> Any:
    """Dense columns are centred too."""
    if not sp.issparse(X):
        return np.asfortranarray((X - X.mean(0)) / np.maximum(X.std(0), 1e-12))
    variances = np.ravel(X.power(2).mean(0)) - np.ravel(X.mean(0)) ** 2
    return sp.csc_matrix(X @ sp.diags(np.maximum(variances, 1e-12) ** -0.5)).sorted_indices()


def load(name: str, folder: Path) -> tuple[Any, Any]:
    if name in PUBLIC:
        case = cases.public(name, folder)
        return scaled(case.X), case.y
    (make, *shape), rng = GENERATED[name], np.random.default_rng(0)
    X = scaled(make(rng, *shape))
    return X, cases.with_targets(name, X, "lasso", rng, signal=20).y


def pqframe(case: PenaltyCase) -> Iterator[Fit]:
    def fit(tol: float) -> tuple[Any, float]:
        result = case.solve(regularizer=case.spec, tol=tol)
        return result.x, result.intercept

    yield fit


def skglm(case: PenaltyCase) -> Iterator[Fit]:
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    datafit = datafits.Logistic if case.loss == "logistic" else datafits.Quadratic
    if case.regularizer == "slope":
        penalty = penalties.SLOPE(case.lam * case.ranks)
        ways = [(solvers.FISTA, {"max_iter": 100_000, "opt_strategy": "fixpoint"})]
    else:
        penalty = penalties.MCPenalty(case.lam, case.gamma)
        ways = [(solvers.AndersonCD, {"max_iter": 200})]
        if case.loss == "logistic":
            ways.append((solvers.ProxNewton, {"max_iter": 200}))
    for solver, options in ways:

        def fit(tol: float, solver: Any = solver, options: Any = options) -> tuple[Any, float]:
            model = GeneralizedLinearEstimator(datafit(), penalty, solver(tol=tol, **options))
            model.fit(case.X, case.y)
            return np.ravel(model.coef_), float(np.ravel(model.intercept_)[0])

        yield fit


def race(case: PenaltyCase, entrants: list[Any], limit: float) -> None:
    small = attrs.evolve(case, X=case.X[:, :20].copy(), lam=case.lam / 10)
    for entrant in entrants:
        compile_before_fork(entrant(small))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        finals = {
            entrant.__name__: case.objective(*next(entrant(case))(1e-8))
            for entrant in (entrants if case.regularizer == "mcp" else [pqframe])
        }

    def error(answer: tuple[Any, float]) -> float:
        return case.objective(*answer) / max(finals.values()) - 1

    outcomes = {e.__name__: time_to_accuracy(e(case), error, limit) for e in entrants}
    objectives = ", ".join(f"{solver} {value:.7g}" for solver, value in finals.items())
    report(f"{case.name} {case.loss} {case.regularizer} ({objectives})", outcomes)


def main() -> None:
    parser = cases.parser(__doc__)
    parser.add_argument("--losses", default="lasso", help="lasso, logistic, or both with a comma")
    parser.add_argument("--regularizers", default="slope,mcp")
    parser.add_argument("--limit", type=float, default=15, help="seconds per way to call a solver")
    arguments = parser.parse_args()
    entrants = [pqframe, skglm] if importlib.util.find_spec("skglm") else [pqframe]
    known = [*GENERATED, *(PUBLIC if arguments.data else ())]
    for name in arguments.only.split(",") if arguments.only else known:
        if name not in known:
            parser.error(f"The cases are {list(GENERATED)} and, with --data, {PUBLIC}.")
        X, y = load(name, arguments.data)
        for loss, regularizer in itertools.product(
            arguments.losses.split(","), arguments.regularizers.split(",")
        ):
            race(PenaltyCase.of(name, X, y, loss, regularizer), entrants, arguments.limit)


if __name__ == "__main__":
    main()
