"""The subject of a fit whose rows are on the workers. The analysis sees only their sums."""

import copy
import functools
import numbers
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from pqframe.analysis.columns import ColumnSums
from pqframe.analysis.evidence import Evidence
from pqframe.analysis.folding import folds_of_groups, wanted_folds
from pqframe.analysis.measures import metric_named
from pqframe.analysis.request import Request
from pqframe.analysis.target import Target
from pqframe.dask.blocks import Blocks
from pqframe.dask.folds import ByGroup, ByLabel, splitter_pairs
from pqframe.dask.shard import Placed, located
from pqframe.dask.splits import ShardedSplits
from pqframe.errors import InputError
from pqframe.io.coding.policy import Decision
from pqframe.io.model.fitted import Model
from pqframe.io.model.sums import Ranking
from pqframe.io.schema import Schema
from pqframe.linalg.native import Array
from pqframe.problem.data import rows_under
from pqframe.problem.datafit import Datafit
from pqframe.problem.rows import RowsInMemory
from pqframe.selection.splits import Coefficients, Measure
from pqframe.solver.settings import non_negative
from pqframe.sources import require_pointwise

# Up to this many groups are counted, and shared out as in memory. More are hashed, which is as
# even for so many.
_MOST_GROUPS = 10_000


class _Facts(NamedTuple):
    #: None if no row has weight.
    target: Target | None
    #: The rows of each fold or group, unless there are too many.
    labels: Counter[Any] | None


@attrs.frozen(eq=False)
class ShardedSubject:
    blocks: Blocks
    schema: Schema
    decisions: Sequence[Decision]
    target: Target
    #: "fold" or "group", if the blocks' labels come from such a column.
    _role: str | None
    _labels: Counter[Any] | None

    @classmethod
    def of(
        cls,
        blocks: Blocks,
        schema: Schema,
        decisions: Sequence[Decision],
        categorical: bool = False,
        role: str | None = None,
    ) -> "ShardedSubject":
        """One round trip."""
        target, labels = blocks.workers.ask(_facts, blocks.handles, categorical, _merged_facts)
        if target is None:
            raise InputError("There is no row to learn from: none has a target and some weight.")
        return cls(blocks, schema, decisions, target, role, labels)

    def loss_for(self, loss: Datafit) -> Datafit:
        return self.blocks.suited(require_pointwise(loss))

    def divide(
        self, request: Request, loss: Datafit, options: Mapping[str, Any], measure: Measure | None
    ) -> "ShardedDivision":
        require_pointwise(loss)
        if metric_named(request.metric) == "auc":
            measure = _Misordered.of
        rule, decisions = self._rule(request)
        splits = ShardedSplits(self.blocks, rule, dict(options), measure, keep_rare=True)
        sums, lightest, heaviest = splits.summed(None, _columns, _merged_columns)
        return ShardedDivision(splits, decisions, lightest < heaviest, sums, self.target.rows)

    def _rule(self, request: Request) -> tuple[Any, list[Decision]]:
        role, labels = self._role, self._labels
        count = _MOST_GROUPS if labels is None else len(labels)
        wanted, decisions = wanted_folds(request.folds, self.target.rows, role, count)
        if self.blocks.has_folds:
            return ByLabel(), decisions
        if role is None:
            return splitter_pairs(wanted, self.blocks.shape[0], None), decisions
        if labels is None:
            text = f"Kept the rows of each of over {count:,} groups in one fold"
            return ByGroup(wanted), [attrs.evolve(decisions[0], text=text)]
        names, seed = sorted(labels), non_negative("seed", request.seed, numbers.Integral)
        folds = folds_of_groups(np.array([labels[name] for name in names]), wanted, seed)
        return ByGroup(wanted, dict(zip(names, folds.tolist(), strict=True))), decisions


@attrs.frozen(eq=False)
class ShardedDivision:
    splits: ShardedSplits
    decisions: Sequence[Decision]
    weighted: bool
    _sums: ColumnSums
    _rows: int

    def columns(self) -> ColumnSums:
        return self._sums

    def evidence(self, model: Model, fits: Sequence[Coefficients]) -> Callable[[], Evidence]:
        """It is measured at once, because the workers may be gone when it is asked for."""
        splits, null = self.splits, 0.0
        if np.any(model.intercept):
            solver = splits.solver(None, np.zeros(1, np.int64), regularizer="l1", intercept=True)
            null = solver.run(2 * solver.lam_max() + 1).intercept

        def of_fold(fold: int) -> Evidence:
            # In this unit the weights add up to the rows, so a confusion matrix does too.
            fit, weight = (fits[fold].x, fits[fold].intercept), splits.weights[fold] * self._rows
            measure = functools.partial(_evidence, model, fit, null, weight)
            return splits.summed(fold, measure, Evidence.merged)

        evidence = functools.reduce(Evidence.merged, splits.lockstep(of_fold, range(len(fits))))
        return functools.partial(copy.copy, evidence)


@attrs.frozen(eq=False)
class _Misordered:
    """1 - AUC, which is no mean over rows: shards add up their binned scores instead."""

    ranking: Ranking

    @classmethod
    def of(cls, z: Array, coded: Array, weights: Array) -> Any:
        return cls(Ranking.of(z, weights * (coded < 0), weights * (coded > 0)).binned())

    def __add__(self, other: "_Misordered") -> "_Misordered":
        return _Misordered(self.ranking.merged(other.ranking))

    def __float__(self) -> float:
        auc = self.ranking.auc
        return np.nan if auc is None else 1 - auc


def _facts(placed: Placed, categorical: bool) -> _Facts:
    block, labels = placed.block, Counter[Any]()
    y = block.y if block.weights is None else block.y[block.weights > 0]
    if placed.labels is not None:
        labels = Counter(placed.labels.tolist())
    with located(placed.place):
        return _Facts(Target.of(y, categorical) if len(y) else None, _few(labels))


def _merged_facts(first: _Facts, second: _Facts) -> _Facts:
    one, other, labels = first.target, second.target, None
    if first.labels is not None and second.labels is not None:
        labels = _few(first.labels + second.labels)
    if one and other and one.numeric != other.numeric:
        raise InputError("The labels in y are of mixed types: numbers and text.")
    return _Facts(one.merged(other) if one and other else one or other, labels)


def _few(labels: Counter[Any]) -> Counter[Any] | None:
    return labels if len(labels) <= _MOST_GROUPS else None


_Columns = tuple[ColumnSums, float, float]


def _columns(rows: RowsInMemory[Datafit]) -> _Columns:
    weights = rows.weights
    sums = ColumnSums.of(rows.design, rows.targets, weights)
    return sums, float(weights.min()), float(weights.max())


def _merged_columns(first: _Columns, second: _Columns) -> _Columns:
    return first[0].merged(second[0]), min(first[1], second[1]), max(first[2], second[2])


def _evidence(
    model: Model, fit: tuple[Array, Any], null: Any, weight: float, rows: RowsInMemory[Datafit]
) -> Evidence:
    """The rows' weights are shares of their fold, which is worth `weight`."""
    share = float(rows.weights.sum())
    arrays = rows.targets, rows.weights / share, None, rows.offset
    alone = rows_under(rows.loss, rows.design, *arrays)
    return Evidence.of(model, alone, rows.predictions(*fit), null, weight * share).compact()
