"""`read`: from any source, through its format and the coding, to a dataset."""

import os
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.coding.archive import read_archive
from pqframe.io.coding.libsvm import Shard, checked_shard, read_libsvm
from pqframe.io.coding.stack import stacked
from pqframe.io.coding.tables import code_table
from pqframe.io.dataset import Dataset
from pqframe.io.formats.arff import read_arff
from pqframe.io.formats.arrays import archive_table, array_table, load_archive, load_array
from pqframe.io.formats.arrow import read_parquet
from pqframe.io.formats.delimited import read_delimited
from pqframe.io.formats.detect import detect_format
from pqframe.io.formats.frames import frame_table, is_frame
from pqframe.io.formats.paths import files_of, partition_values
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.several import joined, with_constants
from pqframe.io.formats.source import Source, open_source
from pqframe.io.formats.table import Table
from pqframe.io.formats.workbook import is_workbook, read_workbook
from pqframe.io.options import Options
from pqframe.io.problems import Problems
from pqframe.io.schema import Schema


def read(
    source: Any,
    *,
    format: str | None = None,
    target: str | Sequence[str] | None = None,
    labelled: bool = True,
    weight_column: str | None = None,
    offset_column: str | Sequence[str] | None = None,
    drop: Sequence[str] = (),
    categorical: Sequence[str] = (),
    missing: str | None = None,
    na_values: Sequence[str] | None = None,
    index_base: int | None = None,
    max_features: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    sheet: str | int | None = None,
    schema: Schema | None = None,
) -> Dataset:
    """Read data for a fit or, given the `schema` of a fit, for prediction.

    Args:
        source: A path or an fsspec URL; a folder, pattern or list of files; "-" for standard
            input; an open file; a pandas or Polars frame; an Arrow table or a NumPy array. Files
            may be compressed with gzip, bzip2 or xz.
        format: "libsvm", "csv", "tsv", "parquet", "xlsx", "arff", "npy" or "npz". By default, as
            the content shows.
        target: The column to predict, or several. By default, the one named target, label, class
            or y. Columns without names are "1", "2", ... and "last".
        labelled: False for data that has no target, such as a covariance matrix.
        weight_column: The column of sample weights.
        offset_column: The column that is added to X w + b, or one for each class or target.
        drop: Columns to leave out.
        categorical: Columns to code one-hot, whatever they look like.
        missing: "error", "drop" (the row) or "mean". By default "error", or as in `schema`.
        na_values: What marks a missing value beside an empty cell, in place of NA, ? and the like.
        index_base: The first LIBSVM index, 0 or 1. By default 1 unless a 0 occurs, or as in
            `schema`.
        max_features: Replaces the limit on the width of sparse data.
        encoding: The encoding of text that is neither Unicode nor Windows-1252.
        delimiter: One character, "tab" or "space".
        decimal: "." or ",".
        header_row: The line that holds the column names, from 1; 0 if there is none.
        sheet: A workbook's sheet, by name or by number from 1. By default the first that has
            the columns asked for.
        schema: Code the data as the fit's was. The target is then optional.

    Raises:
        InputError: Naming the file, the line and the cause of each problem.
    """
    options = Options(
        format=format,
        target=target,
        labelled=labelled,
        weight_column=weight_column,
        offset_column=offset_column,
        drop=drop,
        categorical=categorical,
        missing=missing,
        na_values=na_values,
        index_base=index_base,
        max_features=max_features,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
        sheet=sheet,
        schema=schema,
    )
    return as_dataset(load(source, options), options)


def as_dataset(loaded: Table | Dataset, options: Options) -> Dataset:
    return code_table(loaded, options) if isinstance(loaded, Table) else loaded


def load(source: Any, options: Options) -> Table | Dataset:
    """A table that is yet to be coded, or the dataset of a format that holds a matrix."""
    if isinstance(source, np.ndarray):
        options.refuse("an array", "sheet")
        return array_table("the array", source, options.decimal or ".")
    if is_frame(source):
        options.refuse("a data frame", "sheet")
        return frame_table(source, options.decimal or ".")
    paths = source if isinstance(source, list | tuple) else [source]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        return load_file(source, options)
    files = [(path, file) for path in paths for file in files_of(path)]
    if len(files) == 1 and not partition_values(*files[0]):
        return load_file(files[0][1], options)
    problems = Problems()
    tables: list[Table] = []
    shards: list[Shard] = []
    for path, file in files:
        with problems.noted():
            part = _table_or_shard(path, file, options)
            if isinstance(part, Table):
                tables.append(part)
            else:
                shards.append(part)
    problems.raise_any()
    name = os.fsdecode(paths[0]) + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
    if not tables:
        return stacked(name, shards, options)
    for other in (shard.extent.file for shard in shards if shard.extent.rows):
        raise InputError(
            f"{tables[0].rows.file} is a table, but {other} is not. "
            "Several files must be LIBSVM text, or else all be tables"
        )
    return joined(name, tables)


def load_part(source: str | os.PathLike[str], file: str, options: Options) -> Table:
    """One of `files_of(source)`, with the columns that the names of its folders hold."""
    part = _table_or_shard(source, file, options)
    if isinstance(part, Table):
        return part
    if part.extent.rows:
        raise InputError(f"{file}: this is LIBSVM text, not a table")
    return Table(Rows(file, 0), [], [])


def _table_or_shard(source: str | os.PathLike[str], file: str, options: Options) -> Table | Shard:
    with open_source(file) as opened:
        if not opened.head:  # as Spark writes for a part without rows
            return checked_shard(opened, Options())
        format = options.format or detect_format(opened, options.encoding, options.schema)
        if format == "libsvm":
            return checked_shard(opened, options)
        if not isinstance(table := _load(opened, format, options), Table):
            raise InputError(f"{file}: this is one whole matrix, which is not joined to others")
    return with_constants(table, partition_values(source, file))


def load_file(source: Any, options: Options) -> Table | Dataset:
    with open_source(source) as opened:
        if not opened.head:
            raise InputError(f"{opened.name}: the file is empty")
        format = options.format or detect_format(opened, options.encoding, options.schema)
        return _load(opened, format, options)


def _load(source: Source, format: str, options: Options) -> Table | Dataset:
    file, decimal = source.name, options.decimal or "."
    content = source.seekable_file() if format in ("xlsx", "npz") else None
    if format == "xlsx" or (format == "npz" and is_workbook(content)):
        options.refuse(f"{file}, which is a workbook", "delimiter")
        return read_workbook(file, content, options)
    options.refuse(f"{file}, which is not a workbook", "sheet")
    if format == "libsvm":
        return read_libsvm(source, options)
    if format == "tsv" and options.delimiter is None:
        options = attrs.evolve(options, delimiter="\t")
    if format in ("csv", "tsv"):
        return read_delimited(source, options)
    if format == "arff":
        options.refuse(f"{file}, which is ARFF", "delimiter", "header_row", "decimal")
        return read_arff(source, options)
    options.refuse(f"{file}, which is not text", "delimiter", "header_row")
    if format == "parquet":
        return read_parquet(source, decimal)
    if format == "npy":
        return array_table(file, load_array(file, source), decimal)
    arrays = load_archive(file, content)
    return archive_table(file, arrays, decimal) or read_archive(file, arrays, options)
