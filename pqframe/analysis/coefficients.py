"""The table of coefficients, ranked by standardised size."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from pqframe.analysis.layout import figure, shortened, table
from pqframe.analysis.markup import Block, as_html, html_table
from pqframe.analysis.record import Record, used_features
from pqframe.io.atomic import replacing
from pqframe.io.model.fitted import Model
from pqframe.io.schema import Schema
from pqframe.io.spreadsheet import csv_line
from pqframe.io.text import as_text, names_in

INTERCEPT = "(intercept)"
_SHOWN, _LONGEST_NAME = 30, 44


def feature_names(schema: Schema, features: np.ndarray) -> list[str]:
    """Without a name, x and the position from 0, or the index in a LIBSVM file."""
    if schema.columns is None:
        return [f"x{number}" for number in (features + (schema.index_base or 0)).tolist()]
    names, prefix = schema.feature_names, "" if schema.named else "column "
    return [prefix + names[feature] for feature in features.tolist()]


def output_names(model: Model) -> list[str]:
    """Of the columns of a matrix of coefficients."""
    if model.classes is not None:
        return list(map(as_text, model.classes.tolist()))
    if model.task == "none" and model.x.shape[1] == len(model.x):  # as a precision matrix
        return feature_names(model.schema, np.arange(len(model.x)))
    return list(names_in(model.schema.target)) or [f"y{k}" for k in range(model.x.shape[1])]


@attrs.frozen(eq=False, repr=False)
class Coefficients(Mapping[str, np.ndarray]):
    """Columns by name: the largest standardised coefficient first, and the zeros last."""

    _columns: dict[str, np.ndarray]

    @classmethod
    def of(cls, model: Model, record: Record | None, zeros: bool = True) -> "Coefficients":
        x = model.x.reshape(len(model.x), -1)
        sizes = x.copy()
        if record is not None:
            sizes[used_features(x)] *= record.spreads[:, None]
        places = np.arange(x.size) if zeros else np.flatnonzero(x)
        values, sizes = x.ravel()[places], sizes.ravel()[places]
        order = np.lexsort((values == 0, -np.abs(sizes)))
        features, outputs = np.divmod(places[order], x.shape[1])
        columns = {"feature": np.array(feature_names(model.schema, features), dtype=object)}
        if model.x.ndim == 2:
            kind = {"multiclass": "class", "multitask": "target"}.get(model.task, "column")
            columns[kind] = np.array(output_names(model), dtype=object)[outputs]
        columns["coefficient"] = values[order]
        if record is not None:
            columns["standardised"] = sizes[order]
            if record.ratio:
                with np.errstate(over="ignore"):
                    columns[record.ratio.replace(" ", "_")] = np.exp(values[order])
        return cls(columns)

    def __getitem__(self, name: str) -> np.ndarray:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def to_pandas(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self._columns)

    def __repr__(self) -> str:
        block = as_block(self, _SHOWN)
        return "\n".join([*table(block.cells, block.align), *block.notes])

    def _repr_html_(self) -> str:
        return as_html(html_table(as_block(self, _SHOWN, None)))


def as_block(coefficients: Coefficients, most: int, longest: int | None = _LONGEST_NAME) -> Block:
    """The first rows, as text."""
    columns = [
        [shortened(name, longest or len(name)) for name in values[:most]]
        if values.dtype == object
        else [figure(value) for value in values[:most].tolist()]
        for values in coefficients.values()
    ]
    align = "".join("<" if values.dtype == object else ">" for values in coefficients.values())
    header = [name.replace("_", " ") for name in coefficients]
    rest = len(coefficients["feature"]) - most
    return Block([header, *zip(*columns, strict=True)], align, [f"and {rest:,} more"] * (rest > 0))


def save_coefficients(model: Model, path: str | os.PathLike[str]) -> None:
    """The whole table as CSV, after the intercept."""
    columns = Coefficients.of(model, Record.of(model))
    outputs = [[name] for name in output_names(model)] if model.x.ndim == 2 else [[]]
    intercepts = np.broadcast_to(model.intercept, len(outputs)).tolist()
    with replacing(path) as file:
        file.write(csv_line(columns).encode())
        for output, intercept in zip(outputs, intercepts, strict=True):
            row = [INTERCEPT, *output, intercept]
            file.write(csv_line(row + [""] * (len(columns) - len(row))).encode())
        for cells in zip(*(values.tolist() for values in columns.values()), strict=True):
            file.write(csv_line(cells).encode())
