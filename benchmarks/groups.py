"""Time one group lasso fit by pqframe, adelie and skglm, to one accuracy.

    python benchmarks/groups.py [--data FOLDER] [--only CASE,...] [--solvers NAME,...]

A solver's time is the best of a few fits at the loosest tolerance whose answer has
(F - F*) / F* <= 1e-6, over each way of calling it that is tried below. F is computed here, and F*
is a lower bound that is certified here. Imports and compilation are not timed. pqframe runs with
its defaults, apart from `tol`. FOLDER holds the real data, as NAME.svm.xz.

On a busy machine, --one-thread gives each solver one thread and counts its processor time.

Peers that are not installed are skipped. adelie needs numpy < 2.
"""

import argparse
import importlib.util
import itertools
import lzma
import multiprocessing
import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.special import entr, expit
from sklearn.datasets import load_svmlight_file
from threadpoolctl import threadpool_limits

ACCURACY = 1e-6
TOLERANCES = [10.0 ** (-k / 2) for k in range(2, 31)]

# name: rows, columns, group size, correlation within groups, and between all columns or density.
GENERATED = {
    "tall": (20_000, 500, 10, 0.5, 0.2),
    "wide": (300, 20_000, 10, 0.5, 0.2),
    "wide-large-groups": (500, 10_000, 100, 0.5, 0.0),
    "collinear": (2_000, 1_000, 5, 0.99, 0.5),
    "sparse": (20_000, 50_000, 10, None, 0.002),
}
# name: group size, the labels that count as positive, and whether to make it dense.
REAL = {
    "a9a": (3, [1], False),
    "mnist-10k": (7, [5, 6, 7, 8, 9], True),
    "leukemia": (5, [1], True),
    "farm-ads": (5, [1], False),
    "newsgroups": (5, [2, 3, 4, 5, 6, 12, 13, 14, 15], False),
}
LAM_RATIO = 0.02


def generate(rows, columns, size, within, other):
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


def read(path, size, positive, dense):
    with lzma.open(path) as stream:
        X, y = load_svmlight_file(stream, zero_based=False)
    X = sp.csc_matrix(X)[:, : X.shape[1] // size * size]
    X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
    if dense:
        X = X.toarray()
        X = np.asfortranarray((X - X.mean(0)) / np.maximum(X.std(0), 1e-12))
    return X, np.where(np.isin(y, positive), 1.0, -1.0), size


class Case:
    """mean loss + lam sqrt(size) sum_g |w_g|, with an intercept."""

    def __init__(self, X, y, size, loss, threads):
        self.X, self.size, self.loss, self.threads = X, size, loss, threads
        self.y = np.where(y > 0, 1.0, -1.0) if loss == "logistic" else y
        self.lam_max = self.dual_norm(self.y - self.y.mean()) / (2 if loss == "logistic" else 1)
        self.lam = LAM_RATIO * self.lam_max
        w, b = next(pqframe(self))(1e-8)
        self.groups = np.count_nonzero(self.norms(w))
        self.optimum = self.dual(w, b)
        if self.objective(w, b) > self.optimum * (1 + ACCURACY / 20):
            raise RuntimeError("The optimum could not be certified.")

    def norms(self, v):
        return np.linalg.norm(v.reshape(-1, self.size), axis=1)

    def dual_norm(self, slope):
        return self.norms(self.X.T @ slope).max() / len(slope) / np.sqrt(self.size)

    def objective(self, w, b):
        z, y = self.X @ w + b, self.y
        losses = np.logaddexp(0, -y * z) if self.loss == "logistic" else (z - y) ** 2 / 2
        return losses.mean() + self.lam * np.sqrt(self.size) * self.norms(w).sum()

    def dual(self, w, b):
        z, y = self.X @ w + b, self.y
        u = -y * expit(-y * z) if self.loss == "logistic" else z - y
        u -= np.abs(u) * u.sum() / np.abs(u).sum()
        u *= min(1, self.lam / self.dual_norm(u))
        values = entr(-y * u) + entr(1 + y * u) if self.loss == "logistic" else -u * (u / 2 + y)
        return values.mean()


# Each entrant yields functions tol -> (w, b), one for each way to call it.


def pqframe(case):
    from pqframe import solve

    def fit(tol):
        spec = f"group:size={case.size}"
        problem = {"loss": case.loss, "regularizer": spec, "lam": case.lam}
        result = solve(case.X, case.y, **problem, tol=tol, threads=case.threads)
        return result.x, result.intercept

    yield fit


def adelie(case):
    import adelie as ad

    X, y = case.X, case.y
    family = ad.glm.binomial((y + 1) / 2) if case.loss == "logistic" else ad.glm.gaussian(y)
    wrap = ad.matrix.sparse if sp.issparse(X) else ad.matrix.dense
    for threads, steps in itertools.product(sorted({1, case.threads}), (10, 1)):
        matrix = wrap(X, n_threads=threads)
        path = np.geomspace(case.lam_max, case.lam, steps + 1)[1:]

        def fit(tol, matrix=matrix, path=path, threads=threads):
            state = ad.grpnet(
                matrix, family, groups=np.arange(0, X.shape[1], case.size), lmda_path=path,
                tol=tol, irls_tol=tol, n_threads=threads, early_exit=False, progress_bar=False,
            )  # fmt: skip
            return state.betas[-1].toarray().ravel(), state.intercepts[-1]

        yield fit


def skglm(case):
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

        def fit(tol, solver=solver, options=options):
            model = GeneralizedLinearEstimator(
                datafit(starts, indices),
                penalties.WeightedGroupL2(case.lam, weights, starts, indices),
                solver(tol=tol, max_iter=200, fit_intercept=True, **options),
            ).fit(case.X, case.y)
            return np.ravel(model.coef_), float(np.ravel(model.intercept_)[0])

        yield fit


def compile_skglm(case):
    """On a small problem of the same types, before the fork."""
    X, y, size = generate(100, 40, 4, None if sp.issparse(case.X) else 0.1, 0.5)
    for fit in skglm(Case(X, y, size, case.loss, 1)):
        fit(1e-3)


def run(entrant, way, case, to_beat, results):
    """Send the seconds of every accurate fit. Runs in a child process."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    fit, position, accurate = list(entrant(case))[way], 0, 0
    clock = time.process_time if case.threads == 1 else time.perf_counter
    while position < len(TOLERANCES):
        start = clock()
        w, b = fit(TOLERANCES[position])
        seconds = clock() - start
        excess = (case.objective(w, b) / case.optimum - 1) / ACCURACY
        if excess <= 1:
            results.put(seconds)
            accurate += 1
        else:  # at best, the error falls with the square of the tolerance
            position += int(np.log10(excess)) if 10 < excess < np.inf else 1
        if seconds > 2 * to_beat or accurate >= (5 if seconds < 0.1 else 2):
            return


def best_time(entrant, case, limit):
    """None if it has no way to fit this case, and infinite if no way was accurate in time."""
    context, times = multiprocessing.get_context("fork"), []
    for way, _ in enumerate(entrant(case)):
        results = context.SimpleQueue()
        to_beat = min(times, default=np.inf)
        child = context.Process(target=run, args=(entrant, way, case, to_beat, results))
        child.start()
        child.join(limit)
        child.kill()
        child.join()
        times.append(np.inf)
        while not results.empty():
            times.append(results.get())
    return min(times, default=None)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    parser.add_argument("--only", default="")
    parser.add_argument("--losses", default="lasso,logistic")
    parser.add_argument("--solvers", default="pqframe,adelie,skglm")
    parser.add_argument("--limit", type=float, default=30, help="seconds per way to call a solver")
    parser.add_argument("--one-thread", action="store_true")
    args = parser.parse_args()
    threads = 1 if args.one_thread else min(os.cpu_count(), 8)
    if args.one_thread:
        threadpool_limits(1)
    warnings.simplefilter("ignore")
    names = [name for name in args.solvers.split(",") if importlib.util.find_spec(name)]
    entrants = [entrant for entrant in (pqframe, adelie, skglm) if entrant.__name__ in names]
    missed = False
    for name in args.only.split(",") if args.only else [*GENERATED, *(REAL if args.data else ())]:
        if name not in GENERATED and not (name in REAL and args.data):
            parser.error(f"The cases are {list(GENERATED)} and, with --data, {list(REAL)}.")
        if name in GENERATED:
            data = generate(*GENERATED[name])
        else:
            data = read(args.data / f"{name}.svm.xz", *REAL[name])
        for loss in args.losses.split(","):
            case = Case(*data, loss, threads)
            if skglm in entrants:
                compile_skglm(case)
            times = {e.__name__: best_time(e, case, args.limit) for e in entrants}
            times = {solver: seconds for solver, seconds in times.items() if seconds is not None}
            cells = [
                f"{solver} {seconds * 1e3:.1f} ms" if seconds < np.inf else f"{solver} missed"
                for solver, seconds in times.items()
            ]
            ours = times.pop("pqframe", None)
            missed |= ours == np.inf
            if ours and min(times.values(), default=np.inf) < np.inf:
                cells.append(f"speed-up {min(times.values()) / ours:.1f}")
            print(f"{name} {loss} ({case.groups} groups in): {', '.join(cells)}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
