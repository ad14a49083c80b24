"""The C kernels against SciPy, NumPy and BLAS, and against the machine's memory bandwidth."""

import argparse
from typing import Any

import cases
import numpy as np
import scipy.sparse as sp
from scipy.special import expit
from timing import best_of

from pqframe.kernels import fused_logistic
from pqframe.linalg.design import Design
from pqframe.linalg.gram import gram
from pqframe.linalg.native import default_threads

THREADS = sorted({1, default_threads()})


def line(name: str, ours: Any, theirs: Any, read: int = 0) -> None:
    """`ours` takes a number of threads. BLAS runs last, since its threads then spin for a while."""
    times = [best_of(lambda threads=threads: ours(threads), 15) for threads in THREADS]
    cells = [f"{seconds * 1e3:.2f} ms on {n}" for n, seconds in zip(THREADS, times, strict=True)]
    rate = f", {read / times[-1] / 1e9:.0f} GB/s" if read else ""
    print(
        f"{name}: {', '.join(cells)}{rate}; library {best_of(theirs, 15) * 1e3:.2f} ms", flush=True
    )
    best_of(lambda: sum(range(3_000_000)), 3)


def products(name: str, X: Any) -> None:
    designs = {threads: Design.of(X, threads) for threads in THREADS}
    w, r = np.ones(X.shape[1]), np.ones(X.shape[0])
    read = (
        X.nbytes if not sp.issparse(X) else X.indices.nbytes + X.data.nbytes * (X.data != 1).any()
    )
    line(f"{name}, Xw", lambda threads: designs[threads].matvec(w), lambda: X @ w, read)
    line(f"{name}, X'r", lambda threads: designs[threads].rmatvec(r), lambda: X.T @ r, read)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rng = np.random.default_rng(0)
    dense = np.asfortranarray(rng.random((100_000, 400)))
    seconds = best_of(lambda: dense.ravel("K") @ dense.ravel("K"))
    print(f"memory bandwidth, by a BLAS dot of 320 MB: {dense.nbytes / seconds / 1e9:.0f} GB/s")
    best_of(lambda: sum(range(3_000_000)), 3)

    products("dense float64", dense)
    products("dense float32", dense.astype(np.float32))
    words = cases.text(rng, 200_000, 50_000)
    products("CSC", words)
    products("CSR", words.tocsr())
    products("CSC of ones", words.sign())

    block, h = np.asfortranarray(dense[:10_000, :300]), rng.random(10_000)
    center = block.mean(axis=0)

    def blas_gram() -> Any:
        scaled = ((block - center) * np.sqrt(h)[:, None]).astype(np.float32)
        return scaled.T @ scaled

    options = {"ones": True, "center": center, "single": True}
    line("weighted Gram", lambda threads: gram(Design.of(block, threads), h, **options), blas_gram)

    z, y, weights = rng.normal(size=100_000), rng.choice([-1.0, 1.0], 100_000), np.ones(100_000)

    def numpy_logistic() -> Any:
        p = expit(-y * z)
        return np.logaddexp(0, -y * z).sum(), -y * p, p * (1 - p)

    line("logistic", lambda threads: fused_logistic(z, y, weights, threads), numpy_logistic)


if __name__ == "__main__":
    main()
