"""Sparse inverse covariance: pqframe against scikit-learn's graphical_lasso.

    python benchmarks/covariance.py [--data FOLDER] [--no-peer]

The generated case is a chain of 1,000 variables. FOLDER holds leukemia.svm.xz, of which the 500
most variable genes are used. Both solvers' gaps are computed here, from the matrix they return.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from sklearn.covariance import graphical_lasso

import pqframe
from pqframe.io import read


def cases(folder: Path | None) -> Iterator[tuple[str, np.ndarray, float]]:
    if folder:
        X = sp.csr_array(read(folder / "leukemia.svm.xz").X).toarray()
        S = np.corrcoef(X[:, np.argsort(-X.var(axis=0))[:500]].T)
        yield "leukemia-500", S, 0.5
        yield "leukemia-500", S, 0.2
    X = np.random.default_rng(0).normal(size=(500, 1000))
    for j in range(1, X.shape[1]):
        X[:, j] += 0.6 * X[:, j - 1]
    yield "chain-1000", np.corrcoef(X.T), 0.3


def relative_gap(S: np.ndarray, T: np.ndarray, lam: float) -> float:
    """From the better of two feasible dual points."""
    if np.linalg.eigvalsh(T)[0] <= 0:
        return np.inf
    bound = lam * (1 - np.eye(len(S)))
    primal = (S * T + bound * np.abs(T)).sum() - np.linalg.slogdet(T)[1]
    clipped = np.clip(np.linalg.inv(T) - S, -bound, bound)
    dual = -np.inf
    for pull in (clipped, np.where(T != 0, bound * np.sign(T), clipped)):
        eigenvalues = np.linalg.eigvalsh(S + pull)
        if eigenvalues[0] > 0:
            dual = max(dual, len(S) + np.log(eigenvalues).sum())
    return (primal - dual) / abs(primal)


def ours(S: np.ndarray, lam: float) -> tuple[np.ndarray, int]:
    result = pqframe.solve(S, loss="logdet:covariance=true", lam=lam)
    return result.x, result.iterations


def theirs(S: np.ndarray, lam: float) -> tuple[np.ndarray, int]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return graphical_lasso(S, lam, return_n_iter=True)[1:]


def measure(solver: Callable, S: np.ndarray, lam: float) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        T, iterations = solver(S, lam)
    except FloatingPointError:
        return f"FloatingPointError after {time.perf_counter() - wall:.2f} s"
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return (
        f"{wall:6.2f} s, CPU {cpu:6.2f} s, {iterations:3} iterations, "
        f"gap {relative_gap(S, T, lam):.1e}, {np.count_nonzero(T):,} non-zeros"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, metavar="FOLDER")
    parser.add_argument("--no-peer", action="store_true", help="time pqframe alone")
    arguments = parser.parse_args()
    solvers = {"pqframe": ours} | ({} if arguments.no_peer else {"scikit-learn": theirs})
    for solver in solvers.values():
        solver(np.eye(3) + 0.5, 0.1)  # imports are not timed
    for case, S, lam in cases(arguments.data):
        for name, solver in solvers.items():
            print(f"{case:13} lam {lam}  {name:13}{measure(solver, S, lam)}", flush=True)


if __name__ == "__main__":
    main()
