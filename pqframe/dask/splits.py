"""Folds of sharded rows, as cross-validation and the search for lam see them."""

import functools
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import attrs
import dask
import dask.array as da
import numpy as np

from pqframe import registry
from pqframe.dask.blocks import Blocks, Classes
from pqframe.dask.folds import ByLabel, divide, labels_apart, splitter_pairs
from pqframe.dask.lockstep import in_lockstep
from pqframe.dask.masks import Part
from pqframe.dask.rows import ShardedRows, Shards
from pqframe.dask.shard import Measure, Message, Placed, Request, Shard, added
from pqframe.linalg.native import Array, Indices
from pqframe.problem.pointwise import PointwiseLoss, has_conjugate
from pqframe.selection.paths import PathResult
from pqframe.selection.sample import Scorer
from pqframe.selection.splits import Coefficients
from pqframe.solver import prepare as engine
from pqframe.solver.interface import Solver
from pqframe.solver.settings import non_negative
from pqframe.sources import load_blocks, task_threads

T = TypeVar("T")


class ShardedSplits:
    """A `Splits` whose folds are masks on the shards, and share each round trip."""

    crowded, workers = False, 1

    def __init__(
        self,
        blocks: Blocks,
        rule: Any,
        options: dict[str, Any],
        measure: Measure | None = None,
        keep_rare: bool = False,
    ) -> None:
        """`rule` is that of `divide`. `options` are those of `solve` that are not in the blocks."""
        self._measure, self._workers, threads = measure, blocks.workers, task_threads(options)
        self._options: dict[str, Any] = options | {"threads": threads}
        spec, class_weight = options.get("loss", "logistic"), options.get("class_weight")
        self.loss, name = registry.create("loss", spec), registry.describe("loss", spec)
        coding = blocks.coding(self.loss, name, class_weight)
        division = divide(
            blocks,
            rule,
            self.loss,
            coding,
            seed=non_negative("seed", options.get("seed", 0), numbers.Integral),
            balanced=isinstance(class_weight, str),
            intercept=options.get("intercept") in (None, True),
            keep_rare=keep_rare,
        )
        self._division, self.classes = division, coding.classes
        parts = *division.training, *division.held_out
        self._shards = division.blocks.shards(self.loss, name, coding, threads, *parts)
        self.weights, self.sizes = division.weights, division.sizes
        self.at_once = len(self.weights) + 1
        many = self.classes is not None and len(self.classes) > 2
        outputs = len(self.classes) if many else 1
        self.capacity = min(blocks.width * outputs, int(self.sizes[0, 0]))

    @classmethod
    def of(cls, X: Any, y: Any, folds: Any, options: dict[str, Any]) -> "ShardedSplits":
        """From the arguments of `cross_validate`."""
        rule, labels = labels_apart(folds)
        blocks, options = load_blocks(X, y, options, folds=labels)
        rule = ByLabel() if blocks.has_folds else splitter_pairs(rule, blocks.shape[0], y)
        return cls(blocks, rule, options)

    def lockstep(self, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        """As `map`, with the calls sharing each round trip."""
        calls = zip(*arguments, strict=True)
        return in_lockstep(self._workers, [functools.partial(function, *own) for own in calls])

    def run(self, tasks: list[Callable[[], T]], pool: object) -> list[T]:
        return in_lockstep(self._workers, tasks)

    def solver(self, fold: int | None, columns: Indices | None = None, **changes: Any) -> Solver:
        rows = _FoldRows(functools.partial(self._built, fold), columns, self.classes)
        return engine.prepare(rows, **self._options | changes)

    def _built(self, part: int | None) -> Shards:
        return Shards.built(self._workers, self._shards, part)

    def scores(self, fold: int, fits: Sequence[Coefficients]) -> Array:
        losses, measures, floor = self._scored(fold, fits, self._measure, has_conjugate(self.loss))
        losses += np.nan_to_num(floor, posinf=0.0)
        return np.array([losses] if self._measure is None else [losses, [*map(float, measures)]])

    def scorer(self, fold: int, metric: str) -> Scorer:
        def score(path: PathResult) -> tuple[Array, dict[str, Array]]:
            if metric == "error":
                return self._scored(fold, path, _error_rate)[1], {}
            return self._scored(fold, path, None)[0], {}

        return score

    def _scored(
        self, fold: int, fits: Iterable[Coefficients], measure: Measure | None, floor: bool = False
    ) -> Message:
        """One round trip for `Answers.scores` on the held-out rows. `fits` is read twice."""
        used = np.flatnonzero(sum((fit.x != 0).reshape(len(fit.x), -1).any(1) for fit in fits))
        questions = {"scores": ([(fit.x[used], fit.intercept) for fit in fits], measure, floor)}
        request = Request(used, None, questions, len(self.weights) + fold)
        return self._workers.ask(Shard.answer, self._shards, request, added)["scores"]

    def summed(
        self, fold: int | None, function: Callable[..., T], merged: Callable[[T, T], T]
    ) -> T:
        """One round trip: function(rows) on what each shard holds out of a fold, or on all."""
        question = function, None if fold is None else len(self.weights) + fold
        combine = functools.partial(_merged, merged)
        return self._workers.ask(Shard.applied, self._shards, question, combine)[0]

    def held_out_rows(self) -> list[da.Array]:
        """For each fold, the numbers of the rows that it holds out. They stay on the workers."""
        blocks = self._division.blocks
        starts = np.cumsum([0, *blocks.lengths[:-1]]).tolist()
        inputs = [[block] for block in blocks.handles]
        held = self._workers.hold(_row_numbers, inputs, starts, self._division.held_out)
        lazy = [dask.delayed(rows, traverse=False) for rows in held]
        return [
            da.concatenate([da.from_delayed(rows[fold], (np.nan,), np.int64) for rows in lazy])
            for fold in range(len(self.weights))
        ]


@attrs.frozen(eq=False)
class _FoldRows:
    """Gives shards that are already coded the `load_rows` that the engine looks for."""

    built: Callable[[], Shards]
    columns: Indices | None
    classes: Classes

    def load_rows(
        self, y: None, loss: PointwiseLoss, name: str, **_: object
    ) -> tuple[ShardedRows, Classes]:
        return ShardedRows(self.built(), loss, self.columns), self.classes


def _merged(merged: Callable[[T, T], T], first: list[T], second: list[T]) -> list[T]:
    return [merged(*first, *second)] if first and second else first or second


def _error_rate(z: Array, coded: Array, weights: Array) -> float:
    wrong = (z > 0) != (coded > 0) if z.ndim == 1 else z.argmax(axis=1) != coded.argmax(axis=1)
    return float(weights[wrong].sum())


def _row_numbers(placed: Placed, start: int, parts: list[Part]) -> list[Indices]:
    assert placed.masks is not None
    return [start + np.repeat(placed.masks.kept, placed.masks.counts(part)) for part in parts]
