"""Predicting for tables on the workers, which also write the predictions."""

import os
import posixpath
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import attrs
import numpy as np

from pqframe.dask.blocks import Blocks
from pqframe.dask.exchange import Handle, Workers
from pqframe.dask.pieces import Pieces, few_notes, home_expanded
from pqframe.dask.shard import Place, Placed
from pqframe.errors import InputError, PqframeError
from pqframe.io.atomic import replacing
from pqframe.io.coding.matrix import absent_rows
from pqframe.io.dataset import Dataset, file_rows
from pqframe.io.formats.paths import file_system, is_url
from pqframe.io.formats.table import Table
from pqframe.io.model.fitted import Model
from pqframe.io.model.labels import label_notes
from pqframe.io.model.metrics import Quality, deviance_loss, tally
from pqframe.io.model.predictions import predict_rows
from pqframe.io.model.sums import Tally
from pqframe.io.options import Options
from pqframe.io.text import counted
from pqframe.problem.data import Block
from pqframe.solver.prepare import prepare

# Readers of a folder skip the names that start so. A part has one until all parts are whole.
_DRAFT = "_"


@attrs.frozen(kw_only=True, eq=False)
class Order:
    """The arguments of `predict_rows`, and where its results go."""

    model: Model
    options: Options
    kind: str
    threshold: float | None
    keep: Sequence[str]
    #: A new or empty folder, or its URL. If its name ends in .parquet, so do those of the parts.
    folder: str


class Written(NamedTuple):
    rows: int
    parts: int
    quality: Quality


@attrs.frozen(eq=False)
class _Report:
    """Of some parts."""

    names: list[str] = attrs.Factory(list)
    rows: int = 0
    dropped: int = 0
    #: The rows with a target.
    measured: int = 0
    weighted: bool = False
    sums: Tally = attrs.Factory(Tally)
    notes: list[str] = attrs.Factory(list)
    #: For each piece, the rows of its `_Part.targets`.
    lengths: list[int] = attrs.Factory(lambda: [0])

    def __add__(self, other: "_Report") -> "_Report":
        return _Report(
            self.names + other.names,
            self.rows + other.rows,
            self.dropped + other.dropped,
            self.measured + other.measured,
            self.weighted or other.weighted,
            self.sums.merged(other.sums),
            self.notes + other.notes,
            self.lengths + other.lengths,
        )


@attrs.frozen(eq=False)
class _Part:
    report: _Report
    #: The targets beside a column of zeros, if the null model's deviance will be needed.
    targets: Placed | None = None


def write_predictions(source: Any, order: Order) -> Written:
    """A part for each file or partition, in their order. If one fails, none is left."""
    pieces, folder = Pieces.of(source), home_expanded(order.folder)
    order = attrs.evolve(order, folder=folder if is_url(folder) else os.path.abspath(folder))
    workers, count = pieces.workers, len(pieces.pieces)
    ending = "parquet" if order.folder.rstrip("/").lower().endswith(".parquet") else "csv"
    names = [f"part.{index:0{len(str(count - 1))}}.{ending}" for index in range(count)]
    workers.ask(_make_folder, [None], order.folder)
    parts = pieces.each(_write, order.options, names, order)
    try:
        report = workers.ask(_report, parts)
        if not report.rows:
            raise InputError(f"{pieces.pieces[0].name}: there are no rows to predict")
        quality = _quality(workers, parts, report, order.model)
    except InputError:
        workers.ask(_discard, [None], (order.folder, names))
        raise
    del parts  # or a lost worker's parts would be written again
    workers.ask(_publish, [None], (order.folder, report.names))
    return Written(report.rows, len(report.names), quality)


def _quality(workers: Workers, parts: list[Handle], report: _Report, model: Model) -> Quality:
    measures, notes = report.sums.measures, few_notes(report.notes)
    if report.dropped:
        notes.append("Dropped rows get empty predictions, so the rows still line up.")
    if 0 < report.measured < report.rows:
        having, lacking = counted(report.measured, "row"), report.rows - report.measured
        notes.append(f"The measures are of the {having} with a target; {lacking:,} had none.")
    if report.weighted and measures:
        notes.append("The measures are weighted by the weight column.")
    if "deviance" in measures:
        inputs = [[part] for part, length in zip(parts, report.lengths, strict=True) if length]
        lengths = [length for length in report.lengths if length]
        if null := _null_deviance(
            Blocks(workers, workers.hold(_targets, inputs), lengths, 1), model
        ):
            measures["deviance_explained"] = 1 - measures["deviance"] / null
    return Quality(measures, report.sums.confusion, notes)


def _null_deviance(blocks: Blocks, model: Model) -> float | None:
    """That of the best constant for these rows, beside their offset."""
    try:
        null = prepare(blocks, loss=deviance_loss(model), threads=1).run(1.0)
    except PqframeError:  # as when every count is zero
        return None
    question = model, null.intercept
    sums = blocks.workers.ask(_null_tally, blocks.handles, question, Tally.merged)
    return sums.measures["deviance"] if null.converged else None


def _write(table: Table | Dataset, name: str, order: Order) -> _Part:
    if isinstance(table, Table) and not (table.rows.count or table.problems):
        return _Part(_Report())
    model, threshold = order.model, order.threshold
    found = predict_rows(model, table, order.options, order.kind, threshold, order.keep)
    with _opened(order.folder, _DRAFT + name) as file:
        (found.write_csv if name.endswith(".csv") else found.write_parquet)(file)
    data, notes, origin = found.data, list(found.data.notes), file_rows(found.data).file
    report = _Report([name], len(found.scores), int((~data.kept).sum()), notes=notes)
    if data.y is None or not (used := ~absent_rows(data.y)).any():
        return _Part(report)
    sums = tally(model, found.scores, data.y, data.sample_weight, threshold=threshold).compact()
    if model.classes is not None:
        notes += [f"{origin}: {note}" for note in label_notes(model.classes, data.y[used])]
    count, weighted = int(used.sum()), data.sample_weight is not None
    report = attrs.evolve(report, measured=count, weighted=weighted, sums=sums, notes=notes)
    if "deviance" not in sums.sums:
        return _Part(report)
    weights, offset = (v if v is None else v[used] for v in (data.sample_weight, data.offset))
    block = Block.checked(np.zeros((count, 1)), data.y[used], weights, offset, True)
    return _Part(attrs.evolve(report, lengths=[count]), Placed(block, 0, Place(origin)))


def _report(part: _Part, _: None) -> _Report:
    return part.report


def _targets(part: _Part, *_: None) -> Placed | None:
    return part.targets


def _null_tally(placed: Placed, question: tuple[Model, Any]) -> Tally:
    (model, intercept), block = question, placed.block
    scores = np.zeros(block.y.shape) + intercept + (0 if block.offset is None else block.offset)
    return tally(model, scores, block.y, block.weights)


@contextmanager
def _inside(folder: str) -> Iterator[tuple[Any, str]]:
    """fsspec's file system, and the folder's path in it."""
    try:
        if is_url(folder):
            yield file_system(folder)
        else:
            from fsspec.implementations.local import LocalFileSystem, make_path_posix

            yield LocalFileSystem(), make_path_posix(folder)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror or error}") from error


@contextmanager
def _opened(folder: str, name: str) -> Iterator[IO[bytes]]:
    with _inside(folder) as (system, path):
        path = posixpath.join(path, name)
        with system.open(path, "wb") if is_url(folder) else replacing(path) as file:
            yield file


def _make_folder(_: None, folder: str) -> None:
    with _inside(folder) as (system, path):
        if system.exists(path) and (not system.isdir(path) or system.ls(path)):
            raise InputError(
                f"{folder} exists already. The workers write a part for each file, so --output "
                "must be a new or empty folder."
            )
        system.makedirs(path, exist_ok=True)


def _publish(_: None, parts: tuple[str, list[str]]) -> None:
    with _inside(parts[0]) as (system, path):
        for name in parts[1]:
            draft, final = (posixpath.join(path, start + name) for start in (_DRAFT, ""))
            if not system.exists(final):  # or else this task is being run again
                system.mv(draft, final)


def _discard(_: None, parts: tuple[str, list[str]]) -> None:
    with _inside(parts[0]) as (system, path):
        for draft in (posixpath.join(path, _DRAFT + name) for name in parts[1]):
            if system.exists(draft):
                system.rm_file(draft)
