"""Cross-validation: a path on each fold's training rows, scored on the rows that it holds out."""

import functools
import math
import numbers
import time
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import attrs
import numpy as np

from pqframe import registry
from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError, did_you_mean
from pqframe.linalg.matrices import as_operand, in_order, is_operator
from pqframe.linalg.native import Array, default_threads
from pqframe.problem.datafit import Datafit
from pqframe.selection.curve import CVResult
from pqframe.selection.fold_pool import FoldPool
from pqframe.selection.folds import Fold, make_folds
from pqframe.selection.grid import Grid
from pqframe.selection.paths import PathResult, overall_status, trace, warn_unconverged
from pqframe.selection.progress import Report, reporting
from pqframe.selection.sample import Sample, Scorer, make_sample
from pqframe.solver.interface import Solver
from pqframe.solver.settings import Settings, non_negative
from pqframe.sources import is_sharded, prepare

METRICS = ("loss", "error")
GRID_END = "The best lam is the smallest that was tried."
# With fewer entries than this a path is mostly Python, and threads only fight for its lock.
_FEWEST_ENTRIES_FOR_THREADS = 200_000


def cross_validate(
    X: Any,
    y: Any = None,
    *,
    folds: Any = 5,
    metric: str = "loss",
    lams: Any = None,
    n_lams: int = 100,
    lam_ratio: float | None = None,
    progress: bool | Report = False,
    **options: Any,
) -> CVResult:
    """Score each lam of one path on held-out rows, and refit on all of them.

    Args:
        folds: How many to draw with `seed`, stratified if the loss has classes. Or your own: a
            fold label for each row, (train, test) pairs of row numbers, or a splitter. With X on
            Dask the labels may be on Dask too, and all folds share each round trip.
        metric: "loss", the weighted mean held-out loss, or "error", the weighted error rate.
        lams, n_lams, lam_ratio, progress: As in `pqframe.path`. The lams come from all the rows.
        options: The other arguments of `pqframe.solve`. The folds share `threads` and
            `time_limit` between them. A callback is called from their threads, one at a time.

    One ConvergenceWarning covers all the solves that did not converge, and another warning says if
    the best lam is the last of the grid. Ctrl-C stops every fold and raises KeyboardInterrupt.
    """
    grid = Grid.of(lams, n_lams, lam_ratio, options)
    result, statuses = validate(X, y, folds, metric, grid, progress, options)
    warn_unconverged(result.status, statuses, grid.count * (len(result.held_out) + 1))
    if result.converged and result.at_grid_end:
        remedy = "a smaller lam_ratio" if grid.given is None else "smaller lams"
        message = f"{GRID_END} Try {remedy}."
        warnings.warn(message, stacklevel=2)
    return result


def validate(
    X: Any,
    y: Any,
    folds: Any,
    metric: str,
    grid: Grid,
    progress: bool | Report,
    options: dict[str, Any],
) -> tuple[CVResult, list[str]]:
    """The result and the status of every solve, with no warning."""
    started = time.perf_counter()
    divide = _on_workers if is_sharded(X, y) else _in_memory
    splits, lams, settings = divide(X, y, folds, metric, grid, options)
    paths = len(splits.weights) + 1

    with reporting(progress, "Cross-validation") as report:
        pool = FoldPool(settings.callback, report)
        changes: dict[str, Any] = {"callback": pool.callback}
        if settings.time_limit is not None:
            left = max(started + settings.time_limit - time.perf_counter(), 0)
            changes["time_limit"] = left / math.ceil(paths / splits.at_once)
        job = _Job(splits, changes, lams, metric, pool, paths * len(lams), callable(progress))
        tasks = [functools.partial(job.fold, number) for number in range(paths - 1)]
        refit, *outcomes = splits.run([job.refit, *tasks], pool)

    reached = min(len(refit), *(len(outcome.scores) for outcome in outcomes))
    scores = np.array([outcome.scores[:reached] for outcome in outcomes])
    weights = splits.weights
    result = CVResult(
        lams=lams[:reached],
        metric=metric,
        fold_scores=np.where(np.isnan(scores), np.inf, scores),
        fold_weights=weights / weights.sum(),
        held_out=splits.held_out_rows(),
        measures={
            name: _mean_where_known([each.measures[name][:reached] for each in outcomes], weights)
            for name in outcomes[0].measures
        },
        path=refit,
        status=overall_status(each.status for each in (refit, *outcomes)),
        seconds=time.perf_counter() - started,
    )
    return result, [status for each in (refit, *outcomes) for status in each.statuses]


class Division(Protocol):
    """The rows in their folds, wherever they are."""

    @property
    def weights(self) -> Array:
        """The weight that each fold holds out."""

    @property
    def at_once(self) -> int:
        """How many paths run side by side."""

    def solver(self, fold: int | None, **changes: Any) -> Solver:
        """On a fold's training rows, or on all. `changes` replace arguments of `solve`."""

    def scorer(self, fold: int, metric: str) -> Scorer: ...

    def run(self, tasks: list[Callable[[], Any]], pool: FoldPool) -> list[Any]: ...

    def held_out_rows(self) -> list[Any]: ...


@attrs.frozen(eq=False)
class _LocalDivision:
    sample: Sample
    folds: list[Fold]
    at_once: int
    threads: int

    @property
    def weights(self) -> Array:
        return np.array([self.sample.weights[fold.test].sum() for fold in self.folds])

    def solver(self, fold: int | None, **changes: Any) -> Solver:
        rows = self.sample.rows if fold is None else self.folds[fold].train
        return self.sample.solver(rows, threads=self.threads // self.at_once, **changes)

    def scorer(self, fold: int, metric: str) -> Scorer:
        return self.sample.scorer(*self.folds[fold], metric)

    def run(self, tasks: list[Callable[[], Any]], pool: FoldPool) -> list[Any]:
        return pool.run(tasks, self.at_once)

    def held_out_rows(self) -> list[Any]:
        return [fold.test for fold in self.folds]


def _in_memory(
    X: Any, y: Any, folds: Any, metric: str, grid: Grid, options: dict[str, Any]
) -> tuple[Division, Array, Settings]:
    loss = registry.create("loss", options.get("loss", "logistic"))
    if isinstance(loss, Datafit) and y is not None:
        asked, loss = loss, loss.for_targets(np.asarray(y))
        options = options if loss is asked else options | {"loss": loss}
    _check_metric(metric, loss)
    threads = options.get("threads")
    threads = default_threads() if threads is None else threads
    threads = max(non_negative("threads", threads, numbers.Integral), 1)

    X = in_order(as_operand(X))
    # One thread, so that the lams are the same to the bit however many there are.
    checked = prepare(X, y, **options | {"threads": 1})
    lams, settings = grid.lams(checked), checked.settings
    del checked
    sample = make_sample(X, y, loss, options | {"threads": 1})
    splits = make_folds(folds, sample, settings.seed)
    # A user's operator need not be safe to call from several threads.
    side_by_side = not is_operator(X) and X.size >= _FEWEST_ENTRIES_FOR_THREADS
    at_once = min(threads, len(splits) + 1) if side_by_side else 1
    return _LocalDivision(sample, splits, at_once, threads), lams, settings


def _on_workers(
    X: Any, y: Any, folds: Any, metric: str, grid: Grid, options: dict[str, Any]
) -> tuple[Division, Array, Settings]:
    from pqframe.dask.splits import ShardedSplits

    _check_metric(metric, registry.create("loss", options.get("loss", "logistic")))
    splits = ShardedSplits.of(X, y, folds, options)
    _check_metric(metric, splits.loss)
    whole = splits.solver(None)
    return splits, grid.lams(whole), whole.settings


def _mean_where_known(by_fold: list[Array], weights: Array) -> Array:
    """A small fold may have no value, as when it holds no two rows that can be compared."""
    shares = weights[:, None] * ~np.isnan(by_fold)
    with np.errstate(invalid="ignore"):
        return np.nansum(shares * by_fold, axis=0) / shares.sum(axis=0)


def _check_metric(metric: str, loss: object) -> None:
    if metric not in METRICS:
        raise InputError(f"There is no metric {metric!r}. {did_you_mean(str(metric), METRICS)}")
    if metric == "error" and not LossCapabilities.of(loss, warn=False).labels:
        raise InputError("The metric 'error' needs a loss with classes. Use 'loss'.")


@attrs.frozen(eq=False)
class _Outcome:
    """What is kept of a fold's path."""

    scores: Array
    measures: dict[str, Array]
    status: str
    statuses: list[str]


@attrs.frozen(eq=False)
class _Job:
    division: Division
    changes: dict[str, Any]
    lams: Array
    metric: str
    pool: FoldPool
    total: int
    prompt: bool

    def _trace(self, solver: Solver, started: float) -> PathResult:
        path = trace(
            solver, self.lams, started, lambda _: self.pool.advance(self.total), self.prompt
        )
        if path.status == "interrupted":
            raise KeyboardInterrupt
        return path

    def refit(self) -> PathResult:
        started = time.perf_counter()
        return self._trace(self.division.solver(None, **self.changes), started)

    def fold(self, number: int) -> _Outcome:
        started, where = time.perf_counter(), "held-out"
        try:
            score = self.division.scorer(number, self.metric)
            where = "training"
            solver = self.division.solver(number, **self.changes)
        except InputError as error:
            raise InputError(f"In the {where} rows of fold {number}: {error}") from error
        path = self._trace(solver, started)
        with np.errstate(all="ignore"):
            return _Outcome(*score(path), path.status, path.statuses)
