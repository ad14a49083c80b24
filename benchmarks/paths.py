"""Time a 100-point path against glmnet and adelie, with (F - F*) / F* <= 1e-6 at every point."""

import functools
from typing import Any

import cases
import numpy as np
import peers
from timing import report, time_to_accuracy

import pqframe


def ours(case: cases.Case, tol: float, lams: Any) -> Any:
    options = {"loss": case.loss, "intercept": case.intercept}
    return pqframe.path(case.X, case.y, lams=lams, tol=tol, **options)


def race(case: cases.Case, ratio: float, rivals: list[str], limit: float) -> None:
    lams = peers.lam_max(case) * np.geomspace(1, ratio, 100)

    def objectives(points: Any) -> Any:
        if not isinstance(points, list):
            points = [(points[i].x, points[i].intercept) for i in range(len(points))]
        return np.array(
            [case.objective(*point, lam) for point, lam in zip(points, lams, strict=False)]
        )

    optima = objectives(ours(case, 1e-10, lams))

    def error(points: Any) -> float:
        return float((objectives(points) / optima).max() - 1) if len(points) == 100 else np.inf

    def ways(name: str) -> Any:
        fit = (
            functools.partial(ours, case)
            if name == "pqframe"
            else getattr(peers, f"{name}_path")(case)
        )
        yield lambda tol: fit(tol, lams)

    report(case.name, {n: time_to_accuracy(ways(n), error, limit) for n in ["pqframe", *rivals]})


def main() -> None:
    parser = cases.parser(__doc__)
    parser.add_argument("--ratio", type=float, default=0.01, help="the last lam over the first")
    parser.add_argument("--peers", default="glmnet,adelie")
    parser.add_argument("--limit", type=float, default=120, help="seconds per solver and case")
    arguments = parser.parse_args()
    rivals = [peer.__name__ for peer in peers.installed(arguments.peers)]
    with_data = ["a9a", "mnist", "farm-ads", "leukemia-lasso"]
    for case in cases.chosen(arguments, with_data, ["tall", "wide-lasso", "text"]):
        race(case, arguments.ratio, rivals, arguments.limit)


if __name__ == "__main__":
    main()
