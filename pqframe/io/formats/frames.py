"""pandas and Polars frames and Arrow tables as tables, without importing their libraries."""

from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from pqframe.io.formats.arrow import arrow_table
from pqframe.io.formats.rows import Rows
from pqframe.io.formats.table import Cells, CodedCells, MomentCells, NumberCells, ObjectCells, Table


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "shape")


def frame_table(frame: Any, decimal: str, name: str = "the data frame") -> Table:
    if hasattr(frame, "column_names"):
        return arrow_table(name, frame, decimal)
    if hasattr(frame, "get_columns"):
        columns = [_polars_cells(series) for series in frame.get_columns()]
    else:
        columns = [_pandas_cells(series) for _, series in frame.items()]
    unnamed = list(frame.columns) == list(range(len(columns)))
    names = None if unnamed else list(map(str, frame.columns))
    return Table(Rows(name, frame.shape[0]), names, columns, decimal=decimal)


def _pandas_cells(series: Any) -> Cells:
    if series.dtype.kind in "iuf":
        if isinstance(series.dtype, np.dtype):
            return NumberCells(series.to_numpy())
        return NumberCells(series.to_numpy(dtype=float, na_value=np.nan))
    if isinstance(series.dtype, np.dtype) and series.dtype.kind == "M":
        return MomentCells(series.to_numpy())
    if series.dtype != object:
        with suppress(TypeError, NotImplementedError):  # Arrow's lists and records
            codes, distinct = series.factorize()
            return CodedCells(
                codes.astype(np.int32),
                ObjectCells(distinct.tolist()),
                series.dtype.name == "category",
            )
    values = np.where(series.isna().to_numpy(), np.array(None), series.astype(object).to_numpy())
    return ObjectCells(values.tolist())


def _polars_cells(series: Any) -> Cells:
    if series.dtype.is_integer() or series.dtype.is_float():
        return NumberCells(series.to_numpy())
    return _PolarsCells(series, str(series.dtype).startswith(("Categorical", "Enum")))


@attrs.frozen
class _PolarsCells:
    """Python objects are made for one column at a time."""

    series: Any
    categorical: bool

    def numbers(self, decimal: str) -> np.ndarray | None:
        if str(self.series.dtype).startswith(("Decimal", "Object")):
            return ObjectCells(self.series.to_list()).numbers(decimal)
        return None

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        return ObjectCells(self.series.to_list()).distinct()
