"""Columns that pyarrow holds, and Parquet files."""

from types import ModuleType
from typing import Any

import attrs
import numpy as np

from pqframe.errors import InputError, import_extra
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.source import Source
from pqframe.io.formats.table import Cells, NumberCells, ObjectCells, Table
from pqframe.io.text import as_text

_GAPS = ["", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "?"]


def pyarrow(part: str = "") -> ModuleType:
    return import_extra(f"pyarrow.{part}".rstrip("."), "tables", "Reading CSV, TSV or Parquet")


@attrs.frozen
class TextCells:
    """A chunked array of strings. Work goes chunk by chunk, so that Ctrl-C is answered."""

    text: Any
    categorical: bool = False

    def numbers(self, decimal: str) -> np.ndarray | None:
        pa, compute = pyarrow(), pyarrow("compute")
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


def arrow_cells(column: Any) -> Cells:
    pa = pyarrow()
    kinds, categorical = pa.types, pa.types.is_dictionary(column.type)
    if categorical:
        column = column.cast(column.type.value_type)
    elif kinds.is_integer(column.type) or kinds.is_floating(column.type):
        return NumberCells(column.to_numpy())
    if kinds.is_temporal(column.type) and not kinds.is_duration(column.type):
        column = column.cast(pa.string())
    if kinds.is_string(column.type) or kinds.is_large_string(column.type):
        return TextCells(column, categorical)
    if kinds.is_boolean(column.type):
        return TextCells(pyarrow("compute").if_else(column, as_text(True), as_text(False)))
    return _OtherCells(column, categorical)


def arrow_table(file: str, table: Any, decimal: str) -> Table:
    """pandas stores its row index as columns; those without a name are not data."""
    places = [
        p for p, name in enumerate(table.column_names) if not name.startswith("__index_level")
    ]
    return Table(
        Rows(file, table.num_rows),
        [table.column_names[place] for place in places],
        [arrow_cells(table.column(place)) for place in places],
        decimal=decimal,
    )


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
