"""What a solve reports, while it runs and when it ends."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from pqframe.linalg.native import Array

_CERTIFIED = "The tolerance is met, as certified by the duality gap."
_MESSAGES = {
    "converged": "The tolerance is met, but the point is only stationary: no duality gap shows "
    "that the objective is that close to the optimum.",
    "max_iter": "The iteration limit was reached. Raise max_iter.",
    "time_limit": "The time limit was reached.",
    "stalled": "The iterates stopped improving; the tolerance may be below rounding error.",
    "stopped": "The callback stopped the solve.",
    "interrupted": "Interrupted. This is the best point so far.",
}


def message_of(status: str, certified: bool) -> str:
    return _CERTIFIED if certified else _MESSAGES[status]


@attrs.frozen
class Iteration:
    """One row of the history. Iteration 0 is the starting point."""

    iteration: int
    objective: float
    #: From the best dual point so far, which is renewed only now and then. None before the first.
    gap: float | None
    #: As in `Result`, but over the working set alone between checks of all columns.
    optimality: float
    nonzeros: int
    evaluations: int
    seconds: float
    #: The driver's own numbers, such as sigma and t.
    details: Mapping[str, float]


@attrs.frozen
class Progress(Iteration):
    """What a callback is given: the newest row of the history, and the point itself."""

    _solution: Callable[[], tuple[Array, Any]] = attrs.field(repr=False, eq=False)

    @property
    def x(self) -> Array:
        return self._solution()[0]

    @property
    def intercept(self) -> Any:
        return self._solution()[1]


@attrs.frozen(kw_only=True, eq=False)
class Result:
    """The answer, and the evidence for it."""

    x: Array = attrs.field(repr=False)
    #: 0.0 without one. An array for a loss with several outputs.
    intercept: Any
    lam: float
    objective: float
    #: An upper bound on objective - optimum, or None if there is no dual point.
    gap: float | None
    #: The largest entry of the least subgradient (or prox residual), relative to that at zero.
    optimality: float
    #: converged, max_iter, time_limit, stalled, unbounded, stopped or interrupted.
    status: str
    #: Converged, with a gap within the tolerance. Converged without one means only stationary.
    certified: bool = False
    message: str = attrs.field(repr=False)
    iterations: int
    evaluations: int
    seconds: float
    history: list[Iteration] = attrs.field(repr=False)
    #: The spec of each part, by kind. With `auto`, those that it chose last.
    parts: dict[str, str]
    #: The sorted labels, for a loss that classifies.
    classes: Any = attrs.field(default=None, repr=False)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def nonzeros(self) -> int:
        return int(np.count_nonzero(self.x))
