"""What every reader gives."""

from typing import Any

import attrs
import numpy as np

from pqframe.io.options import Options  # noqa: F401
from pqframe.io.schema import Schema
from pqframe.io.text import counted, listing  # noqa: F401


@attrs.frozen(kw_only=True, eq=False)
class Dataset:
    """A file as arrays.

    `X` is a NumPy array or a SciPy CSR matrix. `y` holds numbers or text, or is None. `kept` has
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


def partition(data: Dataset, role: str) -> np.ndarray | None:
    """Each row's "fold", "group" or "strata" as text, if a column was set aside for that."""
    return data._partitions.get(role)
