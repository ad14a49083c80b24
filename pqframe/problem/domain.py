"""Refusing a target that is outside a loss's domain, by its row."""

import numpy as np
from numpy.typing import NDArray

from pqframe.errors import InputError
from pqframe.linalg.native import Array


class TargetError(InputError):
    """Keeps the row apart from the text, because a loss sees only some of the user's rows."""

    def __init__(self, need: str, value: float, row: int) -> None:
        super().__init__(need, value, row)
        self.need, self.value, self.row = need, value, row

    def __str__(self) -> str:
        return f"{self.need}, but y has {self.value:.15g} in row {self.row}, counting from 0."

    def at(self, row: int) -> "TargetError":
        """The same error, where the row has this number."""
        return TargetError(self.need, self.value, int(row))


def require_targets(y: Array, allowed: NDArray[np.bool_], need: str) -> None:
    """For `check_targets`. `need` begins the message, as in "The gamma loss needs y > 0"."""
    if not allowed.all():
        row = int(np.argmin(allowed))
        raise TargetError(need, float(y[row]), row)
