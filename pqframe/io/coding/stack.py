"""Several LIBSVM files as one dataset."""

import attrs
import numpy as np
from scipy import sparse

from pqframe.errors import InputError
from pqframe.io.coding.libsvm import Shard, common_schema, predicted_dataset
from pqframe.io.coding.matrix import matrix_dataset
from pqframe.io.dataset import Dataset, file_rows
from pqframe.io.formats.rows import Rows
from pqframe.io.options import Options
from pqframe.io.schema import Schema
from pqframe.io.text import counted


def stacked(name: str, shards: list[Shard], options: Options) -> Dataset:
    """The rows in the order of the files, which agree on width and index base as shards do.

    Empties `shards`, so that each one's indices are freed as soon as they are copied.
    """
    extents, schema = [shard.extent for shard in shards], options.schema
    if not options.labelled and schema is None:
        raise InputError("This problem has no target, and takes only one DATA file of LIBSVM text.")
    if schema is None:
        limits = {"index_base": options.index_base, "max_features": options.max_features}
        schema = attrs.evolve(common_schema(extents, **limits), missing=options.policy)
        if options.policy == "mean":
            return _filled(name, shards, schema, options)
    parts, notes = [], []
    for extent in extents:
        shard = shards.pop(0)
        if not extent.rows:
            continue
        if options.schema is None:
            parts.append(shard.dataset(schema, missing=options.policy))
        else:
            parts.append(predicted_dataset(shard, schema, options))
        notes += [f"{extent.file}: {note}" for note in parts[-1].notes]
    if not parts:
        raise InputError(f"{name}: there are no data rows")
    X = sparse.vstack([part.X for part in parts], format="csr")
    kept = np.concatenate([part.kept for part in parts])
    notes.append(_summary(len(extents), X.shape[0]))
    labels = [np.full(part.X.shape[0], np.nan) if part.y is None else part.y for part in parts]
    is_labelled = any if options.partial_target else all
    return Dataset(
        X=X,
        y=np.concatenate(labels) if is_labelled(part.y is not None for part in parts) else None,
        kept=kept,
        schema=schema,
        notes=tuple(notes),
        rows=Rows(name, kept.size, parts=tuple(map(file_rows, parts))),
    )


def _filled(name: str, shards: list[Shard], schema: Schema, options: Options) -> Dataset:
    """The means are those of all the files, so gaps are settled after the rows are joined."""
    files, blocks, labels, parts = len(shards), [], [], []
    while shards:
        shard = shards.pop(0)
        if not (count := shard.extent.rows):
            continue
        if shard.labels is None:
            raise InputError(f"{shard.extent.file}, line {shard.lines[0]}: the row has no label")
        arrays = shard.values, shard.indices - (schema.index_base or 0), shard.starts
        blocks.append(sparse.csr_matrix(arrays, shape=(count, schema.width)))
        labels.append(shard.labels)
        parts.append(Rows(shard.extent.file, count, shard.lines))
    X, y = sparse.vstack(blocks, format="csr"), np.concatenate(labels)
    rows = Rows(name, len(y), parts=tuple(parts))
    return matrix_dataset(rows, X, {"target": y}, schema, options, [_summary(files, len(y))])


def _summary(files: int, rows: int) -> str:
    return f"Read {files:,} files as one data set of {counted(rows, 'row')}."
