"""Columns that pyarrow holds, and Parquet files."""

import ctypes
import re
import sys
from contextlib import suppress
from types import ModuleType
from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError, import_extra
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.source import Source
from pqframe.io.formats.table import (
    Cells,
    ChainedCells,
    CodedCells,
    NumberCells,
    ObjectCells,
    Table,
)
from pqframe.io.text import as_text

_GAPS = ["", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "?"]
_NAMELESS = re.compile(r"__index_level|__null_dask_index__$")


def pyarrow(part: str = "") -> ModuleType:
    return import_extra(f"pyarrow.{part}".rstrip("."), "tables", "Reading CSV, TSV or Parquet")


@attrs.frozen
class TextCells:
    """A chunked array of strings. Work goes chunk by chunk, so that Ctrl-C is answered."""

    text: Any
    categorical: bool = False
    #: The decimal mark of text that was made from typed numbers, whatever the table's is.
    mark: str | None = None

    def numbers(self, decimal: str) -> np.ndarray | None:
        pa, compute, decimal = pyarrow(), pyarrow("compute"), self.mark or decimal
        try:
            # A cast is slow to fail, so the first cells decide whether it is worth trying.
            self._cast(self.text[:16], decimal, pa, compute)
            parts = [self._cast(chunk, decimal, pa, compute) for chunk in self.text.chunks]
        except pa.ArrowInvalid:
            return None
        return np.concatenate([np.zeros(0), *parts])

    @staticmethod
    def _cast(text: Any, decimal: str, pa: Any, compute: Any) -> np.ndarray:
        if decimal == ",":  # a point must now fail
            text = compute.replace_substring(compute.replace_substring(text, ".", "_"), ",", ".")
        try:
            numbers = text.cast(pa.float64())
        except pa.ArrowInvalid:
            text = compute.ascii_trim_whitespace(text)
            gaps = compute.is_in(text, value_set=pa.array(_GAPS, text.type))
            numbers = compute.if_else(gaps, None, text).cast(pa.float64())
        return numbers.to_numpy(zero_copy_only=False)

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        seen: dict[str, int] = {}
        parts = [np.zeros(0, dtype=np.intp)]
        for chunk in self.text.chunks:
            coded = chunk.fill_null("").dictionary_encode()
            places = [seen.setdefault(text, len(seen)) for text in coded.dictionary.to_pylist()]
            parts.append(np.array(places, dtype=np.intp)[coded.indices.to_numpy()])
        return np.concatenate(parts), list(seen)


@attrs.frozen
class _OtherCells:
    """Dates, lists and the like, which become Python objects only if their column is used."""

    values: Any
    categorical: bool

    def numbers(self, decimal: str) -> None:
        return None

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        return ObjectCells(self.values.to_pylist()).distinct()


@attrs.frozen
class _NumberCells:
    """Joined into one array only on demand, so that the table is never held twice."""

    values: Any
    categorical: bool

    def numbers(self, decimal: str) -> np.ndarray:
        return NumberCells(self.values.to_numpy()).numbers(decimal)

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        if self.values.null_count:  # NumPy would round long whole numbers to floats
            return ObjectCells(self.values.to_pylist()).distinct()
        return NumberCells(self.values.to_numpy()).distinct()


def arrow_cells(column: Any, categorical: bool = False) -> Cells:
    pa = pyarrow()
    kinds = pa.types
    if kinds.is_dictionary(column.type):
        chunks = column.chunks or [pa.array([], column.type)]
        return ChainedCells([_dictionary_cells(chunk) for chunk in chunks])
    if kinds.is_integer(column.type) or kinds.is_floating(column.type):
        return _NumberCells(column, categorical)
    if kinds.is_decimal(column.type):  # through text, which rounds correctly
        return TextCells(column.cast(pa.string()), categorical, ".")
    is_moment = kinds.is_temporal(column.type) and not kinds.is_duration(column.type)
    if is_moment or str(column.type) == "string_view":
        with suppress(pa.ArrowNotImplementedError):
            column = column.cast(pa.large_string())
    if kinds.is_string(column.type) or kinds.is_large_string(column.type):
        return TextCells(column, categorical)
    if kinds.is_boolean(column.type):
        truths = pyarrow("compute").if_else(column, as_text(True), as_text(False))
        return TextCells(truths, categorical)
    return _OtherCells(column, categorical)


def _dictionary_cells(chunk: Any) -> Cells:
    pa = pyarrow()
    codes = chunk.indices.cast(pa.int32()).fill_null(-1).to_numpy()
    return CodedCells(codes, arrow_cells(pa.chunked_array([chunk.dictionary])), True)


def arrow_table(file: str, table: Any, decimal: str) -> Table:
    """pandas stores its row index as columns; those without a name are not data."""
    index, categorical = _pandas_roles(table.schema)
    kept = [pair for pair in enumerate(table.column_names) if not _NAMELESS.match(pair[1])]
    names = [name for _, name in kept]
    return Table(
        Rows(file, table.num_rows),
        names,
        [arrow_cells(table.column(place), name in categorical) for place, name in kept],
        decimal=decimal,
        index=[name for name in index if name in names],
    )


def _pandas_roles(schema: Any) -> tuple[list[Any], set[str]]:
    """The index, and the categories, which Parquet itself marks only if they are text."""
    try:
        record = schema.pandas_metadata
        categorical = (c for c in record["columns"] if c["pandas_type"] == "categorical")
        return list(record["index_columns"]), {column["field_name"] for column in categorical}
    except (KeyError, TypeError, ValueError):
        return [], set()


def release_memory() -> None:
    """Arrow and glibc keep the memory of freed columns, where a large array cannot use it."""
    if (pa := sys.modules.get("pyarrow")) is not None:
        pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def read_parquet(source: Source, decimal: str) -> Table:
    pa = pyarrow()
    try:
        file = pyarrow("parquet").ParquetFile(source.seekable_file())
        batches = []
        for batch in file.iter_batches(use_threads=False):
            batch.validate(full=True)
            batches.append(batch)
        table = pa.Table.from_batches(batches, file.schema_arrow)
        return arrow_table(source.name, table, decimal)
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(f"{source.name}: not a readable Parquet file ({error})") from None
