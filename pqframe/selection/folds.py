"""Dividing the rows into folds: by a seed, or as the user says."""

import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pqframe.errors import InputError
from pqframe.linalg.native import Indices
from pqframe.selection.copies import first_copies
from pqframe.selection.sample import Sample

# Copies of a row share a fold, as the row would with a weight in their place. More copies than
# this are a common value of discrete data, and holding them all out at once would bias the fit.
_MOST_COPIES = 5


class Fold(NamedTuple):
    """Row numbers, all of positive weight."""

    train: Indices
    test: Indices


def make_folds(folds: Any, sample: Sample, seed: int, *, keep_rare: bool = False) -> list[Fold]:
    """`folds` is a count, a label for each row, (train, test) pairs, or has `split(X, y)`.

    With `keep_rare`, a fold that would hold out the whole of a class trains on it instead.
    """
    pairs: Any
    if isinstance(folds, numbers.Integral) and not isinstance(folds, bool):
        pairs = _by_label(_dealt(int(folds), sample, seed), sample.rows)
    elif isinstance(folds, str) or not (hasattr(folds, "split") or isinstance(folds, Iterable)):
        raise unusable_folds(folds)
    elif hasattr(folds, "split"):
        pairs = folds.split(sample.X, sample.y)
    else:
        pairs = folds if type(folds) is np.ndarray else list(folds)
        if len(pairs) and not isinstance(pairs[0], tuple | list | np.ndarray):
            pairs = _by_label(_checked_labels(pairs, sample), sample.rows)

    made = []
    for number, pair in enumerate(pairs):
        pair = checked_pair(pair, sample.X.shape[0], number)
        fold = Fold(*(rows[sample.weights[rows] > 0] for rows in pair))
        if keep_rare and sample.codes is not None and len(fold.train):
            fold = _with_every_class(fold, sample.codes, len(sample.classes))
        if len(fold.test):
            _check_training(fold.train, sample, number)
            made.append(fold)
    if not made:
        raise no_folds()
    return made


def _with_every_class(fold: Fold, codes: Indices, count: int) -> Fold:
    unseen = np.bincount(codes[fold.train], minlength=count) == 0
    if not unseen.any():
        return fold
    moved = unseen[codes[fold.test]]
    return Fold(np.sort(np.concatenate((fold.train, fold.test[moved]))), fold.test[~moved])


def row_cards(blocks: list[Any], rows: Indices) -> Indices:
    """For each of these rows, the position in `rows` of the one whose fold it shares."""
    leaders = first_copies(blocks, rows)
    common = np.bincount(leaders)[leaders] > _MOST_COPIES
    leaders[common] = np.flatnonzero(common)
    return leaders


def _dealt(count: int, sample: Sample, seed: int) -> Indices:
    """A fold for each row of positive weight, dealt like cards: shuffled, then class by class."""
    check_count(count)
    leaders = row_cards(sample.blocks(), sample.rows)
    cards = np.unique(leaders)
    if len(cards) < count:
        raise too_few_rows(count, len(cards), sample.X.shape[0])
    cards = np.random.default_rng(seed).permutation(cards)

    def deal(kinds: NDArray[Any] | None) -> Indices:
        order = slice(None) if kinds is None else kinds[sample.rows[cards]].argsort(kind="stable")
        labels = np.empty(len(leaders), np.int64)
        labels[cards[order]] = np.arange(len(cards)) % count
        return labels[leaders]

    labels = deal(sample.codes)
    if sample.events is not None and len(np.unique(labels[sample.events[sample.rows]])) == 1:
        return deal(sample.events)  # one fold had drawn them all
    return labels


def _by_label(labels: Indices, rows: Indices) -> list[Fold]:
    return [
        Fold(rows[labels != label], rows[labels == label])
        for label in np.flatnonzero(np.bincount(labels))
    ]


def _checked_labels(labels: list[Any] | NDArray[Any], sample: Sample) -> Indices:
    """Those of the rows of positive weight, as numbers."""
    if len(labels) != sample.X.shape[0]:
        raise InputError(f"folds has {len(labels)} labels, but X has {sample.X.shape[0]} rows.")
    try:
        whole = isinstance(labels, np.ndarray) and labels.dtype.kind in "biuU"
        if not whole and any(labels[i] is None or labels[i] != labels[i] for i in sample.rows):
            raise TypeError("a label is missing")
        return np.unique(np.asarray(labels)[sample.rows], return_inverse=True)[1]
    except (TypeError, ValueError) as error:
        raise InputError(f"The labels in folds are missing or of mixed types: {error}") from error


def checked_pair(pair: Any, count: int, number: int) -> Fold:
    """The user's training and held-out rows, of `count` in all, as row numbers."""
    if not hasattr(pair, "__len__") or len(pair) != 2:
        raise InputError(f"Fold {number} must be a pair: training rows and held-out rows.")
    return Fold(*(_checked_rows(rows, count, number) for rows in pair))


def _checked_rows(given: Any, count: int, number: int) -> Indices:
    rows = np.asarray(given)
    if rows.dtype == bool and rows.shape == (count,):
        rows = np.flatnonzero(rows)
    if rows.ndim != 1 or (
        len(rows) and not (rows.dtype.kind in "iu" and 0 <= rows.min() <= rows.max() < count)
    ):
        raise InputError(f"Fold {number} must give row numbers from 0 to {count - 1}, or masks.")
    return rows.astype(np.int64, copy=False)


def _check_training(train: Indices, sample: Sample, number: int) -> None:
    if not len(train):
        raise InputError(f"Fold {number} leaves no row of positive weight to train on.")
    if sample.events is not None and not sample.events[train].any():
        raise InputError(
            f"Fold {number} has no event to train on: its rows are all censored, or their counts "
            f"are all zero. Events must be in distinct rows of two folds, and this data has "
            f"{np.count_nonzero(sample.events)} in all."
        )
    if sample.codes is not None:
        counts = np.bincount(sample.codes[train], minlength=len(sample.classes))
        for label in sample.classes[counts == 0].tolist():
            raise lost_class(number, label)


def check_count(count: int) -> None:
    if count < 2:
        raise InputError(f"folds must be at least 2, but is {count}.")


def unusable_folds(folds: object) -> InputError:
    return InputError(
        f"folds must be a count, a label for each row or (train, test) pairs, not {folds!r}."
    )


def no_folds() -> InputError:
    return InputError("No fold holds out a row of positive weight.")


def too_few_rows(count: int, distinct: int, rows: int) -> InputError:
    return InputError(
        f"Cannot make {count} folds: the distinct rows of positive weight number {distinct} "
        f"(n_samples={rows})."
    )


def lost_class(number: int, label: object) -> InputError:
    return InputError(
        f"Fold {number} holds out every row of the class {label!r}, so it cannot be learnt there. "
        "A class needs distinct rows in two folds: drop it, merge it with another, or give other "
        "folds."
    )
