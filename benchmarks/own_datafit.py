"""Time least squares with AR(1) errors as a ten-line Datafit, and as a lasso on whitened data.

Both reach (F - F*) / F* <= 1e-6. Neither has an intercept, which whitening would not preserve.
"""

import functools
from typing import Any

import cases
import numpy as np
import scipy.sparse as sp
from timing import ACCURACY, interleaved

import pqframe

RHO = 0.6


class Correlated(pqframe.Datafit):
    def value(self, z: Any, y: Any) -> float:
        r = z - y
        r[1:] -= RHO * r[:-1]
        return r @ r / (2 * len(r))

    def gradient(self, z: Any, y: Any) -> Any:
        r = z - y
        r[1:] -= RHO * r[:-1]
        r[:-1] -= RHO * r[1:]
        return r / len(r)


def race(case: cases.Case, ratio: float) -> None:
    rows = len(case.y)
    whiten = sp.csc_matrix(sp.eye(rows) - RHO * sp.eye(rows, k=-1))
    white = cases.Case(case.name, whiten @ case.X, whiten @ case.y, "lasso", 0.0, False)
    lam = ratio * np.abs(white.X.T @ white.y).max() / rows
    own = functools.partial(pqframe.solve, case.X, case.y, loss=Correlated(), intercept=False)
    fits = {
        "datafit": functools.partial(own, lam=lam),
        "lasso": functools.partial(white.solve, lam=lam),
    }
    optimum = fits["lasso"](tol=1e-10).objective
    for fit in fits.values():
        assert white.objective(fit().x, 0.0, lam) <= optimum * (1 + ACCURACY)
    datafit, lasso = interleaved(fits).values()
    print(
        f"{case.name} at {ratio} of lam_max: datafit {datafit * 1e3:.1f} ms, "
        f"whitened lasso {lasso * 1e3:.1f} ms, ratio {datafit / lasso:.2f}"
    )


def main() -> None:
    for case in cases.chosen(cases.parser(__doc__).parse_args(), ["farm-ads"], ["text-lasso"]):
        for ratio in (0.1, 0.01):
            race(case, ratio)


if __name__ == "__main__":
    main()
