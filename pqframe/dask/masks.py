"""Folds on a shard: which rows each one uses, and those rows without a copy of X."""

import attrs
import numpy as np
from numpy.typing import NDArray

from pqframe.linalg.native import Array, Indices
from pqframe.linalg.operator import Operator
from pqframe.problem.data import Block, Coding, rows_under
from pqframe.problem.datafit import Datafit
from pqframe.problem.rows import RowsInMemory, RowState

Counts = NDArray[np.bool_] | Indices
_Rows = RowsInMemory[Datafit]


@attrs.frozen(eq=False)
class Labelled:
    """Each row is held out by one fold, and trains the others."""

    folds: Indices

    def counts(self, fold: int) -> tuple[Counts, Counts]:
        """How often each row is trained on, and how often it is held out."""
        return self.folds != fold, self.folds == fold


@attrs.frozen(eq=False)
class Listed:
    """Each fold names its training rows and its held-out rows, as it likes."""

    size: int
    pairs: list[tuple[Indices, Indices]]

    def counts(self, fold: int) -> tuple[Counts, Counts]:
        train, test = (np.bincount(rows, minlength=self.size) for rows in self.pairs[fold])
        return train, test


@attrs.frozen(eq=False)
class Part:
    """The training rows of a fold, or those that it holds out."""

    fold: int
    held_out: bool
    #: For each stratum, what makes the rows' shares of the whole into shares of this part.
    factors: Array
    #: The strata that this fold trains on although it was to hold them out.
    spared: Indices


@attrs.frozen(eq=False)
class Masks:
    """The folds of one block."""

    #: The block's rows of positive weight. All else here is about those alone.
    kept: Indices
    #: Each row's class, or what stands in for one.
    strata: Indices
    folds: Labelled | Listed

    def counts(self, part: Part) -> Counts:
        train, test = self.folds.counts(part.fold)
        if len(part.spared):
            moved = np.isin(self.strata, part.spared)
            train, test = train + test * moved, test * ~moved
        return test if part.held_out else train

    def applied(self, whole: _Rows, part: Part) -> _Rows | None:
        """The part's rows, if any are here."""
        counts = self.counts(part)
        if not len(chosen := np.flatnonzero(counts)):
            return None
        shares = whole.weights[chosen] * counts[chosen] * part.factors[self.strata[chosen]]
        offset = None if whole.offset is None else whole.offset[chosen]
        design = MaskedOperator(whole.design, chosen)
        return rows_under(whole.loss, design, whole.targets[chosen], shares, None, offset)


def shares_of(block: Block, coding: Coding) -> Array:
    """Each row's share of the whole weight. `Block.rows` leaves out the rows where it is zero."""
    factor, own = coding.factor, block.weights
    if factor.ndim:
        factor = factor[np.searchsorted(coding.census.labels, block.y)]
    return np.full(len(block.y), factor) if own is None else own / coding.census.heaviest * factor


class MaskedOperator:
    """Some rows of an `Operator`. Products run over all its rows, and the others count as zero."""

    def __init__(self, whole: Operator, chosen: Indices) -> None:
        self.whole, self._chosen = whole, chosen
        self.shape, self.threads = (len(chosen), whole.shape[1]), whole.threads

    @property
    def entries(self) -> int:
        return self.whole.entries

    @property
    def sparse(self) -> bool:
        return self.whole.sparse

    def spread(self, values: Array) -> Array:
        """A value for each row of the whole."""
        spread = np.zeros((self.whole.shape[0], *values.shape[1:]))
        spread[self._chosen] = values
        return spread

    def matvec(self, w: Array, intercept: float | Array = 0.0) -> Array:
        return self.whole.matvec(w, intercept)[self._chosen]

    def rmatvec(self, r: Array) -> Array:
        return self.whole.rmatvec(self.spread(r))

    def moments(self, weights: Array) -> tuple[Array, Array]:
        return self.whole.moments(self.spread(weights))

    rough_moments = moments

    def extremes(self, which: Indices) -> tuple[Array, Array]:
        return self.whole.columns(which).rows(self._chosen).extremes(np.arange(len(which)))

    def block(self, first: int, last: int) -> Array:
        return self.whole.block(first, last)[:, self._chosen]

    def columns(self, which: Indices) -> "MaskedOperator":
        return MaskedOperator(self.whole.columns(which), self._chosen)

    def rows(self, which: Indices) -> Operator:
        return self.whole.rows(self._chosen[which])

    def rescaled(self, shift: Array, factor: Array) -> Operator:
        return self.whole.rows(self._chosen).rescaled(shift, factor)


def unmasked(rows: _Rows, state: RowState) -> tuple[_Rows, RowState]:
    """For a Gram matrix, whose kernels read the stored matrix: masked rows weigh nothing."""
    if not isinstance(design := rows.design, MaskedOperator):
        return rows, state
    arrays = rows.targets, rows.weights, state.z, rows.curvature(state)
    targets, weights, z, curvature = map(design.spread, arrays)
    whole = rows_under(rows.loss, design.whole, targets, weights, None, None)
    return whole, RowState(z, None, curvature)
