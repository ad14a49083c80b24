"""Rows that are divided into folds, as the search for lam sees them."""

import math
import numbers
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

import numpy as np

from pqframe.errors import InputError
from pqframe.linalg.matrices import is_operator
from pqframe.linalg.native import Array, Indices, default_threads
from pqframe.problem.coupled import CoupledRows
from pqframe.problem.datafit import Datafit
from pqframe.problem.pointwise import PointwiseLoss, has_conjugate
from pqframe.problem.rows import RowsInMemory
from pqframe.selection.folds import Fold
from pqframe.selection.moments import JointMoments, moments_suffice, training_rows
from pqframe.selection.sample import DatafitSample
from pqframe.solver.interface import Solver
from pqframe.solver.settings import non_negative

#: From the predictions z, the coded targets and weights that add up to one. Lower is better.
Measure = Callable[[Array, Array, Array], float]

# With fewer entries than this a path is mostly Python, and threads only fight for its lock.
_FEWEST_ENTRIES_FOR_THREADS = 200_000
# Each fold copies its rows. Beyond this many entries in all copies (512 MB), one exists at a time.
_MOST_COPIED_ENTRIES = 2**26


class Coefficients(Protocol):
    """In the units of X."""

    @property
    def x(self) -> Array: ...

    @property
    def intercept(self) -> Any: ...


class Splits(Protocol):
    """Nothing here gives out a row, so the rows may be anywhere."""

    @property
    def weights(self) -> Array:
        """The weight that each fold holds out."""

    @property
    def capacity(self) -> int:
        """About how many coefficients the rows can determine."""

    @property
    def workers(self) -> int:
        """How many folds may run at once, in threads."""

    @property
    def lockstep(self) -> Callable[..., list[Any]] | None:
        """For rows on workers, a `map` over folds whose calls share each round trip."""

    @property
    def crowded(self) -> bool:
        """Whether there is room for only one fold's solver at a time."""

    def solver(self, fold: int | None, columns: Indices | None = None, **changes: Any) -> Solver:
        """On a fold's training rows, or on all. `changes` replace arguments of `solve`."""

    def scores(self, fold: int, fits: Sequence[Coefficients]) -> Array:
        """A column for each fit: its held-out loss, and below it any measure that replaces that.

        The loss is counted from that of a perfect fit, if known, so that folds are comparable.
        """


class LocalSplits:
    """Rows in this process."""

    lockstep = None

    def __init__(
        self,
        sample: DatafitSample,
        folds: Sequence[Fold],
        measure: Measure | None = None,
        threads: int | None = None,
    ) -> None:
        X = sample.X
        self._sample, self._folds, self._measure = sample, folds, measure
        self.weights = np.array([sample.weights[fold.test].sum() for fold in folds])
        outputs = 1 if sample.codes is None or len(sample.classes) == 2 else len(sample.classes)
        self.capacity = min(X.shape[1] * outputs, len(folds[0].train))
        entries = 0 if is_operator(X) else X.size  # an operator need not be safe in threads
        self._keeps_rows = entries * len(folds) <= _MOST_COPIED_ENTRIES
        threads = default_threads() if threads is None else threads
        self._threads = max(non_negative("threads", threads, numbers.Integral), 1)
        side_by_side = entries >= _FEWEST_ENTRIES_FOR_THREADS and self._keeps_rows
        self.workers = min(self._threads, len(folds)) if side_by_side else 1
        self._kept: dict[int, RowsInMemory[Datafit]] = {}
        self._floors: dict[int, float] = {}
        self._moments = self._held_out_moments() if moments_suffice(sample, folds) else []
        with np.errstate(all="ignore"):
            self._tables = training_rows(self._moments)
        self.crowded = not (self._keeps_rows or self._tables)

    def _held_out_moments(self) -> list[JointMoments]:
        def of(fold: int) -> JointMoments:
            with np.errstate(all="ignore"):
                return JointMoments.of(self.held_out(fold), float(self.weights[fold]))

        if self.workers == 1:
            return [*map(of, range(len(self._folds)))]
        with ThreadPoolExecutor(self.workers, "pqframe-fold") as executor:
            return [*executor.map(of, range(len(self._folds)))]

    def solver(self, fold: int | None, columns: Indices | None = None, **changes: Any) -> Solver:
        sample, threads = self._sample, self._threads // self.workers
        if fold is None:
            return sample.solver(sample.rows, columns, threads=self._threads, **changes)
        if not self._tables:
            lean = self.crowded or isinstance(sample.X, np.ndarray)
            build = sample.lean_solver if lean else sample.solver
            return build(self._folds[fold].train, columns, threads=threads, **changes)
        X, y = self._tables[fold]
        X = X if columns is None else X[:, columns]
        return sample.solver_on(X, y, threads=threads, **changes)

    def held_out(self, fold: int) -> RowsInMemory[Datafit]:
        """The distinct rows that a fold holds out, in ascending order."""
        if (rows := self._kept.get(fold)) is None:
            try:
                rows = self._sample.subset(self._folds[fold].test)
            except InputError as error:
                raise InputError(f"In the held-out rows of fold {fold}: {error}") from error
            if self._keeps_rows:
                self._kept[fold] = rows
        return rows

    def scores(self, fold: int, fits: Sequence[Coefficients]) -> Array:
        if self._tables and self._measure is None:
            x, intercepts = np.array([f.x for f in fits]), np.array([f.intercept for f in fits])
            return self._moments[fold].losses(x.reshape(*x.shape[:2], -1), intercepts)[None]
        rows, measure = self.held_out(fold), self._measure
        scores = np.empty((1 if measure is None else 2, len(fits)))
        with np.errstate(all="ignore"):
            for place, fit in enumerate(fits):
                scores[0, place], state = rows.evaluate(fit.x, fit.intercept)
                if measure is not None:
                    scores[1, place] = measure(state.z, rows.targets, rows.weights)
            if isinstance(rows, CoupledRows) and rows.loss.held_out_by_difference:
                scores[0] = self._added_loss(fold, fits)
            elif isinstance(rows.loss, PointwiseLoss):
                if fold not in self._floors:  # the conjugate at zero is minus the least loss
                    least = rows.conjugate(state, 0.0) if has_conjugate(rows.loss) else 0.0
                    self._floors[fold] = -least if math.isfinite(least) else 0.0
                scores[0] -= self._floors[fold]
        return scores

    def _added_loss(self, fold: int, fits: Sequence[Coefficients]) -> Array:
        """Verweij and van Houwelingen (1993): what the held-out rows add to the whole loss."""
        (train, test), sums = self._folds[fold], []
        for which in (train, np.concatenate((train, test))):
            rows, total = self._sample.subset(which), self._sample.weights[which].sum()
            sums.append(total * np.array([rows.evaluate(f.x, f.intercept)[0] for f in fits]))
        return (sums[1] - sums[0]) / self.weights[fold]
