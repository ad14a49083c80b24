"""Time gamma and Tweedie fits against glum, each to (F - F*) / F* <= 1e-6."""

import argparse
import functools
from collections.abc import Iterator
from typing import Any

import attrs
import cases
import glum
import numpy as np
import pandas as pd
import scipy.sparse as sp
from timing import Fit, report, time_to_accuracy

import pqframe

POWERS = {"gamma": 2.0, "tweedie": 1.5}


@attrs.frozen
class FamilyCase(cases.Case):
    #: The same columns with categories left as they are, which glum multiplies fastest.
    frame: Any = None

    def objective(self, w: Any, b: Any, lam: float | None = None) -> float:
        y, mean = self.y, np.exp(self.X @ w + b)
        if self.loss == "gamma":
            halves = y / mean - np.log(y / mean) - 1
        else:
            halves = 2 * (np.sqrt(y) - np.sqrt(mean)) ** 2 / np.sqrt(mean)
        return float(halves.mean() + self.lam * self.penalty(w))


def tall_table(rng: Any, rows: int = 100_000) -> tuple[Any, Any]:
    """Ten numbers and six categories of skewed levels, as in a table of insurance policies."""
    numbers = cases.correlated(rng, rows, 10)
    frame, blocks = pd.DataFrame(numbers).add_prefix("number"), [sp.csc_matrix(numbers)]
    for levels in (3, 6, 11, 22, 50, 100):
        codes = (levels * rng.random(rows) ** 2).astype(int)
        frame[f"of{levels}"] = pd.Categorical(codes, range(levels))
        blocks.append(sp.csc_matrix((np.ones(rows), (np.arange(rows), codes)), (rows, levels)))
    return sp.hstack(blocks, format="csc"), frame


def wide(rng: Any) -> tuple[Any, Any]:
    return cases.correlated(rng, 300, 3_000), None


# name: the columns' generator, and lam over lam_max
SHAPES = {"tall": (tall_table, 0.001), "wide": (wide, 0.05)}


def make_case(shape: str, loss: str) -> FamilyCase:
    rng, (make, ratio) = np.random.default_rng(0), SHAPES[shape]
    X, frame = make(rng)
    truth = np.zeros(X.shape[1])
    truth[rng.choice(len(truth), 30, replace=False)] = rng.normal(size=30)
    z = X @ truth
    mean = np.exp(0.7 * (z - z.mean()) / z.std())
    root = np.sqrt(mean)
    y = rng.gamma(2, mean / 2) if loss == "gamma" else rng.gamma(rng.poisson(root), root)
    largest = np.abs(X.T @ (y - y.mean())).max() / len(y) / y.mean() ** (POWERS[loss] - 1)
    return FamilyCase(f"{shape}-{loss}", X, y, loss, ratio * largest, True, frame)


def ours(case: FamilyCase, tol: float) -> tuple[Any, Any]:
    result = pqframe.solve(case.X, case.y, loss=case.loss, lam=case.lam, tol=tol)
    return result.x, result.intercept


def glum_ways(case: FamilyCase) -> Iterator[Fit]:
    def fit(X: Any, tol: float) -> tuple[Any, Any]:
        family = "gamma" if case.loss == "gamma" else glum.TweedieDistribution(POWERS[case.loss])
        model = glum.GeneralizedLinearRegressor(
            family=family, link="log", alpha=case.lam, l1_ratio=1, gradient_tol=tol, max_iter=1000
        ).fit(X, case.y)
        return model.coef_, model.intercept_

    return (functools.partial(fit, X) for X in (case.frame, case.X) if X is not None)


def race(case: FamilyCase, limit: float) -> None:
    best = case.optimum()

    def error(answer: Any) -> float:
        return case.objective(*answer) / best - 1

    ways = {"pqframe": [functools.partial(ours, case)], "glum": glum_ways(case)}
    report(case.name, {name: time_to_accuracy(each, error, limit) for name, each in ways.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    every = ",".join(f"{shape}-{loss}" for shape in SHAPES for loss in POWERS)
    parser.add_argument("--only", default=every, help=f"some of {every}")
    parser.add_argument("--limit", type=float, default=60, help="seconds per solver and case")
    arguments = parser.parse_args()
    for name in arguments.only.split(","):
        race(make_case(*name.split("-")), arguments.limit)


if __name__ == "__main__":
    main()
