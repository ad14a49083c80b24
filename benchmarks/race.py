"""Time pqframe and its peers to (F - F*) / F* <= 1e-6.

Each solver's time is its best of a few fits at the loosest tolerance that is that accurate.
Loading, imports and compilation are not timed. pqframe runs with its defaults apart from `tol`,
then on one thread, then with `hessian="lbfgs"`. Peers that are not installed are skipped.
"""

import sys
from collections.abc import Iterator
from typing import Any

import cases
import numpy as np
import peers
from timing import Fit, compile_before_fork, report, time_to_accuracy

OURS = {"pqframe": {}, "pqframe one thread": {"threads": 1}, "pqframe lbfgs": {"hessian": "lbfgs"}}


def ours(case: cases.Case, **options: Any) -> Iterator[Fit]:
    def fit(tol: float) -> tuple[Any, Any]:
        result = case.solve(tol=tol, **options)
        return result.x, result.intercept

    yield fit


def race(case: cases.Case, rivals: list[Any], limit: float) -> float:
    optimum = case.optimum()
    entrants = {name: ours(case, **options) for name, options in OURS.items()}
    entrants |= {peer.__name__: peer(case) for peer in rivals}
    if "skglm" in entrants:
        few = np.argsort(case.y)[np.linspace(0, len(case.y) - 1, 40).astype(int)]
        compile_before_fork(peers.skglm(case.part(few)))

    def error(answer: tuple[Any, Any]) -> float:
        return case.objective(*answer) / optimum - 1

    outcomes = {name: time_to_accuracy(ways, error, limit) for name, ways in entrants.items()}
    return report(case.name, outcomes)


def main() -> int:
    parser = cases.parser(__doc__)
    parser.add_argument("--peers", help="names, separated by commas")
    parser.add_argument("--limit", type=float, default=40, help="seconds per way to call a solver")
    arguments = parser.parse_args()
    rivals = peers.installed(arguments.peers)
    chosen = cases.chosen(arguments, cases.SINGLE, list(cases.GENERATED))
    speedups = np.array([race(case, rivals, arguments.limit) for case in chosen])
    raced = speedups[speedups > 0]
    if len(raced):
        print(f"geometric mean {np.exp(np.log(raced).mean()):.2f}, worst {raced.min():.2f}")
    return int((speedups == 0).any())


if __name__ == "__main__":
    sys.exit(main())
