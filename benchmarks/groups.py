"""Time one group lasso fit by pqframe, adelie and skglm, to (F - F*) / F* <= 1e-6 as in race.py.

Each case is fitted with the squared and the logistic loss, with an intercept, at a fiftieth of the
least lam that zeroes w. F* is a lower bound that is certified here.
"""

import importlib.util
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import cases
import numpy as np
import scipy.sparse as sp
from scipy.special import entr, expit
from timing import ACCURACY, Fit, compile_before_fork, report, time_to_accuracy

from pqframe.linalg.native import default_threads

# name: rows, columns, group size, correlation within groups, and between all columns or density.
GENERATED = {
    "tall": (20_000, 500, 10, 0.5, 0.2),
    "wide": (300, 20_000, 10, 0.5, 0.2),
    "wide-large-groups": (500, 10_000, 100, 0.5, 0.0),
    "collinear": (2_000, 1_000, 5, 0.99, 0.5),
    "sparse": (20_000, 50_000, 10, None, 0.002),
}
GROUP_SIZES = {"a9a": 3, "mnist": 7, "leukemia": 5, "farm-ads": 5, "newsgroups": 5}
LAM_RATIO = 0.02


@attrs.frozen
class GroupCase(cases.Case):
    """The penalty is sqrt(size) times the sum of the norms of runs of `size` columns."""

    size: int

    @classmethod
    def of(cls, name: str, X: Any, y: Any, size: int, loss: str) -> "GroupCase":
        y = np.where(y > 0, 1.0, -1.0) if loss == "logistic" else y
        case = cls(name, X, y, loss, 0.0, True, size)
        lam_max = case.dual_norm(y - y.mean()) / (2 if loss == "logistic" else 1)
        return attrs.evolve(case, lam=LAM_RATIO * lam_max)

    def norms(self, v: Any) -> Any:
        return np.linalg.norm(v.reshape(-1, self.size), axis=1)

    def penalty(self, w: Any) -> float:
        return np.sqrt(self.size) * self.norms(w).sum()

    def dual_norm(self, slope: Any) -> float:
        return self.norms(self.X.T @ slope).max() / len(slope) / np.sqrt(self.size)

    def optimum(self) -> float:
        w, b = next(pqframe(self))(1e-8)
        z, y = self.X @ w + b, self.y
        u = -y * expit(-y * z) if self.loss == "logistic" else z - y
        u -= np.abs(u) * u.sum() / np.abs(u).sum()
        u *= min(1, self.lam / self.dual_norm(u))
        values = entr(-y * u) + entr(1 + y * u) if self.loss == "logistic" else -u * (u / 2 + y)
        assert self.objective(w, b) <= values.mean() * (1 + ACCURACY / 20)
        return values.mean()


def generated(
    rows: int, columns: int, size: int, within: float | None, other: float
) -> tuple[Any, Any, int]:
    rng = np.random.default_rng(0)
    if within is None:
        count = int(rows * columns * other)
        places = rng.integers(rows, size=count), rng.integers(columns, size=count)
        X = sp.csc_matrix((rng.normal(size=count), places), shape=(rows, columns))
    else:
        shared = np.repeat(rng.normal(size=(rows, columns // size)), size, axis=1)
        X = np.sqrt(within) * shared + np.sqrt(1 - within) * rng.normal(size=(rows, columns))
        X = np.asfortranarray(np.sqrt(1 - other) * X + np.sqrt(other) * rng.normal(size=(rows, 1)))
    chosen = rng.permutation(columns // size) < (100 if within is None else 10)
    signal = X @ (np.repeat(chosen, size) * rng.normal(size=columns))
    y = signal / signal.std() + 0.3 * rng.normal(size=rows)
    return X, y - np.median(y), size


def public(name: str, folder: Path) -> tuple[Any, Any, int]:
    case, size = cases.public(name, folder), GROUP_SIZES[name]
    return case.X[:, : case.X.shape[1] // size * size], case.y, size


def pqframe(case: GroupCase) -> Iterator[Fit]:
    def fit(tol: float) -> tuple[Any, float]:
        result = case.solve(regularizer=f"group:size={case.size}", tol=tol)
        return result.x, result.intercept

    yield fit


def adelie(case: GroupCase) -> Iterator[Fit]:
    import adelie as ad

    X, y = case.X, case.y
    family = ad.glm.binomial((y + 1) / 2) if case.loss == "logistic" else ad.glm.gaussian(y)
    wrap = ad.matrix.sparse if sp.issparse(X) else ad.matrix.dense
    for threads, steps in itertools.product(sorted({1, default_threads()}), (10, 1)):
        matrix = wrap(X, n_threads=threads)
        path = np.geomspace(case.lam / LAM_RATIO, case.lam, steps + 1)[1:]

        def fit(tol: float, matrix: Any = matrix, path: Any = path, threads: int = threads) -> Any:
            state = ad.grpnet(
                matrix, family, groups=np.arange(0, X.shape[1], case.size), lmda_path=path,
                tol=tol, irls_tol=tol, n_threads=threads, early_exit=False, progress_bar=False,
            )  # fmt: skip
            return state.betas[-1].toarray().ravel(), state.intercepts[-1]

        yield fit


def skglm(case: GroupCase) -> Iterator[Fit]:
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers
    from skglm.utils.data import grp_converter

    indices, starts = grp_converter(case.size, case.X.shape[1])
    weights = np.full(len(starts) - 1, np.sqrt(case.size))
    ways = [(solvers.GroupBCD, {"max_epochs": 50_000, "ws_strategy": "fixpoint"})]
    ways.append((solvers.GroupBCD, {"max_epochs": 50_000}))
    datafit = datafits.QuadraticGroup
    if case.loss == "logistic":
        if sp.issparse(case.X):  # it has no sparse logistic fit with groups
            return
        ways, datafit = [(solvers.GroupProxNewton, {}), ways[1]], datafits.LogisticGroup
    for solver, options in ways:

        def fit(tol: float, solver: Any = solver, options: Any = options) -> tuple[Any, float]:
            model = GeneralizedLinearEstimator(
                datafit(starts, indices),
                penalties.WeightedGroupL2(case.lam, weights, starts, indices),
                solver(tol=tol, max_iter=200, fit_intercept=True, **options),
            ).fit(case.X, case.y)
            return np.ravel(model.coef_), float(np.ravel(model.intercept_)[0])

        yield fit


def race(case: GroupCase, entrants: list[Any], limit: float) -> None:
    optimum = case.optimum()
    if skglm in entrants:
        small = generated(100, 40, 4, None if sp.issparse(case.X) else 0.1, 0.5)
        compile_before_fork(skglm(GroupCase.of("small", *small, case.loss)))

    def error(answer: tuple[Any, float]) -> float:
        return case.objective(*answer) / optimum - 1

    outcomes = {e.__name__: time_to_accuracy(e(case), error, limit) for e in entrants}
    report(f"{case.name} {case.loss}", outcomes)


def main() -> None:
    parser = cases.parser(__doc__)
    parser.add_argument("--losses", default="lasso,logistic")
    parser.add_argument("--peers", default="adelie,skglm")
    parser.add_argument("--limit", type=float, default=30, help="seconds per way to call a solver")
    arguments = parser.parse_args()
    wanted = [name for name in arguments.peers.split(",") if importlib.util.find_spec(name)]
    entrants = [pqframe, *(peer for peer in (adelie, skglm) if peer.__name__ in wanted)]
    known = [*GENERATED, *(GROUP_SIZES if arguments.data else ())]
    for name in arguments.only.split(",") if arguments.only else known:
        if name not in known:
            parser.error(f"The cases are {list(GENERATED)} and, with --data, {list(GROUP_SIZES)}.")
        data = generated(*GENERATED[name]) if name in GENERATED else public(name, arguments.data)
        for loss in arguments.losses.split(","):
            race(GroupCase.of(name, *data, loss), entrants, arguments.limit)


if __name__ == "__main__":
    main()
