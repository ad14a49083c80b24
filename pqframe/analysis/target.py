"""What the target is like, and the loss that suits it."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from pqframe import registry
from pqframe.errors import InputError
from pqframe.io.coding.policy import Decision
from pqframe.io.model.response import recognise
from pqframe.io.schema import Schema
from pqframe.io.text import as_text, counted, listing, names_in, quoted
from pqframe.problem.datafit import Datafit
from pqframe.problem.targets import find_classes

# Numbers with more different values than this are not counted one by one, nor taken for classes.
_MOST_CODES = 10
# Enough rows to see that numbers have more values than that, without sorting them all.
_GLANCE = 200
# Counts start near zero. Whole numbers that do not are prices, years and the like.
_HIGHEST_LEAST_COUNT = 2


@attrs.frozen(kw_only=True)
class Target:
    """That of some rows. It merges with that of others."""

    rows: int
    columns: int
    #: The rows with each label, or with each number if there are few.
    counts: Mapping[Any, int] | None
    #: False for text, and for whatever the user calls categories.
    numeric: bool
    low: float = np.nan
    high: float = np.nan
    whole: bool = False
    #: The first column could be times, and the second says whether an event was seen.
    survival: bool = False

    @classmethod
    def of(cls, y: np.ndarray, categorical: bool = False) -> "Target":
        if categorical or y.dtype.kind not in "iuf":
            if y.ndim > 1:
                raise InputError("A target of several columns must hold numbers.")
            return cls(rows=len(y), columns=1, counts=_counts(y), numeric=False)
        is_few = y.ndim == 1 and all(len(np.unique(v)) <= _MOST_CODES for v in (y[:_GLANCE], y))
        has_events = y.ndim == 2 and y.shape[1] in (2, 3) and np.isin(y[:, 1], (0, 1)).all()
        return cls(
            rows=len(y),
            columns=y[0].size,
            counts=_counts(y) if is_few else None,
            numeric=True,
            low=float(y.min()),
            high=float(y.max()),
            whole=bool((y == np.floor(y)).all()),
            survival=bool(has_events and y[:, 0].min() >= 0 and y[:, 0].max() > 1),
        )

    def merged(self, other: "Target") -> "Target":
        counts = None
        if self.counts is not None and other.counts is not None:
            counts = dict(sorted((Counter(self.counts) + Counter(other.counts)).items()))
        return attrs.evolve(
            self,
            rows=self.rows + other.rows,
            counts=None if self.numeric and len(counts or ()) > _MOST_CODES else counts,
            low=min(self.low, other.low),
            high=max(self.high, other.high),
            whole=self.whole and other.whole,
            survival=self.survival and other.survival,
        )

    @property
    def labels(self) -> list[str]:
        return [as_text(label) for label in self.counts or ()]


def _counts(y: np.ndarray) -> dict[Any, int]:
    labels = find_classes(y)
    return dict(zip(labels.tolist(), np.bincount(np.searchsorted(labels, y)).tolist(), strict=True))


def title_of(schema: Schema) -> str:
    """The target, as a sentence names it."""
    return listing(names_in(schema.target)) or "the target"


def choose_loss(target: Target, schema: Schema, asked: Any) -> tuple[Any, list[Decision]]:
    """The loss, as a spec or as the user's own object."""
    title, names = title_of(schema), names_in(schema.target)
    if target.counts is not None and len(target.counts) == 1:
        raise InputError(
            f"There is nothing to predict: {title} is {listing(target.labels)} in every row."
        )
    if asked is not None:
        _check_suits(target, schema, asked)
        return asked, []
    spec, reason = _usual(target, schema)
    _check_suits(target, schema, spec)
    decisions = [Decision("loss", names, f"Used the {spec} loss, as {title} {reason}", "--loss")]
    if spec == "gaussian" and (others := _alternatives(target)):
        decisions.append(Decision("suggestion", names, f"{others} may suit it better", "--loss"))
    return spec, decisions


def _usual(target: Target, schema: Schema) -> tuple[str, str]:
    if target.survival:
        return "cox", "look like a time and an event"
    if target.columns > 1:
        return "gaussian", "are numbers"
    if schema.exposure_column and target.numeric:
        return "poisson", "has an exposure"
    if len(target.labels) == 2:
        return "logistic", f"has two values: {listing(target.labels)}"
    if target.numeric:
        return "gaussian", "is a number"
    if 2 * len(target.labels) > max(target.rows, 2 * _MOST_CODES):
        raise InputError(
            f"There are {len(target.labels):,} different labels of {title_of(schema)} in "
            f"{counted(target.rows, 'row')}, such as {listing(target.labels[:3])}. That is too "
            "many to learn: name another column with --target, or group the labels."
        )
    return "multinomial", f"has {len(target.labels):,} labels"


def _alternatives(target: Target) -> str | None:
    if target.columns > 1 or not target.whole:
        return None
    could_count = 0 <= target.low <= _HIGHEST_LEAST_COUNT
    if target.counts is not None:
        ending = ", and if counts, poisson" if could_count else ""
        return f"If its {len(target.counts)} values are classes, multinomial{ending}"
    return "If it holds counts, the poisson loss" if could_count else None


def _check_suits(target: Target, schema: Schema, spec: Any) -> None:
    loss, name = registry.create("loss", spec), quoted(registry.describe("loss", spec))
    if not isinstance(loss, Datafit):
        raise InputError(
            f"fit predicts a target from X w + b, and the loss {name} is not a function of that "
            "(a pqframe.Datafit). Use solve, path or cross-validation for it."
        )
    if not (loss.labels or target.numeric or all(isinstance(v, bool) for v in target.counts or ())):
        raise InputError(
            f"The loss {name} needs numbers, but {title_of(schema)} holds labels such as "
            f"{listing(target.labels[:2])}. Leave out --loss to have it chosen."
        )
    if schema.exposure_column and (loss.labels or recognise(loss, "regression", 1) != "exp"):
        raise InputError(
            f"--exposure-column needs a loss with a log link, such as poisson, and {name} has none."
        )


def rare_classes(target: Target, folds: int) -> list[Decision]:
    """For a loss that classifies."""
    counts = target.counts or {}
    if not (rare := [label for label in counts if counts[label] < folds]):
        return []
    shown = ", ".join(f"{quoted(as_text(k))} has {counted(counts[k], 'row')}" for k in rare[:3])
    more = f", and {len(rare) - 3:,} more are as rare" * (len(rare) > 3)
    text = (
        f"The class {shown}{more}: too few for {folds} folds. Little is learnt of such a class, "
        "and one that lies in a single fold is never held out."
    )
    return [Decision("warning", (), text)]
