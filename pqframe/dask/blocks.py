"""Checked blocks of rows on the workers, and the way from them to what the engine solves on."""

import attrs
import cloudpickle
import numpy as np
from numpy.typing import NDArray

from pqframe.contracts.losses import LossCapabilities
from pqframe.dask.exchange import Handle, Workers
from pqframe.dask.masks import Part
from pqframe.dask.rows import ShardedRows, Shards
from pqframe.dask.shard import Placed, Recipe, Shard, located
from pqframe.errors import PluginError
from pqframe.problem.data import Census, Coding, check_request
from pqframe.problem.datafit import Datafit
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.problem.targets import one_per_row, takes_columns, too_many_classes

# More labels than a loss for two classes could be meant to see, whatever their weights.
_MOST_LABELS = 10_000
# A loss that adapts to its targets sees this many of their different values.
_MOST_TARGETS = 4096
# 2^64 over the golden ratio. A product with it spreads similar bit patterns far apart.
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)

Classes = NDArray[np.generic] | None


@attrs.frozen(eq=False)
class Blocks:
    """A `Placed` for each run of rows that is not empty."""

    workers: Workers
    handles: list[Handle]
    lengths: list[int]
    width: int
    #: Whether the blocks' labels say which fold holds each row out.
    has_folds: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return sum(self.lengths), self.width

    def suited(self, loss: PointwiseLoss) -> Datafit:
        """`loss.for_targets`, which sees y's different values or, of many, a fair sample."""
        if for_targets := LossCapabilities.of(loss, warn=False).for_targets:
            return for_targets(self.workers.ask(_own_targets, self.handles, None, _joined_targets))
        return loss

    def coding(self, loss: PointwiseLoss, name: str, class_weight: object) -> Coding:
        """One round trip."""
        check_request(self.shape, True, loss, name, class_weight)
        question = loss.labels, name, class_weight is not None, takes_columns(loss)
        census = self.workers.ask(_census, self.handles, question)
        return Coding.of(census, loss, name, class_weight)

    def shards(
        self, loss: PointwiseLoss, name: str, coding: Coding, threads: int, *parts: Part
    ) -> list[Handle]:
        try:
            recipe = Recipe(cloudpickle.dumps(loss), coding, threads, parts)
        except Exception as error:
            message = f"The loss {name!r} cannot be sent to Dask workers: {error}"
            raise PluginError(message) from error
        return self.workers.hold(_shard, [[block] for block in self.handles], None, recipe)

    def load_rows(
        self,
        y: None,
        loss: PointwiseLoss,
        name: str,
        *,
        threads: int,
        class_weight: object,
        **in_the_blocks: None,
    ) -> tuple[ShardedRows, Classes]:
        """Called by the engine. Two round trips."""
        coding = self.coding(loss, name, class_weight)
        shards = self.shards(loss, name, coding, threads)
        return ShardedRows(Shards.built(self.workers, shards), loss), coding.classes


def _own_targets(placed: Placed, _: None) -> NDArray[np.generic]:
    y = placed.block.y
    if y.dtype.kind == "O" and all(isinstance(value, int | float) for value in y.flat):
        y = y.astype(np.float64)
    return _sampled(y) if y.dtype.kind in "biuf" else np.empty(0, str)


def _joined_targets(first: NDArray[np.generic], second: NDArray[np.generic]) -> NDArray[np.generic]:
    labels = [part for part in (first, second) if part.dtype.kind == "U"]
    return labels[0] if labels else _sampled(np.concatenate((first, second)))


def _sampled(numbers: NDArray[np.generic]) -> NDArray[np.generic]:
    distinct = np.unique(numbers)
    bits = distinct.astype(np.float64).view(np.uint64)
    ranks = (bits ^ (bits >> np.uint64(32))) * _SCRAMBLER
    return np.sort(distinct[np.argsort(ranks)[:_MOST_TARGETS]])


def _census(placed: Placed, question: tuple[str | None, str, bool, bool]) -> Census:
    labels, name, by_label, columns = question
    with located(placed.place):
        if not columns:
            one_per_row(placed.block.y, len(placed.block.y), "y")
        census = placed.block.census(labels is not None, by_label)
        if labels == "binary" and len(census.labels) > _MOST_LABELS:
            raise too_many_classes(name, len(census.labels))  # rather than send them all
    return census


def _shard(placed: Placed, _: None, recipe: Recipe) -> Shard:
    return Shard(placed, recipe)
