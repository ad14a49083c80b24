"""What a fit leaves in its model's settings, so that its report can be printed again."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.coding.policy import Decision
from pqframe.io.model.file import plain
from pqframe.io.model.fitted import Model

KEY = "fit"


def _number(value: Any) -> float:
    return math.nan if value is None else float(value)


def _numbers(values: Any) -> np.ndarray:
    return np.array(values, dtype=float)


def _decisions(items: Any) -> tuple[Decision, ...]:
    def read(item: Mapping[str, Any]) -> Decision:
        kind, text, switch = (str(item[key]) for key in ("kind", "text", "switch"))
        return Decision(kind, tuple(item["columns"]), text, switch)

    return tuple(item if isinstance(item, Decision) else read(item) for item in items)


def _pairs(pairs: Any) -> dict[str, tuple[float, float]]:
    return {name: (_number(ours), _number(null)) for name, (ours, null) in dict(pairs).items()}


@attrs.frozen(kw_only=True, eq=False)
class Record:
    rows: int = attrs.field(converter=int)
    folds: int = attrs.field(converter=int)
    #: Whether the folds chose lam, and whether rows had different weights.
    searched: bool = attrs.field(converter=bool)
    weighted: bool = attrs.field(converter=bool)
    decisions: tuple[Decision, ...] = attrs.field(converter=_decisions)
    #: By name, the cross-validated figure of the model and that of the null model.
    quality: dict[str, tuple[float, float]] = attrs.field(converter=_pairs)
    #: A row for each true class, and a column for each predicted one.
    confusion: np.ndarray | None = attrs.field(converter=attrs.converters.optional(_numbers))
    #: The standard deviation of each feature that has a coefficient.
    spreads: np.ndarray = attrs.field(converter=_numbers)
    #: What the exponential of a coefficient is called, if it means anything.
    ratio: str = attrs.field(converter=str)
    #: The largest duality gap of the solves behind the model, if each of them is certified.
    gap: float | None = attrs.field(converter=attrs.converters.optional(float))

    @classmethod
    def of(cls, model: Model) -> "Record | None":
        """None for a model that `fit` did not make."""
        stored = model.settings.get(KEY)
        if stored is None or isinstance(stored, LazyRecord):
            return None if stored is None else stored.record
        try:
            record = cls(**{name: stored[name] for name in attrs.fields_dict(cls)})
            if record.spreads.shape != used_features(model.x).shape:
                raise ValueError("its spreads are not those of the coefficients")
            square = (0 if model.classes is None else len(model.classes),) * 2
            if record.confusion is not None and record.confusion.shape != square:
                raise ValueError("its confusion matrix is not that of the labels")
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"The model's record of its fit is damaged: {cause}.") from None
        return record


def used_features(x: np.ndarray) -> np.ndarray:
    return np.flatnonzero(x.reshape(len(x), -1).any(axis=1))


class LazyRecord(Mapping[str, Any]):
    """A record as JSON, measured when it is first read: most fits in a loop are never reported."""

    def __init__(self, make: Callable[[], Record]) -> None:
        self._make = make
        self._record: Record | None = None

    @property
    def record(self) -> Record:
        if self._record is None:
            self._record = self._make()
        return self._record

    def __getitem__(self, name: str) -> Any:
        if name not in attrs.fields_dict(Record):
            raise KeyError(name)
        value = getattr(self.record, name)
        return plain(list(map(attrs.asdict, value)) if name == "decisions" else value)

    def __iter__(self) -> Iterator[str]:
        return iter(attrs.fields_dict(Record))

    def __len__(self) -> int:
        return len(attrs.fields(Record))

    def __repr__(self) -> str:
        return repr(dict(self))
