"""The points of a path, which keep only their non-zeros until a whole `Result` is asked for."""

import math
from typing import NamedTuple, Protocol

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Intercept
from pqframe.solver.result import Result

_NO_COEFFICIENTS = np.empty(0)


class Summary(Protocol):
    """The fields of a `Result` that a path lists."""

    @property
    def lam(self) -> float: ...

    @property
    def intercept(self) -> Intercept: ...

    @property
    def objective(self) -> float: ...

    @property
    def gap(self) -> float | None: ...

    @property
    def iterations(self) -> int: ...

    @property
    def status(self) -> str: ...


class PathPoint(Protocol):
    @property
    def summary(self) -> Summary: ...

    @property
    def indices(self) -> Indices:
        """Of the non-zeros in the flattened coefficients, in no order."""

    @property
    def values(self) -> Array: ...

    @property
    def x(self) -> Array: ...

    @property
    def intercept(self) -> Intercept: ...

    def unpacked(self) -> Result: ...


def scattered(shape: tuple[int, ...], indices: Indices, values: Array) -> Array:
    x = np.zeros(math.prod(shape))
    x[indices] = values
    return x.reshape(shape)


class PackedPoint(NamedTuple):
    summary: Result
    shape: tuple[int, ...]
    indices: Indices
    values: Array

    @classmethod
    def of(cls, result: Result, indices: Indices) -> "PackedPoint":
        values = result.x.ravel()[indices]
        return cls(attrs.evolve(result, x=_NO_COEFFICIENTS), result.x.shape, indices, values)

    @property
    def x(self) -> Array:
        return scattered(self.shape, self.indices, self.values)

    @property
    def intercept(self) -> Intercept:
        return self.summary.intercept

    def unpacked(self) -> Result:
        return attrs.evolve(self.summary, x=self.x)
