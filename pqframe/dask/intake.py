"""From the arguments of `pqframe.fit` to coded rows on the workers."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from dask import is_dask_collection

from pqframe.analysis.inputs import PerRow, is_categorical, joined
from pqframe.dask.arrays import common_width, in_row_blocks, places_of, split
from pqframe.dask.exchange import Handle, Workers
from pqframe.dask.folds import ByLabel, labels_apart
from pqframe.dask.graphs import is_array
from pqframe.dask.libsvm import read_as_libsvm
from pqframe.dask.loading import Split, cut_alike, side_by_side
from pqframe.dask.pieces import Pieces, are_tables
from pqframe.dask.subject import ShardedSubject
from pqframe.dask.tables import Coded, as_shards, code
from pqframe.errors import InputError
from pqframe.io.coding.policy import Decision, Policy
from pqframe.io.dataset import Dataset
from pqframe.io.formats.rows import Rows
from pqframe.io.options import Options
from pqframe.io.schema import Schema
from pqframe.io.text import counted
from pqframe.linalg.matrices import as_matrix
from pqframe.linalg.native import Array
from pqframe.sources import is_sharded


def sharded_subject(
    X: Any, given: PerRow, options: dict[str, Any], policy: dict[str, Any]
) -> tuple[ShardedSubject, Any]:
    """The subject, and what is left of `folds` once any labels have joined the rows."""
    rule, labels = (None, None) if given.folds is None else labels_apart(given.folds)
    per_row = attrs.asdict(attrs.evolve(given, folds=labels), recurse=False)
    reading = Options(**options, labelled=given.y is None)
    if reading.group_column and labels is not None:
        raise InputError("With --group-column, --folds must be a count.")
    if reading.fold_column and (reading.group_column or given.folds is not None):
        other = "--group-column" if reading.group_column else "--folds"
        raise InputError(f"Give --fold-column or {other}, not both.")
    if not is_sharded(X) and not are_tables(X, reading):
        X, options = read_as_libsvm(X, options), {}
    if hasattr(X, "load_blocks"):
        for name in options.keys() | policy.keys():
            raise InputError(f"{name}= does not apply to shards that have been read already.")
        return ShardedSubject.of(X.load_blocks(**per_row), X.schema, _noted(X.notes)), rule

    if not is_dask_collection(X):
        coded = code(pieces := Pieces.of(X), reading, Policy(**policy))
        arrays = split(per_row, pieces.workers)[1]
    else:
        workers, arrays = split({"X": in_row_blocks(X), **per_row})
        rows = arrays.pop("X")
        if not is_array(X):
            coded = code(Pieces.of_partitions(workers, rows.handles), reading, Policy(**policy))
        elif given.y is None:
            raise InputError("Give the target as y, since a Dask array has no named columns.")
        else:
            for name in options.keys() - {"missing"} | policy.keys():
                raise InputError(f"{name}= needs a table: a data frame or files, and not a matrix.")
            coded = _of_matrix(workers, rows, reading.missing)
    if any(values is not None for values in arrays.values()):
        coded = _with_arrays(coded, arrays, reading.missing)
    shards = as_shards(coded, isinstance(rule, ByLabel) or reading.fold_column is not None)
    role = "fold" if reading.fold_column else "group" if reading.group_column else None
    decisions, blocks = [*_noted(shards.notes), *coded.decisions], shards.load_blocks(None)
    subject = ShardedSubject.of(blocks, coded.schema, decisions, is_categorical(given.y), role)
    if isinstance(rule, list) and subject.blocks.shape[0] < sum(coded.lengths):
        raise InputError("Some rows were dropped, so give a fold label for each row, not pairs.")
    return subject, rule


def _noted(notes: Sequence[str]) -> list[Decision]:
    return [Decision("note", (), note) for note in notes]


def _with_arrays(coded: Coded, arrays: dict[str, Any], missing: str | None) -> Coded:
    """The caller's y, weights, offsets and fold labels join the rows, by position."""
    workers = coded.workers
    cuts = cut_alike(workers, coded.lengths, arrays)
    both = workers.hold(_joined, list(zip(coded.datasets, cuts, strict=True)), None, missing)
    decisions = coded.decisions
    if lacking := workers.ask(_lacking, both):
        text = f"Dropped {counted(lacking, 'row')} without a target"
        decisions = (Decision("rows dropped", (), text, "--missing"), *decisions)
    return coded._replace(datasets=workers.hold(_first, [[b] for b in both]), decisions=decisions)


def _joined(
    data: Dataset, arrays: dict[str, Any], _: None, missing: str | None
) -> tuple[Dataset, int]:
    data, folds, lacking = joined(data, PerRow(**arrays), missing)
    if folds is not None:
        data = attrs.evolve(data, partitions={"fold": np.asarray(folds)})
    return data, lacking


def _lacking(both: tuple[Dataset, int], _: None) -> int:
    return both[1]


def _first(both: tuple[Dataset, int], *_: None) -> Dataset:
    return both[0]


def _of_matrix(workers: Workers, X: Split, missing: str | None) -> Coded:
    """Each column stays one feature, so a gap is filled but gets no indicator."""
    width, filled = common_width(X), [index for index, length in enumerate(X.lengths) if length]
    matrices: list[Handle] = workers.hold(_matrix, [X.handles[index] for index in filled])
    lengths = [X.lengths[index] for index in filled]
    means, decisions = None, []
    if missing != "error":
        totals = workers.ask(_gaps, matrices)
        (sums, gaps), incomplete = totals[:, :-1], int(totals[1, -1])
        if incomplete and missing == "drop":
            text = f"Dropped {counted(incomplete, 'row')} with a missing value"
            decisions.append(Decision("mean", (), text, "--missing"))
        elif incomplete:
            means = tuple(np.nan_to_num(sums / np.maximum(sum(lengths) - gaps, 1)).tolist())
            text = f"Filled {counted(int(gaps.sum()), 'missing number')} with the column's mean"
            decisions.append(Decision("mean", (), text, "--missing"))
    schema = Schema(width=width, missing="mean" if means else "error", means=means)
    places = places_of(X)
    names = [places[index].words for index in filled]
    datasets = workers.hold(_dataset, [[m] for m in matrices], names, (schema, missing))
    return Coded(workers, datasets, names, lengths, schema, tuple(decisions))


def _matrix(*inputs: Any) -> Any:
    return side_by_side([as_matrix(piece) for piece in inputs[:-2]])


def _gaps(X: Any, _: None) -> Array:
    """Each column's sum, and below it its gaps; then one more column for the rows with any."""
    totals = np.zeros((2, X.shape[1] + 1))
    if isinstance(X, np.ndarray):
        gaps = np.isnan(X)
        totals[0, :-1] = np.sum(X, axis=0, where=~gaps, dtype=float)
        totals[1] = *gaps.sum(axis=0), gaps.any(axis=1).sum()
    return totals


def _dataset(X: Any, name: str, shared: tuple[Schema, str | None]) -> Dataset:
    (schema, missing), rows = shared, Rows(name, X.shape[0])
    kept = np.ones(X.shape[0], dtype=bool)
    if isinstance(X, np.ndarray) and np.isnan(X.min()):
        if schema.means:
            X = np.where(np.isnan(X), schema.means, X)
        elif missing == "drop":
            kept[np.isnan(X).any(axis=1)] = False
            X = X[kept]
    return Dataset(X=X, y=None, kept=kept, schema=schema, rows=rows)
