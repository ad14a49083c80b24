"""The subject of a fit whose rows are in this process. No other file of the analysis sees a row."""

import functools
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from pqframe import registry
from pqframe.analysis.columns import ColumnSums
from pqframe.analysis.evidence import Evidence
from pqframe.analysis.folding import folds_of_groups, wanted_folds
from pqframe.analysis.request import Request
from pqframe.analysis.target import Target
from pqframe.errors import InputError
from pqframe.io.coding.policy import Decision
from pqframe.io.dataset import Dataset, partition
from pqframe.io.model.fitted import Model
from pqframe.io.schema import Schema
from pqframe.io.shapes import check_shapes
from pqframe.linalg.matrices import as_operand, in_order
from pqframe.linalg.native import Array
from pqframe.problem.data import check_request
from pqframe.problem.datafit import Datafit
from pqframe.problem.rows import RowsInMemory
from pqframe.selection.folds import make_folds
from pqframe.selection.sample import DatafitSample
from pqframe.selection.splits import Coefficients, LocalSplits, Measure
from pqframe.solver.prepare import prepare
from pqframe.solver.settings import non_negative

_NO_COLUMNS = np.empty(0, np.int64)


@attrs.frozen(eq=False)
class LocalSubject:
    data: Dataset
    decisions: Sequence[Decision]
    target: Target

    @classmethod
    def of(
        cls, data: Dataset, decisions: Sequence[Decision], categorical: bool = False
    ) -> "LocalSubject":
        assert data.y is not None
        y = data.y if data.sample_weight is None else data.y[data.sample_weight > 0]
        if not len(y):
            raise InputError("There is no row to learn from: none has a target and some weight.")
        notes = [Decision("note", (), note) for note in data.notes]
        return cls(data, [*notes, *decisions], Target.of(y, categorical))

    @property
    def schema(self) -> Schema:
        return self.data.schema

    def loss_for(self, loss: Datafit) -> Datafit:
        return loss.for_targets(np.asarray(self.data.y))

    def divide(
        self, request: Request, loss: Datafit, options: Mapping[str, Any], measure: Measure | None
    ) -> "LocalDivision":
        data, X = self.data, in_order(as_operand(self.data.X))
        name = registry.describe("loss", options["loss"])
        check_request(X.shape, True, loss, name, options.get("class_weight"))
        has_names = data.schema.target is not None
        notes = check_shapes(data, loss, name) if has_names else []
        per_row = {"sample_weight": data.sample_weight, "offset": data.offset, "threads": 1}
        sample = DatafitSample(X, data.y, loss, {**options, **per_row})
        seed = non_negative("seed", request.seed, numbers.Integral)
        wanted, decisions = self._folds(request.folds, seed)
        decisions += [Decision("note", (), note) for note in notes]
        folds = make_folds(wanted, sample, seed, keep_rare=True)
        splits = LocalSplits(sample, folds, measure, options.get("threads"))
        return LocalDivision(splits, decisions, sample)

    def _folds(self, asked: Any, seed: int) -> tuple[Any, list[Decision]]:
        labels, groups = (partition(self.data, role) for role in ("fold", "group"))
        if labels is not None and groups is not None:
            raise InputError("Give --fold-column or --group-column, not both.")
        if labels is not None:
            return labels, wanted_folds(asked, self.target.rows, "fold", len(np.unique(labels)))[1]
        if groups is None:
            return wanted_folds(asked, self.target.rows, None, 0)
        _, codes, sizes = np.unique(groups, return_inverse=True, return_counts=True)
        count, decisions = wanted_folds(asked, self.target.rows, "group", len(sizes))
        return folds_of_groups(sizes, count, seed)[codes], decisions


@attrs.frozen(eq=False)
class LocalDivision:
    splits: LocalSplits
    decisions: Sequence[Decision]
    _sample: DatafitSample

    @property
    def weighted(self) -> bool:
        return bool(np.ptp(self._sample.weights[self._sample.rows]))

    def columns(self) -> ColumnSums:
        return ColumnSums.of(self._sample.design, self._sample.coded, self._sample.weights)

    def evidence(self, model: Model, fits: Sequence[Coefficients]) -> Callable[[], Evidence]:
        sample, parts = self._sample, []
        # In this unit the weights add up to the rows, so a confusion matrix does too.
        weights = self.splits.weights * len(sample.rows) / sample.weights.sum()
        for fold, fit in enumerate(fits):
            rows = self.splits.held_out(fold)
            z = rows.predictions(fit.x, fit.intercept)
            parts.append((rows.restrict(_NO_COLUMNS), z, float(weights[fold])))
        null: dict[str, Any] | None = None
        if np.any(model.intercept):
            offset = sample.options["offset"]
            null = {"y": sample.y.copy(), "loss": sample.loss, "sample_weight": sample.weights}
            null["offset"] = None if offset is None else np.array(offset)
        return functools.partial(_evidence, model, parts, null)


def _evidence(
    model: Model,
    parts: list[tuple[RowsInMemory[Datafit], Array, float]],
    null: dict[str, Any] | None,
) -> Evidence:
    """`null` has the arguments that fit an intercept alone."""
    intercept = 0.0
    if null is not None:
        intercept = prepare(np.zeros((len(null["y"]), 1)), **null).run(1.0).intercept
    each = (Evidence.of(model, rows, z, intercept, weight) for rows, z, weight in parts)
    return functools.reduce(Evidence.merged, each)
