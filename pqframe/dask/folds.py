"""Dividing sharded rows into folds. The client sees only totals by fold and class."""

import functools
import hashlib
import itertools
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import attrs
import cloudpickle
import numpy as np
from dask import is_dask_collection
from numpy.typing import NDArray

from pqframe.dask.blocks import Blocks
from pqframe.dask.masks import Labelled, Listed, Masks, Part, shares_of
from pqframe.dask.shard import Placed, loaded_loss, located
from pqframe.errors import InputError
from pqframe.linalg.native import Array, Indices
from pqframe.problem import targets
from pqframe.problem.data import Coding
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.selection.folds import (
    check_count,
    checked_pair,
    lost_class,
    no_folds,
    row_cards,
    too_few_rows,
    unusable_folds,
)

# Each fold has a thread on the client, and some numbers for each row on the workers.
MOST_FOLDS = 100
# Without classes, rows are told apart by whether they alone would send the intercept to infinity.
_AT_FLOOR, _ORDINARY, _AT_CEILING = range(3)


@attrs.frozen
class ByLabel:
    """The blocks hold a fold label for each row."""


@attrs.frozen
class ByGroup:
    """The blocks hold a group for each row, and a group stays in one of `count` folds."""

    count: int
    #: Each group's fold. Without it, a hash of the group's name decides.
    folds: dict[Any, int] | None = None


class Division(NamedTuple):
    #: With their masks.
    blocks: Blocks
    training: list[Part]
    held_out: list[Part]
    #: Each fold's held-out share of the weight.
    weights: Array
    #: How many rows each fold trains on and holds out.
    sizes: Indices


@attrs.frozen(eq=False)
class Stratifier:
    """Finds a block's rows of positive weight, and the stratum of each."""

    loss: bytes
    coding: Coding

    @property
    def count(self) -> int:
        return _AT_CEILING + 1 if self.coding.classes is None else len(self.coding.classes)

    def rows(self, placed: Placed) -> tuple[Indices, Indices, Array]:
        """The rows, their strata and their shares."""
        loss, shares = loaded_loss(self.loss), shares_of(placed.block, self.coding)
        kept = np.flatnonzero(shares)
        y, strata = placed.block.y[kept], np.full(len(kept), _ORDINARY)
        if loss.labels:
            strata = np.searchsorted(self.coding.classes, y)
        elif loss.saturates and y.ndim == 1 and y.dtype.kind in "biuf":
            ends = loss.link(y.astype(np.float64))
            strata[ends == -np.inf], strata[ends == np.inf] = _AT_FLOOR, _AT_CEILING
        return kept, strata, shares[kept]


def labels_apart(folds: Any) -> tuple[Any, Any]:
    """The user's `folds` as a rule for `divide`, and any labels that must join the blocks."""
    if is_dask_collection(folds):
        return ByLabel(), folds
    if isinstance(folds, numbers.Integral) and not isinstance(folds, bool):
        check_count(int(folds))
        return int(folds), None
    if isinstance(folds, str) or not (hasattr(folds, "split") or isinstance(folds, Iterable)):
        raise unusable_folds(folds)
    if hasattr(folds, "split"):
        return folds, None
    listed = folds if hasattr(folds, "dtype") else list(folds)
    if len(listed) and not isinstance(next(iter(listed)), tuple | list | np.ndarray):
        return ByLabel(), np.asarray(listed)
    return listed, None


def splitter_pairs(rule: Any, rows: int, y: Any, **params: Any) -> Any:
    """The rule, or a splitter's pairs. It runs on the client, so it gets no columns of X."""
    if not hasattr(rule, "split"):
        return rule
    try:
        if any(map(is_dask_collection, params.values())):
            raise TypeError("its groups would have to be gathered")
        return list(rule.split(np.empty((rows, 0)), None if is_dask_collection(y) else y, **params))
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"{type(rule).__name__} cannot split rows that are on Dask workers: {error}. Give "
            "a number of folds, or a Dask array with a fold label for each row."
        ) from error


def divide(
    blocks: Blocks,
    rule: Any,
    loss: PointwiseLoss,
    coding: Coding,
    *,
    seed: int,
    balanced: bool,
    intercept: bool,
    keep_rare: bool = False,
) -> Division:
    """At most two round trips. `rule` is a count, ByLabel, ByGroup, or (train, test) pairs.

    With `keep_rare`, a fold that would hold out the whole of a class trains on it instead.
    """
    stratifier = Stratifier(cloudpickle.dumps(loss), coding)
    count, own, assign = _assignment(blocks, rule, stratifier, seed)
    if count > MOST_FOLDS:
        raise InputError(f"On Dask there can be at most {MOST_FOLDS} folds, and not {count:,}.")
    workers = blocks.workers
    masked = workers.hold(_masked, [[block] for block in blocks.handles], own, (stratifier, assign))
    training, held_out, weights, sizes = [], [], [], []
    for fold, (train, test) in enumerate(workers.ask(_totals, masked, (stratifier, count))):
        spared = np.empty(0, np.int64)
        if keep_rare and loss.labels and train.any():
            spared = np.flatnonzero(train[0] == 0)
            train[:, spared], test[:, spared] = test[:, spared], 0
        if not test.any():
            continue
        _check_training(train[0], fold, coding.classes, intercept)
        (trained, shares), (held, held_shares) = train, test
        ones = np.ones(len(shares))
        factors = ones / (len(shares) * shares if balanced else shares.sum())
        training.append(Part(fold, False, factors, spared))
        held_out.append(Part(fold, True, ones / held_shares.sum(), spared))
        weights.append(held_shares.sum())
        sizes.append((int(trained.sum()), int(held.sum())))
    if not training:
        raise no_folds()
    blocks = attrs.evolve(blocks, handles=masked)
    return Division(blocks, training, held_out, np.array(weights), np.array(sizes))


def _assignment(
    blocks: Blocks, rule: Any, stratifier: Stratifier, seed: int
) -> tuple[int, Sequence[object] | None, Callable[..., Labelled | Listed]]:
    """The number of folds, what each block must be told, and what makes its folds from that."""
    workers = blocks.workers
    if isinstance(rule, ByLabel):
        labels = workers.ask(_fold_labels, blocks.handles, stratifier, _joined_labels)
        return len(labels), None, functools.partial(_by_label, labels)
    if isinstance(rule, ByGroup):
        return rule.count, None, functools.partial(_by_group, rule, seed)
    if isinstance(rule, int):
        cards = np.array(workers.ask(_card_counts, blocks.handles, stratifier))
        if cards.sum() < rule:
            raise too_few_rows(rule, int(cards.sum()), blocks.shape[0])
        # One deal goes round the folds: stratum by stratum, and within each block by block.
        firsts = (np.cumsum(cards.T) - cards.T.ravel()).reshape(cards.T.shape).T
        return rule, list(firsts), functools.partial(_dealt, rule, seed)
    pairs = [checked_pair(pair, blocks.shape[0], number) for number, pair in enumerate(rule)]
    own = [
        [[rows[(start <= rows) & (rows < end)] - start for rows in pair] for pair in pairs]
        for start, end in itertools.pairwise(np.cumsum([0, *blocks.lengths]))
    ]
    return len(pairs), own, _listed


def _check_training(counts: Array, fold: int, classes: Any, intercept: bool) -> None:
    if not counts.any():
        raise InputError(f"Fold {fold} leaves no row of positive weight to train on.")
    if classes is not None:
        for label in classes[counts == 0].tolist():
            raise lost_class(fold, label)
    elif intercept and counts.sum() in (counts[_AT_FLOOR], counts[_AT_CEILING]):
        raise InputError(
            f"Fold {fold} has no event to train on: its counts are all zero, or its shares all "
            "alike. Events must be in distinct rows of two folds."
        )


def _masked(placed: Placed, own: object, shared: tuple[Stratifier, Any]) -> Placed:
    stratifier, assign = shared
    kept, strata, _ = stratifier.rows(placed)
    masks = Masks(kept, strata, assign(placed, kept, strata, own))
    return attrs.evolve(placed, labels=None, masks=masks)


def _totals(placed: Placed, question: tuple[Stratifier, int]) -> Array:
    """By fold; trained or held out; rows or shares; and stratum."""
    (stratifier, count), masks = question, placed.masks
    assert masks is not None
    shares = shares_of(placed.block, stratifier.coding)[masks.kept]
    total = functools.partial(np.bincount, masks.strata, minlength=stratifier.count)
    folds = map(masks.folds.counts, range(count))
    totals = [[[total(n), total(n * shares)] for n in sides] for sides in folds]
    return np.array(totals, dtype=np.float64)


def _fold_labels(placed: Placed, stratifier: Stratifier) -> NDArray[Any]:
    assert placed.labels is not None
    labels = placed.labels[stratifier.rows(placed)[0]]
    with located(placed.place):
        try:
            distinct = targets.find_classes(labels)
        except InputError as error:
            raise InputError("The labels in folds are missing or of mixed types.") from error
    return _few(distinct)


def _joined_labels(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    try:
        joined = targets.joined_classes(first, second)
    except InputError as error:
        raise InputError("The labels in folds are of mixed types.") from error
    return _few(joined)


def _few(labels: NDArray[Any]) -> NDArray[Any]:
    if len(labels) > MOST_FOLDS:
        raise InputError(f"On Dask there can be at most {MOST_FOLDS} folds, but there are more.")
    return labels


def _by_label(labels: NDArray[Any], placed: Placed, kept: Indices, *_: object) -> Labelled:
    assert placed.labels is not None
    return Labelled(np.searchsorted(labels, placed.labels[kept]))


def _by_group(rule: ByGroup, seed: int, placed: Placed, kept: Indices, *_: object) -> Labelled:
    def fold_of(group: object) -> int:
        if rule.folds is not None:
            return rule.folds[group]
        digest = hashlib.blake2b(f"{seed} {group}".encode(), digest_size=8)
        return int(digest.hexdigest(), 16) % rule.count

    assert placed.labels is not None
    groups, which = np.unique(placed.labels[kept], return_inverse=True)
    return Labelled(np.array(list(map(fold_of, groups.tolist())), np.int64)[which])


def _cards(placed: Placed, kept: Indices, strata: Indices) -> Indices:
    block = placed.block
    y = np.zeros(len(block.y))
    y[kept] = strata
    numeric = [a for a in (block.y, block.offset) if a is not None and a.dtype.kind in "biuf"]
    return row_cards([block.X, *(a.reshape(len(y), -1) for a in (y, *numeric))], kept)


def _card_counts(placed: Placed, stratifier: Stratifier) -> list[Indices]:
    kept, strata, _ = stratifier.rows(placed)
    cards = np.unique(_cards(placed, kept, strata))
    return [np.bincount(strata[cards], minlength=stratifier.count)]


def _dealt(
    count: int, seed: int, placed: Placed, kept: Indices, strata: Indices, firsts: Indices
) -> Labelled:
    leaders = _cards(placed, kept, strata)
    cards = np.random.default_rng([seed, placed.index]).permutation(np.unique(leaders))
    cards = cards[strata[cards].argsort(kind="stable")]
    own = strata[cards]
    folds = np.empty(len(kept), np.int64)
    folds[cards] = (firsts[own] + np.arange(len(cards)) - np.searchsorted(own, own)) % count
    return Labelled(folds[leaders])


def _listed(placed: Placed, kept: Indices, _: Indices, pairs: list[list[Indices]]) -> Listed:
    def among_kept(rows: Indices) -> Indices:
        return np.searchsorted(kept, rows[np.isin(rows, kept)])

    return Listed(len(kept), [(among_kept(train), among_kept(test)) for train, test in pairs])
