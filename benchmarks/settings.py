"""What pqframe's own settings and the storage of X cost, as multiples of a base time.

`race` is the time to (F - F*) / F* <= 1e-6, as in race.py, and is the base of `default`, which
certifies a gap of 1e-6. `default` is the base of the rest. `by rows` is CSR or C order.
`NumPy loss` is the logistic loss below in place of the built-in one.
"""

import functools
from typing import Any

import attrs
import cases
import numpy as np
import scipy.sparse as sp
from scipy.special import expit
from timing import ACCURACY, TOLERANCES, interleaved

import pqframe


class NumpyLogistic(pqframe.PointwiseLoss):
    labels = "binary"

    def value(self, z: Any, y: Any) -> Any:
        return np.logaddexp(0, -y * z)

    def derivative(self, z: Any, y: Any) -> Any:
        return -y * expit(-y * z)

    def curvature(self, z: Any, y: Any) -> Any:
        p = expit(z)
        return p * (1 - p)


def measure(case: cases.Case, seconds: float) -> None:
    optimum = case.optimum()
    loosest = next(t for t in TOLERANCES if case.solve(tol=t).objective <= optimum * (1 + ACCURACY))
    by_rows = case.X.tocsr() if sp.issparse(case.X) else np.ascontiguousarray(case.X)
    fits = {
        "race": functools.partial(case.solve, tol=loosest),
        "default": case.solve,
        "tol=1e-10": functools.partial(case.solve, tol=1e-10),
        "by rows": attrs.evolve(case, X=by_rows).solve,
        "float32": attrs.evolve(case, X=case.X.astype(np.float32)).solve,
        "one thread": functools.partial(case.solve, threads=1),
    }
    if case.loss == "logistic":
        fits["NumPy loss"] = functools.partial(case.solve, loss=NumpyLogistic())
    assert all(fit().converged for fit in fits.values())
    assert case.solve(hessian="lbfgs").converged
    times = interleaved(fits, seconds)
    race, default = times.pop("race"), times.pop("default")
    others = ", ".join(f"{name} {time / default:.2f}" for name, time in times.items())
    print(
        f"{case.name}: race {race * 1e3:.1f} ms, default {default * 1e3:.1f} ms "
        f"({default / race:.2f}), {others}, {case.solve().parts['hessian']}",
        flush=True,
    )


def main() -> None:
    parser = cases.parser(__doc__)
    parser.add_argument("--seconds", type=float, default=5, help="of timing for each case")
    arguments = parser.parse_args()
    for case in cases.chosen(arguments, cases.SINGLE, list(cases.GENERATED)):
        measure(case, arguments.seconds)


if __name__ == "__main__":
    main()
