"""The regularisation path: one warm solve after another."""

import collections
import functools
import math
import operator
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from pqframe.errors import ConvergenceWarning
from pqframe.linalg.native import Array, Indices
from pqframe.selection.grid import Grid
from pqframe.selection.progress import Report, reporting
from pqframe.solver.compiled.solver import CompiledSolver
from pqframe.solver.interface import Solver
from pqframe.solver.points import PackedPoint, PathPoint
from pqframe.solver.result import Result
from pqframe.sources import prepare

#: After these, no smaller lam is tried.
ENDINGS = ("interrupted", "stopped", "time_limit", "unbounded")


@attrs.frozen(eq=False, repr=False, slots=False)
class PathResult:
    """The solutions from the largest lam down. `path[i]` is the Result at `path.lams[i]`.

    Each array has an entry for each point. A path that ended early has fewer than were asked for.
    """

    _points: list[PathPoint]
    #: converged if every point did; or else what ended the path, or the first other status.
    status: str
    seconds: float

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, index: int) -> Result:
        return self._points[operator.index(index)].unpacked()

    def __iter__(self) -> Iterator[Result]:
        return (point.unpacked() for point in self._points)

    def __repr__(self) -> str:
        span = f"lam {self.lams[0]:.3g} to {self.lams[-1]:.3g}"
        return f"PathResult({len(self)} points, {span}, status={self.status!r})"

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def lams(self) -> Array:
        return np.array([point.summary.lam for point in self._points], np.float64)

    @property
    def intercepts(self) -> Array:
        return np.array([point.summary.intercept for point in self._points], np.float64)

    @property
    def objectives(self) -> Array:
        return np.array([point.summary.objective for point in self._points], np.float64)

    @property
    def gaps(self) -> Array:
        """NaN where there is no dual point."""
        return np.array([point.summary.gap for point in self._points], np.float64)

    @property
    def iterations(self) -> Indices:
        return np.array([point.summary.iterations for point in self._points], np.int64)

    @property
    def nonzeros(self) -> Indices:
        return np.array([len(point.values) for point in self._points])

    @property
    def statuses(self) -> list[str]:
        return [point.summary.status for point in self._points]

    @functools.cached_property
    def coefficients(self) -> Any:
        """A SciPy CSR array whose row i is `path[i].x`, flattened."""
        from scipy.sparse import csr_array

        values, indices = zip(*((p.values, p.indices) for p in self._points), strict=True)
        starts = np.concatenate(([0], np.cumsum(self.nonzeros)))
        entries = np.concatenate(values), np.concatenate(indices), starts
        return csr_array(entries, shape=(len(self), self[0].x.size)).sorted_indices()

    def plot(self, *, names: Any = None) -> Any:
        """A matplotlib Figure of the coefficients against lam. Needs the `plot` extra.

        `names` has one for each column of X, and labels the largest coefficients.
        """
        from pqframe.plots.selection import path_figure

        return path_figure(self, names)


def path(
    X: Any,
    y: Any = None,
    *,
    lams: Any = None,
    n_lams: int = 100,
    lam_ratio: float | None = None,
    progress: bool | Report = False,
    **options: Any,
) -> PathResult:
    """Solve at many values of lam, from the largest down, each warm from the last.

    Args:
        lams: The strengths, in any order. Without them, `n_lams` that fall geometrically from the
            least lam that zeroes w to `lam_ratio` (0.001) times that.
        progress: True for a bar on stderr, or a function of (points done, points in all).
        options: The other arguments of `pqframe.solve`. `max_iter` is for each point, while
            `time_limit` and each point's `seconds` count from the start of the path.

    Ctrl-C, the time limit, a callback that returns True and an unbounded point each end the path,
    and the points so far are returned. One ConvergenceWarning covers all that did not converge.
    """
    started = time.perf_counter()
    grid = Grid.of(lams, n_lams, lam_ratio, options)
    with reporting(progress, "Path") as report:
        solver = prepare(X, y, **options)
        lams, prompt = grid.lams(solver), callable(progress)
        result = trace(solver, lams, started, lambda done: report(done, grid.count), prompt)
    warn_unconverged(result.status, result.statuses, grid.count)
    return result


def trace(
    solver: Solver,
    lams: Array,
    started: float,
    report: Callable[[int], object],
    prompt: bool = False,
) -> PathResult:
    """Run the solver at each lam, and report each number of points done: at once, if `prompt`."""
    points: list[PathPoint] = []
    limit = solver.settings.time_limit
    deadline = math.inf if limit is None else started + limit
    ending = None
    try:
        while len(points) < len(lams) and not (points and points[-1].summary.status in ENDINGS):
            if points and time.perf_counter() >= deadline:
                ending = "time_limit"
                break
            if isinstance(solver, CompiledSolver):
                stretch = solver.run_many(
                    lams[len(points) :], started, lambda more: report(len(points) + more), prompt
                )
                points.extend(stretch.points)
                if stretch.interrupted:
                    raise KeyboardInterrupt
            else:
                result = solver.run(float(lams[len(points)]), started)
                points.append(PackedPoint.of(result, solver.support(result)))
                report(len(points))
    except KeyboardInterrupt:
        if not points:
            raise
        ending = "interrupted"
    status = ending or overall_status(point.summary.status for point in points)
    return PathResult(points, status, time.perf_counter() - started)


def points_of(path: PathResult) -> list[PathPoint]:
    """For their coefficients, without the cost of a whole `Result` for each."""
    return path._points


def overall_status(statuses: Iterable[str]) -> str:
    """The one that ended the work, or else the first that is not converged."""
    found = [status for status in statuses if status != "converged"]
    return next((status for status in ENDINGS if status in found), [*found, "converged"][0])


def warn_unconverged(status: str, statuses: list[str], planned: int) -> None:
    """One warning, at the line that called the caller."""
    if status == "converged":
        return
    counts = collections.Counter(other for other in statuses if other != "converged")
    if len(statuses) < planned:
        counts["not reached"] = planned - len(statuses)
    causes = ", ".join(f"{count} {cause}" for cause, count in counts.items()) or "none"
    warnings.warn(
        f"The status is {status!r}. Not converged, of {planned} solves: {causes}.",
        ConvergenceWarning,
        stacklevel=3,
    )
