"""Tables on the workers. One pass learns the coding of all pieces, and a second applies it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from pqframe.dask.blocks import Blocks
from pqframe.dask.exchange import Handle, Workers
from pqframe.dask.pieces import Pieces, few_notes
from pqframe.dask.shard import Place, Placed, located
from pqframe.errors import InputError
from pqframe.io.coding import blocks as coding
from pqframe.io.coding.decide import decide
from pqframe.io.coding.policy import Decision, Policy
from pqframe.io.coding.summary import Summary
from pqframe.io.dataset import Dataset, partition
from pqframe.io.formats.table import Table
from pqframe.io.options import Options
from pqframe.io.schema import Schema
from pqframe.io.text import errors_in_arguments, in_arguments
from pqframe.linalg.matrices import as_matrix
from pqframe.problem.data import Block

# As `pqframe.io.read` does: nothing is left out or merged that could be a feature.
_AS_TOLD = Policy(keep_ids=True, keep_constant=True, dates="drop", all_levels=True, keep_case=True)


@attrs.frozen(eq=False)
class TableShards:
    """A coded table on the workers, with its target. Pass it as X, without y.

    `schema` and `notes` are those of a `pqframe.io.Dataset`.
    """

    #: The files or partitions that have rows, in order.
    files: tuple[str, ...] = attrs.field(repr=False)
    shape: tuple[int, int]
    schema: Schema = attrs.field(repr=False)
    notes: tuple[str, ...]
    _blocks: Blocks = attrs.field(repr=False)

    def load_blocks(self, y: Any, **per_row: Any) -> Blocks:
        """Called by the engine."""
        if y is not None:
            raise InputError("A table on the workers brings its own target, so y must be None.")
        for role, values in per_row.items():
            if values is not None:
                column = role.removeprefix("sample_").removesuffix("s")
                raise InputError(f"A table on the workers takes {column}_column, not {role}.")
        return self._blocks


class Coded(NamedTuple):
    """A `Dataset` on the workers for each piece that has rows."""

    workers: Workers
    datasets: list[Handle]
    names: list[str]
    #: The rows of each, before any was dropped.
    lengths: list[int]
    schema: Schema
    decisions: tuple[Decision, ...]


class _Extent(NamedTuple):
    """Of one piece."""

    rows: int
    notes: Sequence[str]


class _Survey(NamedTuple):
    #: None if there are no rows.
    summary: Summary | None
    extents: list[_Extent]


def read_table(
    source: Any,
    *,
    target: str | Sequence[str] | None = None,
    weight_column: str | None = None,
    offset_column: str | Sequence[str] | None = None,
    fold_column: str | None = None,
    drop: Sequence[str] = (),
    categorical: Sequence[str] = (),
    missing: str | None = None,
    **layout: Any,
) -> TableShards:
    """Have the workers read and code a table, with one shard for each file or partition.

    Args:
        source: A Dask frame; or a folder, pattern, path or fsspec URL of Parquet or CSV files, or
            a list of them, which every worker must see.
        fold_column: A column of fold labels, which `cross_validate` uses in place of `folds`.
        target, weight_column, offset_column, drop, categorical, missing: As in `pqframe.io.read`.
        layout: Its na_values, format, encoding, delimiter, decimal, header_row and sheet.
    """
    with errors_in_arguments():
        options = Options(
            target=target,
            weight_column=weight_column,
            offset_column=offset_column,
            fold_column=fold_column,
            drop=drop,
            categorical=categorical,
            missing=missing,
            **layout,
        )
        shards = read_as_told(source, options)
    return attrs.evolve(shards, notes=tuple(map(in_arguments, shards.notes)))


def read_as_told(source: Any, options: Options) -> TableShards:
    """At most three round trips: the files' names, the summaries, and the rows that were kept."""
    coded = code(Pieces.of(source), attrs.evolve(options, missing=options.policy), _AS_TOLD)
    shards = as_shards(coded, options.fold_column is not None)
    notes = (f"{decision.text.rstrip('.')}." for decision in coded.decisions)
    return attrs.evolve(shards, notes=(*shards.notes, *notes))


def code(pieces: Pieces, options: Options, policy: Policy) -> Coded:
    """One round trip."""
    workers = pieces.workers
    surveys = pieces.each(_survey, options, None, (options, policy))
    summary, extents = workers.ask(_held, surveys, None, _merged)
    if summary is None:
        raise InputError(f"{pieces.pieces[0].name}: there are no rows here or in any other piece")
    schema, decisions = decide(summary, options, policy)

    filled = [index for index, extent in enumerate(extents) if extent.rows]
    pieces, lengths = pieces.only(filled), [extents[index].rows for index in filled]
    datasets = pieces.each(_coded, options, lengths, (options, policy, schema))
    names = [piece.name for piece in pieces.pieces]
    return Coded(workers, datasets, names, lengths, schema, decisions)


def as_shards(coded: Coded, has_folds: bool) -> TableShards:
    """One round trip."""
    workers, schema = coded.workers, coded.schema
    placed = workers.hold(_placed, [[d] for d in coded.datasets], list(enumerate(coded.names)))
    kept = workers.ask(_kept, placed)
    if not (used := [index for index, extent in enumerate(kept) if extent.rows]):
        raise InputError("There is no row to learn from: each has a missing value.")
    lengths = [kept[index].rows for index in used]
    blocks = Blocks(workers, [placed[index] for index in used], lengths, schema.width, has_folds)
    files = tuple(coded.names[index] for index in used)
    notes = tuple(few_notes([note for extent in kept for note in extent.notes]))
    return TableShards(files, blocks.shape, schema, notes, blocks)


def _survey(table: Table, _: None, rules: tuple[Options, Policy]) -> _Survey:
    is_empty = not (table.rows.count or table.problems)
    summary = None if is_empty else coding.Block(table, *rules).summary()
    return _Survey(summary, [_Extent(table.rows.count, ())])


def _held(survey: _Survey, _: None) -> _Survey:
    return survey


def _merged(first: _Survey, second: _Survey) -> _Survey:
    one, other = first.summary, second.summary
    return _Survey(one.merged(other) if one and other else one or other, first[1] + second[1])


def _coded(table: Table, rows: int, shared: tuple[Options, Policy, Schema]) -> Dataset:
    options, policy, schema = shared
    if table.rows.count != rows:
        raise InputError(f"{table.rows.file}: the file has changed since it was first read")
    return coding.Block(table, options, policy).coded(schema)


def _placed(data: Dataset, own: tuple[int, str], _: None) -> Placed | None:
    if not data.X.shape[0]:
        return None
    place = Place(own[1], origin=attrs.evolve(data, X=None, partitions={}))
    with located(place):
        block = Block.checked(as_matrix(data.X), data.y, data.sample_weight, data.offset, True)
    labels = partition(data, "fold")
    return Placed(block, own[0], place, partition(data, "group") if labels is None else labels)


def _kept(placed: Placed | None, _: None) -> list[_Extent]:
    if placed is None or placed.place.origin is None:
        return [_Extent(0, ())]
    return [_Extent(len(placed.block.y), placed.place.origin.notes)]
