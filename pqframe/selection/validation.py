"""Cross-validation: a path on each fold's training rows, scored on the rows that it holds out."""

import functools
import math
import numbers
import time
import warnings
from typing import Any

import attrs
import numpy as np

from pqframe import registry
from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError, did_you_mean
from pqframe.linalg.matrices import as_operand, is_operator
from pqframe.linalg.native import Array, default_threads
from pqframe.problem.datafit import Datafit
from pqframe.selection.curve import CVResult
from pqframe.selection.fold_pool import FoldPool
from pqframe.selection.folds import Fold, make_folds
from pqframe.selection.grid import Grid
from pqframe.selection.paths import PathResult, overall_status, trace, warn_unconverged
from pqframe.selection.progress import Report, reporting
from pqframe.selection.sample import Sample, make_sample
from pqframe.solver.interface import Solver
from pqframe.solver.settings import non_negative
from pqframe.sources import prepare, require_local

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
            fold label for each row, (train, test) pairs of row numbers, or a splitter.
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
    require_local(X, "Cross-validation")
    loss = registry.create("loss", options.get("loss", "logistic"))
    if isinstance(loss, Datafit) and y is not None:
        asked, loss = loss, loss.for_targets(np.asarray(y))
        options = options if loss is asked else options | {"loss": loss}
    _check_metric(metric, loss)
    threads = options.get("threads")
    threads = default_threads() if threads is None else threads
    threads = max(non_negative("threads", threads, numbers.Integral), 1)

    X = as_operand(X)
    # One thread, so that the lams are the same to the bit however many there are.
    checked = prepare(X, y, **options | {"threads": 1})
    lams, settings = grid.lams(checked), checked.settings
    del checked
    sample = make_sample(X, y, loss, options | {"threads": 1})
    splits = make_folds(folds, sample, settings.seed)
    paths = len(splits) + 1
    # A user's operator need not be safe to call from several threads.
    side_by_side = not is_operator(X) and X.size >= _FEWEST_ENTRIES_FOR_THREADS
    workers = min(threads, paths) if side_by_side else 1

    with reporting(progress, "Cross-validation") as report:
        pool = FoldPool(settings.callback, report)
        sample.options |= {"threads": threads // workers, "callback": pool.callback}
        if settings.time_limit is not None:
            left = max(started + settings.time_limit - time.perf_counter(), 0)
            sample.options["time_limit"] = left / math.ceil(paths / workers)
        job = _Job(sample, lams, metric, pool, paths * len(lams))
        tasks = [functools.partial(job.fold, *numbered) for numbered in enumerate(splits)]
        finished: list[Any] = pool.run([job.refit, *tasks], workers)
        refit, *outcomes = finished

    reached = min(len(refit), *(len(outcome.scores) for outcome in outcomes))
    scores = np.array([outcome.scores[:reached] for outcome in outcomes])
    weights = np.array([sample.weights[split.test].sum() for split in splits])
    result = CVResult(
        lams=lams[:reached],
        metric=metric,
        fold_scores=np.where(np.isnan(scores), np.inf, scores),
        fold_weights=weights / weights.sum(),
        held_out=[split.test for split in splits],
        measures={
            name: _mean_where_known([each.measures[name][:reached] for each in outcomes], weights)
            for name in outcomes[0].measures
        },
        path=refit,
        status=overall_status(each.status for each in (refit, *outcomes)),
        seconds=time.perf_counter() - started,
    )
    return result, [status for each in (refit, *outcomes) for status in each.statuses]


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
    sample: Sample
    lams: Array
    metric: str
    pool: FoldPool
    total: int

    def _trace(self, solver: Solver, started: float) -> PathResult:
        path = trace(solver, self.lams, started, lambda _: self.pool.advance(self.total))
        if path.status == "interrupted":
            raise KeyboardInterrupt
        return path

    def refit(self) -> PathResult:
        started = time.perf_counter()
        return self._trace(self.sample.solver(self.sample.rows), started)

    def fold(self, number: int, fold: Fold) -> _Outcome:
        started, where = time.perf_counter(), "held-out"
        try:
            score = self.sample.scorer(fold.train, fold.test, self.metric)
            where = "training"
            solver = self.sample.solver(fold.train)
        except InputError as error:
            raise InputError(f"In the {where} rows of fold {number}: {error}") from error
        path = self._trace(solver, started)
        with np.errstate(all="ignore"):
            return _Outcome(*score(path), path.status, path.statuses)
