"""How many folds a fit has, and which one each group of rows is in."""

import heapq
import numbers
from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.io.coding.policy import Decision
from pqframe.io.text import counted
from pqframe.linalg.native import Indices

# Unless the user gives a count, or the folds themselves.
_FOLDS = 5


def wanted_folds(asked: Any, rows: int, role: str | None, count: int) -> tuple[Any, list[Decision]]:
    """The folds or their number. A column with the `role` "fold" or "group" has `count` values."""
    if role is None:
        return min(_FOLDS, max(rows, 2)) if asked is None else asked, []
    if role == "fold" and asked is not None:
        raise InputError("Give --fold-column or --folds, not both.")
    if count < 2:
        raise InputError(f"The column of --{role}-column has one value, and needs at least two.")
    if role == "fold":
        text = f"Took the {count} folds from their column"
        return count, [Decision("folds", (), text, "--fold-column")]
    wanted = min(_FOLDS, count) if asked is None else asked
    if not (isinstance(wanted, numbers.Integral) and 2 <= int(wanted) <= count):
        raise InputError(f"With {counted(count, 'group')}, --folds must be from 2 to {count}.")
    text = f"Kept the rows of each of {count:,} groups in one fold"
    return int(wanted), [Decision("folds", (), text, "--group-column")]


def folds_of_groups(sizes: Indices, count: int, seed: int) -> Indices:
    """From the largest group down, each goes to the fold with fewest rows."""
    order = np.random.default_rng(seed).permutation(len(sizes))
    folds, emptiest = np.empty(len(sizes), np.int64), [(0, fold) for fold in range(count)]
    for group in order[np.argsort(-sizes[order], kind="stable")].tolist():
        size, folds[group] = emptiest[0]
        heapq.heapreplace(emptiest, (size + int(sizes[group]), emptiest[0][1]))
    return folds
