"""How time grows with ten times the rows or the columns, and the memory of one large problem.

The large one has a million rows, a million columns and 50 million non-zeros. A fresh process
loads and solves it; its peak includes the interpreter and the matrix itself.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import cases
import numpy as np
import scipy.sparse as sp
from timing import interleaved

import pqframe

SIDE, PER_ROW = 1_000_000, 50
# generator, loss, the base shape
FAMILIES = [
    (cases.correlated, "logistic", (5_000, 500)),
    (cases.correlated, "lasso", (5_000, 500)),
    (cases.text, "logistic", (20_000, 20_000)),
    (cases.text, "lasso", (20_000, 20_000)),
]


def growth() -> None:
    """At the smaller lam, more columns also bring a larger support, and so a harder problem."""
    for make, loss, (rows, columns) in FAMILIES:
        shapes = [(rows, columns), (10 * rows, columns), (rows, 10 * columns)]
        # Ten times the columns of a sparse matrix means ten times its entries too.
        extras = [(20,), (20,), (200,)] if make is cases.text else [()] * 3
        problems = {}
        for name, shape, extra in zip(("base", "rows", "columns"), shapes, extras, strict=True):
            rng = np.random.default_rng(0)
            problems[name] = cases.with_targets(name, make(rng, *shape, *extra), loss, rng)
        for ratio in (0.1, 0.01):
            fits = {
                n: partial(case.solve, lam=None, lam_ratio=ratio) for n, case in problems.items()
            }
            base, taller, wider = interleaved(fits, 2).values()
            print(
                f"{make.__name__} {loss}, lam_ratio {ratio}: {base * 1e3:.1f} ms, "
                f"10 x rows {taller / base:.1f}, 10 x columns {wider / base:.1f}, "
                f"non-zeros {[fit().nonzeros for fit in fits.values()]}",
                flush=True,
            )


def write_large(folder: Path) -> None:
    """Each row has one word from each of 50 bands of columns, the early bands far narrower."""
    rng = np.random.default_rng(0)
    edges = np.geomspace(50, SIDE + 50, PER_ROW + 1).astype(np.int32) - 50
    edges[0] = 0
    indices = rng.integers(edges[:-1], edges[1:], (SIDE, PER_ROW), dtype=np.int32).ravel()
    starts = np.arange(0, len(indices) + 1, PER_ROW, dtype=np.int32)
    X = sp.csr_matrix((rng.random(len(indices)) + 0.5, indices, starts), shape=(SIDE, SIDE))
    z = X @ (rng.normal(size=SIDE) * (rng.random(SIDE) < 0.1))
    np.save(folder / "y.npy", np.sign(z - z.mean() + rng.logistic(size=SIDE)))
    for matrix in (X, X.tocsc()):
        for part in ("data", "indices", "indptr"):
            np.save(folder / f"{matrix.format}-{part}.npy", getattr(matrix, part))


def solve_large(folder: Path, storage: str) -> None:
    parts = tuple(
        np.load(folder / f"{storage}-{part}.npy") for part in ("data", "indices", "indptr")
    )
    X = getattr(sp, f"{storage}_matrix")(parts, shape=(SIDE, SIDE))
    result = pqframe.solve(X, np.load(folder / "y.npy"), lam_ratio=1e-3)
    # Not getrusage, whose peak starts from that of the parent process.
    peak = 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    size = sum(part.nbytes for part in parts)
    print(
        f"{storage}: {result.status} in {result.seconds:.1f} s with {result.nonzeros} non-zeros; "
        f"peak {peak / 1e6:.0f} MB, {peak / size:.2f} times the matrix"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solve", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.solve:
        return solve_large(Path(arguments.solve[0]), arguments.solve[1])
    growth()
    with tempfile.TemporaryDirectory() as folder:
        write_large(Path(folder))
        for storage in ("csr", "csc"):
            subprocess.run([sys.executable, __file__, "--solve", folder, storage], check=True)


if __name__ == "__main__":
    main()
