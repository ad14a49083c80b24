"""From the user's arrays to checked rows.

Data may come in several blocks, so there are three steps: a `Census` of each `Block`, one `Coding`
from their sum, and then each block's rows under that coding.
"""

from typing import Any

import attrs
import numpy as np

from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError
from pqframe.linalg.design import Design
from pqframe.linalg.matrices import Matrix, as_operand, is_operator
from pqframe.linalg.matrix_free import MatrixFree
from pqframe.linalg.native import Array
from pqframe.linalg.operator import Operator
from pqframe.problem import targets
from pqframe.problem.composite import Labels
from pqframe.problem.coupled import CoupledRows
from pqframe.problem.datafit import Datafit, Targets
from pqframe.problem.domain import TargetError
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.problem.rows import LocalRows, Rows, RowsInMemory
from pqframe.problem.tasks import TaskRows


@attrs.frozen(eq=False)
class Census:
    """The labels and the weight of some rows. Adding two gives the census of both."""

    #: The distinct labels, sorted, or None for a loss without classes.
    labels: Any
    #: The unit of the totals, which keeps them from overflowing.
    heaviest: float
    total: float
    #: The total of each label, if classes are to be weighted.
    by_label: Array | None

    def __add__(self, other: "Census") -> "Census":
        labels = self.labels
        if labels is not None:
            labels = targets.joined_classes(labels, other.labels)
        heaviest, total = max(self.heaviest, other.heaviest), 0.0
        by_label = None if self.by_label is None else np.zeros(len(labels))
        for part in (self, other):
            if part.heaviest:
                unit = part.heaviest / heaviest
                total += unit * part.total
                if by_label is not None and part.by_label is not None:
                    by_label[np.searchsorted(labels, part.labels)] += unit * part.by_label
        return Census(labels, heaviest, total, by_label)


@attrs.frozen(eq=False)
class Coding:
    """A row's share is its weight / census.heaviest * factor, which may have an entry per label."""

    census: Census
    factor: Array
    #: The labels that keep some weight.
    classes: Any

    @classmethod
    def of(cls, census: Census, loss: Datafit, name: str, class_weight: Any) -> "Coding":
        classes, total = census.labels, census.total
        factor = np.ones(())
        if census.by_label is not None and total:
            factors = targets.class_factors(class_weight, classes, census.by_label)
            factor = factors / (factors.max() or 1)
            shares = factor * census.by_label
            classes, total = classes[shares > 0], shares.sum()
        if not total:
            raise InputError("Every row has weight zero.")
        if loss.labels:
            targets.check_classes(loss, name, classes)
        return cls(census, factor / total, classes)


@attrs.frozen(eq=False)
class Block:
    """At least one row as the user gave it, with shapes and weights checked."""

    X: Matrix
    y: Any
    weights: Array | None
    offset: Any

    @classmethod
    def checked(
        cls, X: Matrix, y: Any, sample_weight: Any, offset: Any, columns: bool = False
    ) -> "Block":
        """With `columns`, y may have several."""
        if np.ma.is_masked(y):
            raise InputError("y has masked entries. Fill them in or drop their rows.")
        y = np.asarray(y)
        if not (columns and y.ndim == 2 and y.shape[1] > 1 and len(y) == X.shape[0]):
            y = targets.one_per_row(y, X.shape[0], "y")
        weights = None if sample_weight is None else targets.checked_weights(sample_weight, len(y))
        return cls(X, y, weights, offset)

    def census(self, has_labels: bool, by_label: bool) -> Census:
        y, weights = self.y, self.weights
        heaviest, total = 1.0, float(len(y))
        if weights is not None:
            heaviest = float(weights.max())
            weights = weights / (heaviest or 1)
            total = float(weights.sum())
        if by_label:
            labels = targets.find_classes(y)
            totals = np.bincount(np.searchsorted(labels, y), weights).astype(np.float64)
            return Census(labels, heaviest, total, totals)
        if not has_labels:
            return Census(None, heaviest, total, None)
        labels = targets.find_classes(y if weights is None else y[weights > 0])
        return Census(labels, heaviest, total, None)

    def shares(self, coding: Coding) -> Array:
        """Each row's weight over that of all blocks together. Some may be zero."""
        factor = coding.factor
        if factor.ndim:
            factor = factor[np.searchsorted(coding.census.labels, self.y)]
        if self.weights is None:
            return np.full(len(self.y), factor)
        return self.weights / coding.census.heaviest * factor

    def rows(
        self, loss: Datafit, coding: Coding, threads: int, exact_moments: bool = False
    ) -> RowsInMemory[Datafit] | None:
        """The rows whose weight is not zero, if there are any."""
        y, count, weights, own = self.y, len(self.y), self.shares(coding), self.weights
        design = operator_of(self.X, threads, exact_moments)
        if coding.factor.ndim:
            own = weights * (coding.census.heaviest * coding.census.total)
        kept = None
        if own is not None and not weights.all():
            kept = np.flatnonzero(weights)
            if not len(kept):
                return None
            design, y, weights, own = design.rows(kept), y[kept], weights[kept], own[kept]
        try:
            coded, offset = targets.coded(loss, y, coding.classes), self.offset
        except TargetError as error:
            raise (error if kept is None else error.at(kept[error.row])) from None
        if offset is not None:
            offset = targets.checked_offset(offset, (count, *targets.output_shape(loss, coded)))
            offset = offset if kept is None else offset[kept]
        return rows_under(loss, design, coded, weights, own, offset)


def operator_of(X: Matrix, threads: int, exact_moments: bool = False) -> Operator:
    return MatrixFree.of(X, threads, exact_moments) if is_operator(X) else Design.of(X, threads)


def rows_under(
    loss: Datafit,
    design: Operator,
    coded: Array,
    shares: Array,
    weights: Array | None,
    offset: Array | None,
) -> RowsInMemory[Datafit]:
    """The kind of rows that suits the loss. The `shares` are the weights over their sum."""
    if isinstance(loss, PointwiseLoss):
        if coded.ndim == 1 or loss.labels:
            return LocalRows(design, loss, coded, shares, offset)
        repeated = np.repeat(shares, coded.shape[1])
        return TaskRows(design, loss, coded, shares, offset, entry_weights=repeated)
    offers = LossCapabilities.of(loss, warn=False)
    prepared = prepared_targets(loss, offers, coded, weights)
    return CoupledRows(
        design,
        loss,
        coded,
        shares,
        offset,
        offers=offers,
        prepared=prepared,
        floor=float(offers.lower_bound(prepared)) if offers.lower_bound else None,
        outputs=targets.output_shape(loss, coded),
    )


def prepared_targets(
    loss: Datafit, offers: LossCapabilities, coded: Array, weights: Array | None
) -> Targets:
    """What the datafit's methods get as y."""
    if weights is None or (weights == 1).all():
        if offers.prepare or not offers.prepare_weighted:
            return loss.prepare(coded)
        weights = np.ones(len(coded))
    if not offers.prepare_weighted:
        raise InputError(
            f"{type(loss).__name__} takes no weights but 0 and 1, because it does not define "
            "prepare_weighted(y, weights)."
        )
    return offers.prepare_weighted(coded, weights.copy())


def check_request(
    shape: tuple[int, int], has_targets: bool, loss: Datafit, name: str, class_weight: Any
) -> None:
    """What can be refused without looking at any row."""
    if 0 in shape:
        raise InputError(f"X has shape {shape}, but needs at least one row and one column.")
    if not has_targets:
        raise InputError(f"The loss {name!r} needs targets y.")
    if class_weight is not None and not loss.labels:
        raise InputError(f"class_weight needs a loss with classes, and {name!r} has none.")


def load_rows(
    X: Any,
    y: Any,
    loss: Datafit,
    name: str,
    *,
    sample_weight: Any,
    class_weight: Any,
    offset: Any,
    threads: int,
    exact_moments: bool = False,
) -> tuple[Rows, Labels | None]:
    """The rows, and the classes if the loss has any. Rows of weight zero are left out."""
    X = as_operand(X)
    check_request(X.shape, y is not None, loss, name, class_weight)
    block = Block.checked(X, y, sample_weight, offset, targets.takes_columns(loss))
    census = block.census(bool(loss.labels), class_weight is not None)
    coding = Coding.of(census, loss, name, class_weight)
    rows = block.rows(loss, coding, threads, exact_moments)
    assert rows is not None  # the coding found some weight
    return rows, coding.classes
