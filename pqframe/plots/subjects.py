"""What the figures read of a path and of a cross-validation, which import them to draw."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

from pqframe.linalg.native import Array, Indices
from pqframe.solver.result import Result

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Path(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> Result: ...

    @property
    def lams(self) -> Array: ...

    @property
    def nonzeros(self) -> Indices: ...

    @property
    def coefficients(self) -> "csr_array": ...

    @property
    def status(self) -> str: ...


class Curve(Protocol):
    @property
    def path(self) -> Path: ...

    @property
    def lams(self) -> Array: ...

    @property
    def scores(self) -> Array: ...

    @property
    def standard_errors(self) -> Array: ...

    @property
    def best_index(self) -> int: ...

    @property
    def one_se_index(self) -> int: ...

    @property
    def held_out(self) -> Sequence[Indices]: ...

    @property
    def metric(self) -> str: ...

    @property
    def status(self) -> str: ...
