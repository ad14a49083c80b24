"""What one call of the compiled loop found. A `Result` is built only when it is asked for."""

import math
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from pqframe._native import lib
from pqframe.linalg.native import Array, Indices
from pqframe.problem.composite import Intercept
from pqframe.solver.points import scattered
from pqframe.solver.result import Iteration, Result, message_of

#: The status of a point that the Python loop must finish.
TOO_HARD = "too_hard"
_STATUSES = {
    lib.PQ_CONVERGED: "converged",
    lib.PQ_MAX_ITER: "max_iter",
    lib.PQ_TIME_LIMIT: "time_limit",
    lib.PQ_INTERRUPTED: "interrupted",
    lib.PQ_TOO_HARD: TOO_HARD,
}
# The parts that take the same kind of step in the Python loop.
_HESSIANS = "implicit-newton", "newton"
_OTHER_PARTS = {"subsolver": "cd", "acceptance": "armijo", "driver": "eta-relaxed"}


@attrs.frozen(kw_only=True, eq=False)
class Record:
    #: A row for each `pq_point`, and for each `pq_iterate`.
    points: Array
    iterates: Array
    intercepts: Array
    indices: Indices
    values: Array
    #: The violation at the null point, by lam.
    references: Array
    shape: tuple[int, ...]
    has_dual: bool
    names: dict[str, str]
    classes: NDArray[np.generic] | None

    def listed(self) -> list["RecordedPoint"]:
        lams, numbers = self.points[:, 0].tolist(), self.points[:, 1:].astype(np.int64).tolist()
        return [
            RecordedPoint(self, place, lams[place], _STATUSES[row[0]], *row[1:])
            for place, row in enumerate(numbers)
        ]


class RecordedPoint(NamedTuple):
    """A `PathPoint`, and its own summary."""

    record: Record
    place: int
    lam: float
    status: str
    factored: int
    first_iterate: int
    last_iterate: int
    first_entry: int
    last_entry: int

    @property
    def summary(self) -> "RecordedPoint":
        return self

    @property
    def indices(self) -> Indices:
        return self.record.indices[self.first_entry : self.last_entry]

    @property
    def values(self) -> Array:
        return self.record.values[self.first_entry : self.last_entry]

    @property
    def x(self) -> Array:
        return scattered(self.record.shape, self.indices, self.values)

    @property
    def intercept(self) -> Intercept:
        values = self.record.intercepts[self.place]
        return float(values[0]) if len(values) == 1 else values.copy()

    @property
    def objective(self) -> float:
        return float(self.record.iterates[self.last_iterate - 1, 1])

    @property
    def gap(self) -> float | None:
        return _known(float(self.record.iterates[self.last_iterate - 1, 2]))

    @property
    def iterations(self) -> int:
        return self.last_iterate - self.first_iterate - 1

    def history(self) -> list[Iteration]:
        rows = self.record.iterates[self.first_iterate : self.last_iterate].tolist()
        reference = float(self.record.references[self.place])
        return [iteration_of(row, reference) for row in rows]

    def unpacked(self) -> Result:
        record, history = self.record, self.history()
        last, certified = history[-1], self.status == "converged" and record.has_dual
        return Result(
            x=self.x,
            intercept=self.intercept,
            lam=self.lam,
            objective=last.objective,
            gap=last.gap,
            optimality=last.optimality,
            status=self.status,
            certified=certified,
            message=message_of(self.status, certified),
            iterations=last.iteration,
            evaluations=last.evaluations,
            seconds=last.seconds,
            history=history,
            parts=record.names | {"hessian": _HESSIANS[self.factored]} | _OTHER_PARTS,
            classes=record.classes,
        )


def iteration_of(fields: list[float], reference: float) -> Iteration:
    """From those of a `pq_iterate`, and the violation at the null point."""
    step, objective, gap, violation, nonzeros, evaluations, seconds = fields
    details = {"sigma": 1.0, "mu": math.inf} if step else {}
    measures = objective, _known(gap), violation / reference
    return Iteration(int(step), *measures, int(nonzeros), int(evaluations), seconds, details)


def _known(gap: float) -> float | None:
    return None if math.isnan(gap) else gap
