"""Time 100-point Cox and multi-task paths against R's glmnet and skglm.

Every point must have (F - F*) / F* <= 1e-6. Cox has Breslow's ties, which are glmnet's, and its F
is measured from that of a perfect fit, as a deviance is.
"""

import argparse
import importlib.util
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import cases
import numpy as np
from timing import Fit, compile_before_fork, report, time_to_accuracy

import pqframe

# name: rows, columns, tasks (none for Cox)
GENERATED = {
    "cox-tall": (5_000, 100, 0),
    "cox-square": (1_000, 500, 0),
    "cox-wide": (200, 5_000, 0),
    "tasks-tall": (5_000, 200, 5),
    "tasks-wide": (200, 3_000, 5),
    "tasks-many": (500, 500, 20),
}
POINTS = 100


@attrs.frozen
class Case:
    X: Any
    y: Any
    cox: bool
    lams: Any = None

    @classmethod
    def generated(cls, rows: int, columns: int, tasks: int, ratio: float) -> "Case":
        rng = np.random.default_rng(0)
        X = cases.correlated(rng, rows, columns)
        z = X[:, rng.choice(columns, 20, replace=False)] @ rng.normal(size=(20, tasks or 1))
        z /= z.std()
        if tasks:
            case = cls(X, np.asfortranarray(3 * z + rng.normal(size=z.shape)), False)
        else:  # in days, so that there are ties; about a third are censored
            death, censoring = rng.exponential([np.exp(-z[:, 0]), np.full(rows, 2.0)])
            case = cls(
                X, np.c_[np.ceil(365 * np.minimum(death, censoring)), death < censoring], True
            )
        largest = pqframe.path(X, case.y, n_lams=1, **case.options).lams[0]
        return attrs.evolve(case, lams=largest * np.geomspace(1, ratio, POINTS))

    @property
    def options(self) -> dict[str, str]:
        return (
            {"loss": "cox:ties=breslow"} if self.cox else {"loss": "lasso", "regularizer": "group"}
        )

    def objective(self, w: Any, b: Any, lam: float) -> float:
        """Computed here, so that no solver marks its own answer."""
        z = self.X @ w + b
        if not self.cox:
            return ((z - self.y) ** 2).sum() / 2 / len(z) + lam * np.linalg.norm(w, axis=1).sum()
        _, moment = np.unique(-self.y[:, 0], return_inverse=True)
        deaths = np.bincount(moment, self.y[:, 1])
        at_risk = np.bincount(moment, np.exp(z)).cumsum()
        loss = deaths @ np.log(at_risk / np.maximum(deaths, 1)) - self.y[:, 1] @ z
        return loss / len(z) + lam * np.abs(w).sum()


def ours(case: Case) -> Iterator[Fit]:
    """Like the others, it yields functions from a tolerance to a lazy sequence of (w, b)."""

    def fit(tol: float) -> Any:
        path = pqframe.path(case.X, case.y, lams=case.lams, tol=tol, **case.options)
        return ((point.x, point.intercept) for point in path)

    yield fit


def glmnet(case: Case) -> Iterator[Fit]:
    rows, columns = case.X.shape
    with tempfile.TemporaryDirectory() as folder:
        for name in ("X", "y", "lams"):
            getattr(case, name).T.tofile(Path(folder, name))
        script, family = Path(__file__).with_name("glmnet_server.R"), ("mgaussian", "cox")[case.cox]
        server: Any = subprocess.Popen(
            ["Rscript", script, family, str(rows), folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )

        def ask(request: object) -> None:
            server.stdin.write(f"{request}\n".encode())
            server.stdout.readline()

        def answer() -> Any:
            ask("save")
            tasks = 1 if case.cox else case.y.shape[1]
            saved = np.fromfile(Path(folder, "answer")).reshape(tasks, -1, columns + 1)
            for point in saved[0] if case.cox else saved.transpose(1, 2, 0):
                yield point[1:], point[0]

        def fit(tol: float) -> Any:
            ask(tol**2)  # its threshold is on squared changes
            return answer()

        try:
            if server.stdout.readline():
                yield fit
        finally:
            server.kill()
            server.wait()


def skglm(case: Case) -> Iterator[Fit]:
    from skglm import datafits, penalties, solvers
    from skglm.utils.jit_compilation import compiled_clone

    X, y = case.X, case.y
    means = X.mean(axis=0), y.mean(axis=0)
    centred = np.asfortranarray(X - means[0]), np.asfortranarray(y - means[1])

    def cox(tol: float) -> Any:
        datafit = compiled_clone(datafits.Cox(use_efron=False))
        datafit.initialize(X, y)
        solver, w = solvers.ProxNewton(tol=tol, fit_intercept=False, max_iter=200), None
        points = []
        for lam in case.lams:
            start = () if w is None else (w.copy(), X @ w)
            w = solver.solve(X, y, datafit, penalties.L1(lam), *start)[0]
            points.append((w, 0.0))
        return points

    def tasks(tol: float) -> Any:
        solver = solvers.MultiTaskBCD(tol=tol, fit_intercept=False, max_iter=200)
        parts = datafits.QuadraticMultiTask(), penalties.L2_1(1.0)
        coefficients = solver.path(*centred, *parts, case.lams)[1]
        return ((w, means[1] - means[0] @ w) for w in coefficients.T)

    yield cox if case.cox else tasks


def race(name: str, case: Case, rivals: list[Any], limit: float) -> None:
    def objectives(points: Any) -> Any:
        return np.array(
            [case.objective(*p, lam) for p, lam in zip(points, case.lams, strict=False)]
        )

    optima = objectives(next(ours(case))(1e-9))

    def error(points: Any) -> float:
        reached = objectives(points)
        return float((reached / optima).max() - 1) if len(reached) == POINTS else np.inf

    if skglm in rivals:
        compile_before_fork(skglm(Case.generated(60, 30, 0 if case.cox else 2, 0.5)))
    entrants = {"pqframe": ours} | {rival.__name__: rival for rival in rivals}
    report(
        name, {who: time_to_accuracy(ways(case), error, limit) for who, ways in entrants.items()}
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(GENERATED)}; by default all")
    parser.add_argument("--ratio", type=float, default=0.01, help="the last lam over the first")
    parser.add_argument("--peers", default="glmnet", help="glmnet, skglm or both, with a comma")
    parser.add_argument("--limit", type=float, default=20, help="seconds per solver and case")
    arguments = parser.parse_args()
    present = {glmnet: shutil.which("Rscript"), skglm: importlib.util.find_spec("skglm")}
    rivals = [p for p in present if present[p] and p.__name__ in arguments.peers.split(",")]
    for name in arguments.cases or GENERATED:
        if name not in GENERATED:
            parser.error(f"The cases are {', '.join(GENERATED)}.")
        race(name, Case.generated(*GENERATED[name], arguments.ratio), rivals, arguments.limit)


if __name__ == "__main__":
    main()
