"""`read`: from any source, through its format and the coding, to a dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pqframe.errors import InputError, did_you_mean
from pqframe.io.coding.archive import read_archive
from pqframe.io.coding.libsvm import read_libsvm
from pqframe.io.coding.tables import code_table
from pqframe.io.dataset import Dataset
from pqframe.io.formats.arrays import archive_table, array_table, load_archive, load_array
from pqframe.io.formats.arrow import read_parquet
from pqframe.io.formats.delimited import read_delimited
from pqframe.io.formats.detect import FORMATS, detect_format
from pqframe.io.formats.frames import frame_table, is_frame
from pqframe.io.formats.source import Source, open_source
from pqframe.io.options import Options
from pqframe.io.schema import Schema


def read(
    source: Any,
    *,
    format: str | None = None,
    target: str | None = None,
    labelled: bool = True,
    weight_column: str | None = None,
    offset_column: str | None = None,
    drop: Sequence[str] = (),
    categorical: Sequence[str] = (),
    missing: str | None = None,
    index_base: int | None = None,
    max_features: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    schema: Schema | None = None,
) -> Dataset:
    """Read data for a fit or, given the `schema` of a fit, for prediction.

    Args:
        source: A path, "-" for standard input, an open file, a pandas or Polars frame, an Arrow
            table or a NumPy array. Files may be compressed with gzip, bzip2 or xz.
        format: "libsvm", "csv", "tsv", "parquet", "npy" or "npz". By default, as the content shows.
        target: The column to predict. By default, the one named target, label, class or y.
            Columns without names are "1", "2", ... and "last".
        labelled: False for data that has no target, such as a covariance matrix.
        weight_column: The column of sample weights.
        offset_column: The column that is added to X w + b.
        drop: Columns to leave out.
        categorical: Columns to code one-hot, whatever they look like.
        missing: "error", "drop" (the row) or "mean". By default "error", or as in `schema`.
        index_base: The first LIBSVM index, 0 or 1. By default 1 unless a 0 occurs, or as in
            `schema`.
        max_features: Replaces the limit on the width of sparse data.
        encoding: The encoding of text that is not UTF-8 and has no byte-order mark.
        delimiter: One character, "tab" or "space".
        decimal: "." or ",".
        header_row: The line that holds the column names, from 1; 0 if there is none.
        schema: Code the data as the fit's was. The target is then optional.

    Raises:
        InputError: Naming the file, the line and the cause.
    """
    if format is not None and format not in FORMATS:
        raise InputError(f"Unknown --format {format!r}. {did_you_mean(format, FORMATS)}")
    options = Options(
        target=target,
        labelled=labelled,
        weight_column=weight_column,
        offset_column=offset_column,
        drop=drop,
        categorical=categorical,
        missing=missing,
        index_base=index_base,
        max_features=max_features,
        delimiter=delimiter or ("\t" if format == "tsv" else None),
        decimal=decimal,
        header_row=header_row,
        schema=schema,
    )
    if isinstance(source, np.ndarray):
        return code_table(array_table("the array", np.asarray(source), decimal or "."), options)
    if is_frame(source):
        return code_table(frame_table(source, decimal or "."), options)
    with open_source(source) as opened:
        if not opened.head:
            raise InputError(f"{opened.name}: the file is empty")
        return _read_file(
            opened, format or detect_format(opened, encoding, schema), encoding, options
        )


def _read_file(source: Source, format: str, encoding: str | None, options: Options) -> Dataset:
    if format == "libsvm":
        return read_libsvm(source, encoding, options)
    if format in ("csv", "tsv"):
        return code_table(read_delimited(source, encoding, options), options)
    options.refuse(f"{source.name}, which is not text", "delimiter", "header_row")
    decimal = options.decimal or "."
    if format == "parquet":
        return code_table(read_parquet(source, decimal), options)
    if format == "npy":
        array = load_array(source.name, source)
        return code_table(array_table(source.name, array, decimal), options)
    arrays = load_archive(source)
    table = archive_table(source.name, arrays, decimal)
    return code_table(table, options) if table else read_archive(source.name, arrays, options)
