"""All that `fit` sees of the rows. Nothing here grows with their number, so they may be sharded."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from pqframe.analysis.columns import ColumnSums
from pqframe.analysis.evidence import Evidence
from pqframe.analysis.request import Request
from pqframe.analysis.target import Target
from pqframe.io.coding.policy import Decision
from pqframe.io.model.fitted import Model
from pqframe.io.schema import Schema
from pqframe.problem.datafit import Datafit
from pqframe.selection.splits import Coefficients, Measure, Splits


class Division(Protocol):
    """The rows under a loss, in folds."""

    @property
    def splits(self) -> Splits: ...

    @property
    def decisions(self) -> Sequence[Decision]:
        """How the folds were made, if not simply at random."""

    @property
    def weighted(self) -> bool:
        """Whether some rows count for more than others."""

    def columns(self) -> ColumnSums: ...

    def evidence(self, model: Model, fits: Sequence[Coefficients]) -> Callable[[], Evidence]:
        """How each fold's fit does on the rows that it held out.

        The answer may be called for long after, when the caller's arrays have changed.
        """


class Subject(Protocol):
    """The rows, coded."""

    @property
    def schema(self) -> Schema: ...

    @property
    def decisions(self) -> Sequence[Decision]:
        """What the coding did."""

    @property
    def target(self) -> Target: ...

    def loss_for(self, loss: Datafit) -> Datafit:
        """`loss.for_targets(y)`."""

    def divide(
        self, request: Request, loss: Datafit, options: Mapping[str, Any], measure: Measure | None
    ) -> Division:
        """`options` are the arguments of `solve`, but for those with an entry for each row."""
