"""The search for lam: the folds go down the grid in step, and stop when the curve has ended.

Folds only have to rank the lams, so they are solved loosely. The model that is returned is not.
"""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.selection.grid import Grid
from pqframe.selection.paths import PathResult, points_of, trace
from pqframe.selection.progress import Report
from pqframe.selection.scores import LAMS_PER_DECADE, Scores
from pqframe.selection.splits import Splits
from pqframe.solver.compiled.solver import CompiledSolver
from pqframe.solver.interface import Solver
from pqframe.solver.result import Result

RULES = ("best", "one-se")
#: The folds' relative gap. It moves their held-out scores by far less than a standard error.
FOLD_TOL = 1e-3
# The compiled loop takes a step at every lam whatever the gap, and with few rows for each
# coefficient the gap is a hundred times the error, or more.
_WIDE_FOLD_TOL, _WIDE_ROWS_PER_COEFFICIENT = 1e-2, 4
# Lams in the first chunk and in each later one. On small data a chunk costs more than its lams.
# Wide data is small only if few rows keep its supports small.
_CHUNKS, _SMALL_DATA_CHUNKS, _SMALL_ENTRIES, _FEW_ROWS = (8, 4), (24, 8), 500_000, 500
# A fold that is built anew for each chunk must do enough in it to pay for that.
_LONG_CHUNK = 3 * LAMS_PER_DECADE // 2
# Most curves end within the usual depth. The deepest leaves six decades below ridge's headroom.
_USUAL_DECADES, _MOST_DECADES = 4, 9
# A difference of nearly equal columns enters long after the curve seems to have ended. With rows to
# spare, one fold looks as far down as this lam, for a few iterations. Lower ones cost far more.
_SCOUTED_LAM, _SCOUT_ITERATIONS = 11 * LAMS_PER_DECADE // 2, 6


@attrs.frozen(kw_only=True, eq=False)
class Plan:
    rule: str = "best"
    #: The lams to try, in descending order, in place of a search.
    lams: Array | None = None
    #: Told the fits done, and how many are expected. That number may grow.
    report: Report = lambda done, total: None


@attrs.frozen(kw_only=True, eq=False)
class Search:
    #: Those that every fold reached, in descending order.
    lams: Array
    scores: Scores
    #: Each fold's path, in chunks.
    chunks: Sequence[Sequence[PathResult]]
    #: That of the chosen lam.
    index: int
    #: The fit to all the rows at that lam, at the caller's tolerance.
    result: Result
    #: Why no smaller lam was tried: turned, level, floor, given, or the status of a fold's path.
    ending: str

    def fold_fits(self, index: int) -> list[Result]:
        """Each fold's fit at one lam."""
        return [_point(chunks, index) for chunks in self.chunks]


class _Descent(NamedTuple):
    """What the folds found: the fields of a `Search` that need no fit to all the rows."""

    lams: Array
    scores: Scores
    chunks: Sequence[Sequence[PathResult]]
    ending: str


class _Pace(NamedTuple):
    """How the folds go down the grid."""

    tol: float
    first_chunk: int
    chunk: int
    scouts: bool

    @classmethod
    def of(cls, whole: Solver, splits: Splits) -> "_Pace":
        problem = whole.problem
        wide = problem.rows < _WIDE_ROWS_PER_COEFFICIENT * problem.size
        loose = wide and isinstance(whole, CompiledSolver) and problem.smooth.has_dual
        tol = max(_WIDE_FOLD_TOL if loose else FOLD_TOL, whole.settings.tol)
        if splits.crowded:
            return cls(tol, _LONG_CHUNK, _LONG_CHUNK, not wide)
        small = problem.entries < _SMALL_ENTRIES and not (wide and problem.rows > _FEW_ROWS)
        compiled = isinstance(whole, CompiledSolver)
        return cls(tol, *(_SMALL_DATA_CHUNKS if small and compiled else _CHUNKS), not wide)


def search(splits: Splits, plan: Plan) -> Search:
    started = time.perf_counter()
    whole = splits.solver(None)
    lams = _grid(whole) if plan.lams is None else plan.lams
    lams, scores, chunks, ending = _descend(splits, lams, plan, _Pace.of(whole, splits))
    index = scores.choice(plan.rule)
    # Without convexity the answer depends on the way there, which must be that of the folds.
    is_convex = getattr(whole.problem.penalty, "concave", None) is None
    path = trace(whole, lams[index if is_convex else 0 : index + 1], started, lambda done: None)
    if path.status == "interrupted":
        raise KeyboardInterrupt
    return Search(
        lams=lams, scores=scores, chunks=chunks, index=index, result=path[-1], ending=ending
    )


def _grid(solver: Solver) -> Array:
    """As far down as a search may go. If no lam changes the fit, there is only zero."""
    (top,) = Grid(None, 1, None).lams(solver)
    if top == 1 and not solver.lam_max():
        return np.zeros(1)
    return top * 0.1 ** (np.arange(_MOST_DECADES * LAMS_PER_DECADE + 1) / LAMS_PER_DECADE)


def _descend(splits: Splits, lams: Array, plan: Plan, pace: _Pace) -> _Descent:
    searching = plan.lams is None and len(lams) > 1
    tally = _Tally(plan.report, len(splits.weights))
    runners = [_Runner(splits, fold, pace.tol, tally) for fold in range(len(splits.weights))]
    reached, promised, ending = 0, 0, None
    with _mapping(splits, tally) as each:
        while ending is None:
            size = pace.chunk if reached else pace.first_chunk
            chunk = lams[reached : reached + size] if searching else lams
            expected = max(reached + len(chunk), _USUAL_DECADES * LAMS_PER_DECADE)
            tally.expect(min(expected, len(lams)))
            paths = list(each(_Runner.advance, runners, [chunk] * len(runners)))
            reached += min(map(len, paths))
            table = np.array([runner.scores[:, :reached] for runner in runners])
            curves = [Scores.of(table[:, kind], splits.weights) for kind in range(table.shape[1])]
            used = np.mean([runner.nonzeros[:reached] for runner in runners], axis=0)
            endings = [curve.ending(used / splits.capacity) for curve in curves]
            if short := [path.status for path in paths if len(path) < len(chunk)]:
                ending = short[0]
            elif searching and all(endings) and reached >= promised:
                ending = endings[-1]
                if pace.scouts and reached <= _SCOUTED_LAM:
                    (found,) = each(_Runner.scout, runners[:1], [lams[_SCOUTED_LAM]])
                    if curves[0].is_beaten_by(found):
                        ending, promised = None, _SCOUTED_LAM + 1
            elif reached == len(lams):
                ending = "floor" if searching else "given"
    tally.finish()
    return _Descent(lams[:reached], curves[-1], [runner.chunks for runner in runners], ending)


def _point(chunks: Sequence[PathResult], index: int) -> Result:
    for path in chunks:
        if index < len(path):
            return path[index]
        index -= len(path)
    raise IndexError(index)


class _Tally:
    """The count of fits, and the signal to give up: Ctrl-C reaches the main thread only."""

    def __init__(self, report: Report, folds: int) -> None:
        self._report, self._folds = report, folds
        self._done, self._total, self._cancelled = 0, 1, False

    def expect(self, lams: int) -> None:
        self._total = self._folds * lams

    def advance(self, count: int) -> None:
        if self._cancelled:
            raise KeyboardInterrupt
        self._done += count
        self._report(min(self._done, self._total), self._total)

    def finish(self) -> None:
        self._report(max(self._done, 1), max(self._done, 1))

    def cancel(self) -> None:
        self._cancelled = True


@contextmanager
def _mapping(splits: Splits, tally: _Tally) -> Iterator[Any]:
    if splits.lockstep or splits.workers == 1:
        yield splits.lockstep or map
        return
    with ThreadPoolExecutor(splits.workers, "pqframe-fold") as executor:
        try:
            yield executor.map
        finally:
            tally.cancel()


class _Runner:
    """One fold's way down the grid."""

    def __init__(self, splits: Splits, fold: int, tol: float, tally: _Tally) -> None:
        self._splits, self._fold, self._tol, self._tally = splits, fold, tol, tally
        self._solver: Solver | None = None
        self._scores: list[Array] = []
        self._counted = 0
        self.chunks: list[PathResult] = []
        self.nonzeros: list[int] = []

    @property
    def scores(self) -> Array:
        return np.concatenate(self._scores, axis=1)

    def advance(self, lams: Array) -> PathResult:
        self._counted = 0
        path = trace(self._solver or self._built(), lams, time.perf_counter(), self._count)
        if path.status == "interrupted":
            raise KeyboardInterrupt
        self.chunks.append(path)
        self.nonzeros += path.nonzeros.tolist()
        self._scores.append(self._splits.scores(self._fold, points_of(path)))
        return path

    def scout(self, lam: float) -> float:
        """The held-out loss of a rough fit far ahead. The way down is not disturbed."""
        start = self.chunks[-1][-1]
        solver = self._splits.solver(
            self._fold, tol=self._tol, x0=start, max_iter=_SCOUT_ITERATIONS
        )
        result = solver.run(float(lam))
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return float(self._splits.scores(self._fold, [result])[0, 0])

    def _count(self, done: int) -> None:
        self._tally.advance(done - self._counted)
        self._counted = done

    def _built(self) -> Solver:
        start = self.chunks[-1][-1] if self.chunks else None
        try:
            solver = self._splits.solver(self._fold, tol=self._tol, x0=start)
        except InputError as error:
            raise InputError(f"In the training rows of fold {self._fold}: {error}") from error
        self._solver = None if self._splits.crowded else solver
        return solver
