"""What every reader gives."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from pqframe.io.formats.rows import Rows
from pqframe.io.options import Options  # noqa: F401
from pqframe.io.schema import Schema
from pqframe.io.text import counted, listing, names_in  # noqa: F401
from pqframe.problem.domain import TargetError


@attrs.frozen(kw_only=True, eq=False)
class Dataset:
    """A file as arrays.

    `X` is a NumPy array or a SciPy sparse matrix. `y` holds numbers or text, or is None. `kept` has
    one flag for each data row of the file, false where the row was dropped for a missing value.
    `notes` tell the user what the reader decided or left out.
    """

    X: Any
    y: np.ndarray | None
    sample_weight: np.ndarray | None = None
    offset: np.ndarray | None = None
    kept: np.ndarray
    schema: Schema
    notes: tuple[str, ...] = ()
    #: Each row's text in the columns that part the rows: "fold", "group" or "strata".
    _partitions: dict[str, np.ndarray] = attrs.field(factory=dict, repr=False)
    _rows: Rows | None = attrs.field(default=None, repr=False)


def partition(data: Dataset, role: str) -> np.ndarray | None:
    """Each row's "fold", "group" or "strata" as text, if a column was set aside for that."""
    return data._partitions.get(role)


def file_rows(data: Dataset) -> Rows:
    """The rows before any was dropped, as a message names them."""
    return data._rows or Rows("the data", data.kept.size)


@contextmanager
def errors_in_rows(data: Dataset) -> Iterator[None]:
    """A target that a loss refuses is named by its place in the file, and not in y."""
    try:
        yield
    except TargetError as error:
        if data._rows is None:
            raise
        names = names_in(data.schema.target)
        title = f"column{'s' * (len(names) > 1)} {listing(names)}" if names else "the target"
        cause = f"{error.need}, but this row has {error.value:.15g}."
        raise data._rows.error(np.flatnonzero(data.kept)[error.row], title, cause) from None
