"""A table of predictions, with a row for each data row of the file that they are for."""

import codecs
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import IO, Any

import attrs
import numpy as np

from pqframe.errors import InputError
from pqframe.io.coding.roles import require
from pqframe.io.dataset import Dataset
from pqframe.io.formats.arrow import pyarrow
from pqframe.io.formats.table import Table
from pqframe.io.model.fitted import Model, from_scores, output_names
from pqframe.io.options import Options
from pqframe.io.reader import as_dataset
from pqframe.io.spreadsheet import csv_line
from pqframe.io.text import listing, quoted

_BLOCK_ROWS = 20_000


@attrs.frozen(eq=False)
class Predictions:
    data: Dataset
    #: These two have an entry for each row that `data` kept.
    scores: np.ndarray
    values: np.ndarray
    #: One for each column of `values`.
    names: list[str]
    #: The text of the columns that are copied from the file, for all of its rows.
    copied: dict[str, np.ndarray]
    is_ascii: bool

    def by_row(self) -> list[Any]:
        """An entry for each row of the file: None where it was dropped."""
        return _spread(self.values, self.data.kept, None)

    def csv_blocks(self) -> Iterator[str]:
        yield csv_line([*self.copied, *self.names])
        rest, empty = self.values.reshape(-1, len(self.names)), [None] * len(self.names)
        for start in range(0, len(self.data.kept), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            flags = self.data.kept[rows]
            block, rest = rest[: flags.sum()], rest[flags.sum() :]
            copies = (texts[rows] for texts in self.copied.values())
            lines = zip(*copies, _spread(block, flags, empty), strict=True)
            yield "".join(csv_line([*line[:-1], *line[-1]]) for line in lines)

    def write_csv(self, file: IO[bytes]) -> None:
        if not self.is_ascii:  # without the mark, Excel takes UTF-8 for a code page
            file.write(codecs.BOM_UTF8)
        file.writelines(text.encode() for text in self.csv_blocks())

    def write_parquet(self, file: IO[bytes]) -> None:
        pa, kept = pyarrow(), self.data.kept
        places = pa.array(kept.cumsum() - 1, mask=~kept)
        columns = [pa.array(texts, pa.string()) for texts in self.copied.values()]
        columns += [pa.array(v).take(places) for v in self.values.reshape(-1, len(self.names)).T]
        pyarrow("parquet").write_table(pa.table(columns, [*self.copied, *self.names]), file)


def predict_rows(
    model: Model,
    loaded: Table | Dataset,
    options: Options,
    kind: str,
    threshold: float | None = None,
    keep: Sequence[str] = (),
) -> Predictions:
    """`loaded` is from `reader.load` under `options`, which hold the model's schema.

    `kind` and `threshold` have passed `checked_kind` and `check_threshold`.
    """
    copied = _copies(loaded, keep)
    if copied and isinstance(loaded, Table):
        loaded = loaded.with_index(list(copied))
    data = as_dataset(loaded, options)
    scores = model.predict(data, kind="scores")
    values = from_scores(model, scores, kind, threshold)
    noun = {"probabilities": "probability", "scores": "score"}.get(kind, "prediction")
    names = [noun] if values.ndim == 1 else [f"{noun}_{name}" for name in output_names(model)]
    if clashes := [name for name in names if name in copied]:
        raise InputError(f"--keep {listing(clashes)} has the name of a predicted column.")
    texts = chain(output_names(model), copied, *copied.values())
    return Predictions(data, scores, values, names, copied, all(map(str.isascii, texts)))


def _copies(loaded: Table | Dataset, keep: Sequence[str]) -> dict[str, np.ndarray]:
    copied = {}
    for wanted in keep:
        if not isinstance(loaded, Table):
            raise InputError("--keep copies a column of a table, and this data is one matrix.")
        name = require(loaded, wanted, "keep")
        try:
            codes, texts = loaded.columns[name].distinct()
        except InputError as error:
            raise InputError(f"{loaded.rows.file}, column {quoted(name)}: {error}") from None
        copied[name] = np.array(texts, dtype=object)[codes]
    return copied


def _spread(values: np.ndarray, kept: np.ndarray, empty: Any) -> list[Any]:
    found = iter(values.tolist())
    return [next(found) if is_kept else empty for is_kept in kept.tolist()]
