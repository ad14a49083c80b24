"""pandas and Polars frames and Arrow tables as tables, without importing their libraries."""

from typing import Any

import numpy as np

from pqframe.io.formats.arrow import arrow_table
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.table import Cells, NumberCells, ObjectCells, Table

_NAME = "the data frame"


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "shape")


def frame_table(frame: Any, decimal: str) -> Table:
    if hasattr(frame, "column_names"):
        return arrow_table(_NAME, frame, decimal)
    if hasattr(frame, "get_columns"):
        columns = [_polars_cells(series) for series in frame.get_columns()]
    else:
        columns = [_pandas_cells(series) for _, series in frame.items()]
    unnamed = list(frame.columns) == list(range(len(columns)))
    names = None if unnamed else [str(name) for name in frame.columns]
    return Table(Rows(_NAME, frame.shape[0]), names, columns, decimal=decimal)


def _pandas_cells(series: Any) -> Cells:
    if series.dtype.kind in "iuf":
        if isinstance(series.dtype, np.dtype):
            return NumberCells(series.to_numpy())
        return NumberCells(series.to_numpy(dtype=float, na_value=np.nan))
    values = np.where(series.isna().to_numpy(), np.array(None), series.astype(object).to_numpy())
    return ObjectCells(values.tolist(), series.dtype.name == "category")


def _polars_cells(series: Any) -> Cells:
    if series.dtype.is_integer() or series.dtype.is_float():
        return NumberCells(series.to_numpy())
    return ObjectCells(series.to_list(), str(series.dtype).startswith(("Categorical", "Enum")))
