"""LIBSVM files, whole or in shards.

Shards must agree on base and width, so reading has three steps: `parse_shard` on each,
`common_schema` on their small `extent`s, then `Shard.dataset` on each.
"""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from pqframe.errors import InputError
from pqframe.io.coding.matrix import check_width, matrix_dataset, require_plain_columns
from pqframe.io.dataset import Dataset
from pqframe.io.formats.libsvm_parser import WEIGHT_ADVICE, Parser
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.source import Source, open_source
from pqframe.io.options import TABLE_OPTIONS, Options
from pqframe.io.schema import Schema
from pqframe.io.text import counted


@attrs.frozen
class Extent:
    """A shard's size, and its smallest and largest index (None without entries) with places."""

    file: str
    rows: int
    entries: int
    smallest: int | None = None
    smallest_at: str = ""
    largest: int | None = None
    largest_at: str = ""


@attrs.frozen(eq=False)
class Shard:
    """Parsed rows, with the indices as written, in order within each row."""

    extent: Extent
    labels: np.ndarray | None
    lines: np.ndarray
    starts: np.ndarray
    indices: np.ndarray
    values: np.ndarray

    def dataset(self, schema: Schema, *, missing: str = "error") -> Dataset:
        """The rows for a fit, at the base and width of `common_schema`. The shard is unchanged.

        Under missing="mean" the means would be this shard's alone, so that is refused.
        """
        if missing == "mean":
            raise InputError("--missing mean does not work on shards. Use --missing drop")
        own = attrs.evolve(self, indices=self.indices.copy())
        base = _agreed_base(self.extent, schema, None)
        return _dataset(own, schema, base, Options(missing=missing))


def parse_shard(source: Any, *, encoding: str | None = None) -> Shard:
    """Parse a path or file object, leaving base and width open."""
    with open_source(source) as opened:
        return _parse(opened, encoding)


def common_schema(
    extents: Sequence[Extent], *, index_base: int | None = None, max_features: int | None = None
) -> Schema:
    """One base and width for all shards. Indices start at 1 unless a 0 occurs."""
    filled = [extent for extent in extents if extent.entries]
    if not filled:
        lacking = "index:value pairs" if any(extent.rows for extent in extents) else "data rows"
        raise InputError(f"{extents[0].file}: there are no {lacking}")
    lowest = min(filled, key=lambda extent: extent.smallest or 0)
    highest = max(filled, key=lambda extent: extent.largest or 0)
    base = int(lowest.smallest != 0 if index_base is None else index_base)
    if base == 1 and lowest.smallest == 0:
        raise InputError(f"{lowest.smallest_at}: there is an index 0, but --index-base is 1")
    width = (highest.largest or 0) + 1 - base
    check_width(highest.largest_at, width, sum(extent.entries for extent in filled), max_features)
    return Schema(width=width, index_base=base)


def checked_shard(source: Source, options: Options) -> Shard:
    options.refuse(
        f"{source.name}, which is LIBSVM text and has no named columns",
        *("target", "weight_column", "offset_column", *TABLE_OPTIONS),
        *("delimiter", "decimal", "header_row", "sheet"),
    )
    return _parse(source, options.encoding)


def predicted_dataset(shard: Shard, schema: Schema, options: Options) -> Dataset:
    """The rows at the base and width of a model."""
    require_plain_columns(shard.extent.file, schema)
    try:
        base = _agreed_base(shard.extent, schema, options.index_base)
    except InputError as error:
        raise InputError(f"{error}{WEIGHT_ADVICE if shard.labels is None else ''}") from None
    return _dataset(shard, schema, base, options)


def read_libsvm(source: Source, options: Options) -> Dataset:
    shard = checked_shard(source, options)
    if options.schema is not None:
        return predicted_dataset(shard, options.schema, options)
    schema = common_schema(
        [shard.extent], index_base=options.index_base, max_features=options.max_features
    )
    return _dataset(shard, schema, schema.index_base or 0, options)


def _parse(source: Source, encoding: str | None) -> Shard:
    parser = Parser(source.name)
    parser.parse(source.utf8_blocks(encoding, check=False))
    lines, indices = parser.arrays["lines"], parser.arrays["indices"]
    starts = np.append(0, parser.arrays["ends"])
    extent = Extent(source.name, lines.size, indices.size)
    if indices.size:
        # Rows are sorted, so only their first and last entries can be extremes.
        filled = np.flatnonzero(np.diff(starts))
        firsts, lasts = indices[starts[filled]], indices[starts[filled + 1] - 1]
        extent = attrs.evolve(
            extent,
            smallest=int(firsts.min()),
            smallest_at=f"{source.name}, line {lines[filled[firsts.argmin()]]}",
            largest=int(lasts.max()),
            largest_at=f"{source.name}, line {lines[filled[lasts.argmax()]]}",
        )
    labels = parser.arrays["labels"] if parser.state.labelled else None
    return Shard(extent, labels, lines, starts, indices, parser.arrays["values"])


def _agreed_base(extent: Extent, schema: Schema, given: int | None) -> int:
    base = schema.index_base if given is None else int(given)
    if base == 1 and extent.smallest == 0:
        raise InputError(
            f"{extent.smallest_at}: there is an index 0, but indices should start at 1. "
            "If this file counts from 0, use --index-base 0"
        )
    if base is not None:
        return base
    if extent.smallest in (0, None):
        return 0
    if extent.largest == schema.width:
        return 1
    raise InputError(
        f"{extent.file}: the model was not fitted on LIBSVM text, and this file does not show "
        "whether its indices start at 0 or 1. Say which with --index-base"
    )


def _dataset(shard: Shard, schema: Schema, base: int, options: Options) -> Dataset:
    """Takes over the shard's arrays."""
    extent, notes = shard.extent, []
    vectors = {}
    if options.labelled and shard.labels is not None:
        vectors["target"] = shard.labels
    elif options.labelled and options.schema is None and extent.rows:
        raise InputError(
            f"{extent.file}, line {shard.lines[0]}: the row has no label{WEIGHT_ADVICE}"
        )
    if shard.labels is None and extent.rows and shard.lines[-1] - shard.lines[0] >= extent.rows:
        notes.append(
            "Skipped lines without pairs. To get a row of zeros, write a pair such as 1:0."
        )
    if shard.labels is None and _may_be_weighted_labels(shard):
        notes.append(f"Every row starts with index 0 or 1, read as a feature{WEIGHT_ADVICE}.")
    indices = np.subtract(shard.indices, base, out=shard.indices) if base else shard.indices
    width = max(schema.width, (extent.largest or 0) + 1 - base)
    X = sparse.csr_matrix((shard.values, indices, shard.starts), shape=(extent.rows, width))
    if width > schema.width:
        X = X[:, : schema.width]
        notes.append(
            f"Ignored {counted(extent.entries - X.nnz, 'value')} with an index above "
            f"{schema.width - 1 + base}, the last that the model knows."
        )
    X.has_canonical_format = True
    rows = Rows(extent.file, extent.rows, shard.lines)
    return matrix_dataset(rows, X, vectors, schema, options, notes)


def _may_be_weighted_labels(shard: Shard) -> bool:
    """Rows without labels that start with both 0: and 1: and with nothing else."""
    return set(np.unique(shard.indices[shard.starts[:-1][np.diff(shard.starts) > 0]])) == {0, 1}
