"""From the arguments of `pqframe.fit` to coded rows in this process."""

import os
from typing import Any

import attrs
import numpy as np

from pqframe.analysis.local import LocalSubject
from pqframe.errors import InputError
from pqframe.io.coding.policy import Decision, Policy
from pqframe.io.dataset import Dataset, partition
from pqframe.io.formats.frames import is_frame
from pqframe.io.options import Options
from pqframe.io.prepare import prepare
from pqframe.io.schema import Schema
from pqframe.io.text import counted
from pqframe.linalg.matrices import as_operand
from pqframe.problem.targets import checked_weights


@attrs.frozen(kw_only=True, eq=False)
class PerRow:
    """What the caller gave with an entry for each row of the data, before any is dropped."""

    y: Any = None
    sample_weight: Any = None
    offset: Any = None
    folds: Any = None


def local_subject(
    source: Any, given: PerRow, options: dict[str, Any], policy: dict[str, Any]
) -> tuple[LocalSubject, Any]:
    """The subject, and the folds of the rows that it keeps."""
    if given.y is None or _is_table(source):
        if given.y is not None and options.get("target") is not None:
            raise InputError("Give y or --target, not both.")
        if given.y is None and not (_is_table(source) or options.get("target")):
            raise InputError("Give the target: as y, or as the name of a column with --target.")
        reading = Options(**options, labelled=given.y is None)
        data, made = prepare(source, reading, Policy(**policy))
    else:
        for name in options.keys() - {"missing"} | policy.keys():
            raise InputError(f"{name}= needs a table: a data frame or a file, and not a matrix.")
        data, made = _of_matrix(source, options.get("missing"))
    decisions = list(made)
    data, folds, lacking = joined(data, given, options.get("missing"))
    if lacking:
        text = f"Dropped {counted(lacking, 'row')} without a target"
        decisions.insert(0, Decision("rows dropped", (), text, "--missing"))
    return LocalSubject.of(data, decisions, is_categorical(given.y)), folds


def refuse_numbered_columns(source: Any, options: dict[str, Any]) -> None:
    """pandas labels columns without names from 0, and a table numbers them from 1."""
    if not (is_frame(source) and list(source.columns) == list(range(len(source.columns)))):
        return
    for name, value in options.items():
        names_columns = name in ("target", "drop", "categorical") or name.endswith("_column")
        if names_columns and any(str(item).isdigit() for item in np.ravel(value)):
            raise InputError(
                f"The data frame's columns have no names, so {name}={value!r} could count from 0 "
                "or from 1. Name them, as with frame.add_prefix('x')."
            )


def is_categorical(y: Any) -> bool:
    return str(getattr(y, "dtype", "")).startswith(("category", "Categ", "Enum"))


def _is_table(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return bool(source) and all(isinstance(item, str | os.PathLike) for item in source)
    if isinstance(source, np.ndarray):
        return source.dtype.kind in "OUV"
    return isinstance(source, str | os.PathLike) or is_frame(source) or hasattr(source, "read")


def _of_matrix(source: Any, missing: str | None) -> tuple[Dataset, tuple[Decision, ...]]:
    """Each column stays one feature, so a gap is filled but gets no indicator."""
    X, means, decisions = as_operand(source), None, []
    kept = np.ones(X.shape[0], dtype=bool)
    if missing is not None:
        Options(missing=missing)  # for its check
    if isinstance(X, np.ndarray) and X.size and missing != "error" and np.isnan(X.min()):
        gaps = np.isnan(X)
        if missing == "drop":
            kept = ~np.asarray(gaps.any(axis=1))
            X, text = X[kept], f"Dropped {counted(int((~kept).sum()), 'row')} with a missing value"
        else:
            with np.errstate(invalid="ignore"):
                sums = np.sum(X, axis=0, where=~gaps, dtype=float)
            fills = np.nan_to_num(sums / np.maximum(len(X) - gaps.sum(axis=0), 1))
            X, means = np.where(gaps, fills, X), tuple(fills.tolist())
            text = f"Filled {counted(int(gaps.sum()), 'missing number')} with the column's mean"
        decisions.append(Decision("mean", (), text, "--missing"))
    schema = Schema(width=int(X.shape[1]), missing="mean" if means else "error", means=means)
    return Dataset(X=X, y=None, kept=kept, schema=schema), tuple(decisions)


def joined(data: Dataset, given: PerRow, missing: str | None) -> tuple[Dataset, Any, int]:
    """The data with the caller's arrays, less the rows where y is missing, and their number."""
    count = len(data.kept)
    arrays: dict[str, Any] = {}
    for name, column in (("sample_weight", "--weight-column"), ("offset", "--offset-column")):
        if (values := getattr(given, name)) is not None:
            if getattr(data, name) is not None:
                raise InputError(f"Give {name}= or {column}, not both.")
            values = checked_weights(values, count) if name == "sample_weight" else values
            arrays[name] = _one_each(values, count, name)
    kept, lacking = data.kept, 0
    if given.y is not None:
        arrays["y"], absent = _targets(given.y, count)
        if lacking := int((absent & kept).sum()):
            if missing == "error":
                raise InputError(f"y is missing in row {absent.argmax()}, counting from 0.")
            kept = kept & ~absent
            data = _subset(data, np.flatnonzero(kept[data.kept]), kept)
    folds = given.folds
    if not kept.all():
        arrays = {name: values[kept] for name, values in arrays.items()}
        folds = _kept_folds(folds, kept)
    if "y" in arrays and arrays["y"].dtype == object:
        arrays["y"] = _narrowed(arrays["y"])
    return attrs.evolve(data, **arrays), folds, lacking


def _one_each(values: Any, count: int, name: str) -> np.ndarray:
    array = np.asarray(values)
    if array.ndim not in (1, 2) or len(array) != count or 0 in array.shape[1:]:
        raise InputError(f"{name} has shape {array.shape}, but X has {counted(count, 'row')}.")
    return array[:, 0] if array.shape[1:] == (1,) else array


def _targets(y: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
    """As an array, and a mask of the rows where it is missing."""
    array = _one_each(y, count, "y")
    if hasattr(y, "isna") or np.ma.isMaskedArray(y):
        absent = np.asarray(y.isna()) if hasattr(y, "isna") else np.ma.getmaskarray(y)
    elif array.dtype == object:
        absent = np.array([value is None or value != value for value in array.flat], dtype=bool)
    else:
        absent = array != array
    return array, absent if array.ndim == absent.ndim == 1 else np.asarray(absent.any(axis=1))


def _narrowed(y: np.ndarray) -> np.ndarray:
    """Objects of one kind as an array of that kind."""
    kinds = {isinstance(value, str) for value in y.flat}
    return np.array(y.tolist()) if len(kinds) == 1 else y


def _subset(data: Dataset, rows: np.ndarray, kept: np.ndarray) -> Dataset:
    if not hasattr(data.X, "__getitem__"):
        raise InputError("y has missing values, and rows cannot be dropped from an operator.")
    per_row = {name: getattr(data, name) for name in ("X", "sample_weight", "offset")}
    changes = {name: values[rows] for name, values in per_row.items() if values is not None}
    roles = (role for role in ("fold", "group") if partition(data, role) is not None)
    parted = {role: np.asarray(partition(data, role))[rows] for role in roles}
    return attrs.evolve(data, kept=kept, partitions=parted, **changes)


def _kept_folds(folds: Any, kept: np.ndarray) -> Any:
    """Labels and row numbers are those of the caller's data, from which rows have gone."""
    if isinstance(folds, str) or hasattr(folds, "split") or not hasattr(folds, "__iter__"):
        return folds
    folds = list(folds)
    if folds and isinstance(folds[0], tuple | list | np.ndarray):
        places = np.where(kept, np.cumsum(kept) - 1, -1)
        try:
            pairs = [[places[np.asarray(rows)] for rows in pair] for pair in folds]
        except IndexError as error:
            raise InputError(f"folds must give row numbers or masks: {error}.") from None
        return [[rows[rows >= 0] for rows in pair] for pair in pairs]
    return _one_each(np.array(folds, dtype=object), len(kept), "folds")[kept].tolist()
