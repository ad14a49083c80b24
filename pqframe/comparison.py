"""The experiment of Ghanbari and Scheinberg: several methods on one problem, from one start."""

import functools
import time
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from pqframe import registry
from pqframe.api import LAM_RATIO
from pqframe.registry import specs
from pqframe.solver.result import Progress, Result
from pqframe.solver.settings import non_negative
from pqframe.sources import prepare

PAPER_METHODS = ("apga", "pqna-lbfgs", "pqna-fh", "apqna-lbfgs", "apqna-fh")
_REFERENCE_TOL = 1e-12
_MOST_CHECKPOINTS = 4


@attrs.frozen
class Run:
    """`memory` is None for the method as it was named, and a size for a run of the sweep."""

    method: str
    memory: int | None
    result: Result

    def objective_at(self, iteration: int) -> float | None:
        """None if the run had ended by then."""
        history = self.result.history
        return history[iteration].objective if iteration < len(history) else None


@attrs.define
class Comparison:
    #: A tight solve by `auto`, which stands in for the optimum.
    reference: Result
    runs: list[Run] = attrs.Factory(list)
    sweep: list[Run] = attrs.Factory(list)
    interrupted: bool = False

    @property
    def best_objective(self) -> float:
        others = (run.result.objective for run in self.runs + self.sweep)
        return min([self.reference.objective, *others])

    def checkpoints(self) -> list[int]:
        """Round iteration counts, ending at the last that the median run reaches."""
        lengths = sorted(run.result.iterations for run in self.runs) or [0]
        ladder = [digit * 10**power for power in range(9) for digit in (1, 2, 5)]
        return [k for k in ladder if k <= lengths[len(lengths) // 2]][-_MOST_CHECKPOINTS:]


def compare(
    X: Any,
    y: Any,
    *,
    methods: Sequence[str] = PAPER_METHODS,
    memories: Sequence[int] = (),
    lam: float | None = None,
    lam_ratio: float | None = None,
    callback: Callable[[str, Progress], Any] | None = None,
    **options: Any,
) -> Comparison:
    """Run each method, then each that has a free `memory` option at each size.

    `options` are those of `pqframe.solve`. After Ctrl-C, the runs so far are returned.
    """
    methods = list(dict.fromkeys(methods))
    plan: list[tuple[str, int | None, str]] = [(method, None, method) for method in methods]
    plan += [
        (method, size, f"{method}{',' if ':' in method else ':'}memory={size}")
        for method in filter(_has_free_memory, methods)
        for size in sorted(set(memories))
    ]
    for _, _, spec in plan:
        registry.create("method", spec)
    lam = None if lam is None else non_negative("lam", lam)
    ratio = non_negative("lam_ratio", LAM_RATIO if lam_ratio is None else lam_ratio)

    def run(name: str, lam: float | None, **changes: Any) -> Result:
        started = time.perf_counter()
        report = None if callback is None else functools.partial(callback, name)
        solver = prepare(X, y, callback=report, **(options | changes))
        return solver.run(ratio * solver.lam_max() if lam is None else lam, started)

    limits = {"tol": _REFERENCE_TOL, "max_iter": max(options.get("max_iter", 0), 1000)}
    comparison = Comparison(result := run("reference", lam, **limits))
    try:
        for method, size, spec in plan:
            if result.status == "interrupted":
                break
            result = run(spec, comparison.reference.lam, method=spec)
            (comparison.runs if size is None else comparison.sweep).append(
                Run(method, size, result)
            )
        comparison.interrupted = result.status == "interrupted"
    except KeyboardInterrupt:
        comparison.interrupted = True
    return comparison


def _has_free_memory(method: str) -> bool:
    name, given = specs.parse(method)
    return "memory" in registry.find("method", name).options and "memory" not in given
