"""The regularisation path: one warm solve after another."""

import collections
import functools
import math
import operator
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from pqframe.errors import ConvergenceWarning
from pqframe.linalg.native import Array, Indices
from pqframe.selection.grid import Grid
from pqframe.selection.progress import Report, reporting
from pqframe.solver.interface import Solver
from pqframe.solver.result import Result
from pqframe.sources import prepare

#: After these, no smaller lam is tried.
ENDINGS = ("interrupted", "stopped", "time_limit", "unbounded")
_NO_COEFFICIENTS = np.empty(0)


class _Packed(NamedTuple):
    """A result whose coefficients are held as their nonzeros."""

    result: Result
    shape: tuple[int, ...]
    indices: Indices
    values: Array

    @classmethod
    def of(cls, result: Result, indices: Indices) -> "_Packed":
        values = result.x.ravel()[indices]
        return cls(attrs.evolve(result, x=_NO_COEFFICIENTS), result.x.shape, indices, values)

    def unpacked(self) -> Result:
        x = np.zeros(math.prod(self.shape))
        x[self.indices] = self.values
        return attrs.evolve(self.result, x=x.reshape(self.shape))


@attrs.frozen(eq=False, repr=False, slots=False)
class PathResult:
    """The solutions from the largest lam down. `path[i]` is the Result at `path.lams[i]`.

    Each array has an entry for each point. A path that ended early has fewer than were asked for.
    """

    _points: list[_Packed]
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

    def _each(self, field: str, dtype: Any = np.float64) -> Any:
        return np.array([getattr(point.result, field) for point in self._points], dtype=dtype)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def lams(self) -> Array:
        return self._each("lam")

    @property
    def intercepts(self) -> Array:
        return self._each("intercept")

    @property
    def objectives(self) -> Array:
        return self._each("objective")

    @property
    def gaps(self) -> Array:
        """NaN where there is no dual point."""
        return self._each("gap")

    @property
    def iterations(self) -> Indices:
        return self._each("iterations", np.int64)

    @property
    def nonzeros(self) -> Indices:
        return np.array([len(point.indices) for point in self._points])

    @property
    def statuses(self) -> list[str]:
        return [point.result.status for point in self._points]

    @functools.cached_property
    def coefficients(self) -> Any:
        """A SciPy CSR array whose row i is `path[i].x`, flattened."""
        from scipy.sparse import csr_array

        _, shapes, indices, values = zip(*self._points, strict=True)
        starts = np.concatenate(([0], np.cumsum(self.nonzeros)))
        entries = np.concatenate(values), np.concatenate(indices), starts
        return csr_array(entries, shape=(len(self), math.prod(shapes[0])))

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
        result = trace(solver, grid.lams(solver), started, lambda done: report(done, grid.count))
    warn_unconverged(result.status, result.statuses, grid.count)
    return result


def trace(
    solver: Solver, lams: Array, started: float, report: Callable[[int], object]
) -> PathResult:
    """Run the solver at each lam, and report the number of points done after each."""
    points: list[_Packed] = []
    limit = solver.settings.time_limit
    deadline = math.inf if limit is None else started + limit
    ending = None
    try:
        for lam in lams.tolist():
            if points and time.perf_counter() >= deadline:
                ending = "time_limit"
                break
            result = solver.run(lam, started)
            points.append(_Packed.of(result, solver.support(result)))
            report(len(points))
            if result.status in ENDINGS:
                break
    except KeyboardInterrupt:
        if not points:
            raise
        ending = "interrupted"
    status = ending or overall_status(point.result.status for point in points)
    return PathResult(points, status, time.perf_counter() - started)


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
