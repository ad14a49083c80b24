"""The Hessian of a linear model, never formed: coordinate descent reads the data itself."""

from collections.abc import Callable
from typing import Protocol

import attrs
import numpy as np

from pqframe._native import ffi, lib
from pqframe.contracts.regularizers import Terms
from pqframe.linalg.centred import CentredColumns
from pqframe.linalg.descent import Schedule
from pqframe.linalg.native import Array, dot, doubles, doubles_or_null, shaped, succeeded

# Coupled outputs take turns. Further rounds gain less than a new Newton step does.
_MOST_ROUNDS = 5


class _Penalty(Protocol):
    lam: float
    terms: Terms


class _Model(Protocol):
    center: Array
    gradient: Array
    penalty: _Penalty


@attrs.frozen(eq=False)
class ImplicitForm:
    """H = A' (C + floor W) A + diag(ridge). A is `columns`, which are stored by columns, W
    their rows' weights, and C the Hessian of f in the predictions."""

    columns: CentredColumns
    #: The diagonal of C, with a column for each output.
    curvature: Array
    #: The product of C with a move in the predictions, or None if C is diagonal.
    coupling: Callable[[Array], Array] | None
    floor: float
    #: The diagonal of H.
    entries: Array
    #: Only makes H definite, on more columns than rows. It is too small for `descend` to heed.
    ridge: Array

    def diagonal(self) -> Array:
        return self.entries

    def matvec(self, v: Array) -> Array:
        moves = [self.columns.matvec(part) for part in self._by_output(v)]
        curved = self._curved(np.column_stack(moves))
        images = [self.columns.rmatvec(part) for part in self._by_output(curved)]
        return np.column_stack(images).ravel() + self.ridge * v

    def descend(self, model: _Model, schedule: Schedule) -> Array:
        """Minimise the model until its violation has fallen by the schedule's tolerance."""
        u, gradient = (
            self._by_output(shaped(v, self.entries.shape, "The model")).copy()
            for v in (model.center, model.gradient)
        )
        move, first = np.zeros_like(self.curvature), None
        for _ in range(_MOST_ROUNDS):
            gain = 0.0
            for output, start in enumerate(u.copy()):
                slope = gradient[output]
                if move.any():
                    slope = slope + self.columns.rmatvec(self._curved(move)[:, output].copy())
                u[output] = self._descended(output, model.penalty, start, slope, schedule.tolerance)
                if self.coupling is not None:
                    change = self.columns.matvec(u[output] - start)
                    move[:, output] += change
                    gain += dot(change, self.curvature[:, output] * change)
            first = first or gain
            if not gain > schedule.tolerance * first:
                break
        return u.T.ravel()

    def _by_output(self, values: Array) -> Array:
        return np.ascontiguousarray(values.reshape(-1, self.curvature.shape[1]).T)

    def _curved(self, move: Array) -> Array:
        curved = self.curvature * move if self.coupling is None else self.coupling(move)
        return curved + self.floor * self.columns.weights[:, None] * move

    def _descended(
        self, output: int, penalty: _Penalty, start: Array, slope: Array, tolerance: float
    ) -> Array:
        """One output's coordinates, with the others held."""
        columns, terms, u = self.columns, penalty.terms, np.empty(len(start))
        arrays = [
            None if a is None else self._by_output(shaped(a, self.entries.shape, "A term"))[output]
            for a in (terms.l1, terms.l2, terms.lower, terms.upper)
        ]
        units = np.ascontiguousarray(columns.units)
        frame = map(doubles, (columns.center, columns.multiplier, units, columns.weights))
        design = columns.design.lines.struct, 1, columns.lead, *frame, columns.design.threads
        curvature = self.curvature[:, output] + self.floor * columns.weights
        succeeded(
            lib.pq_descend_data(
                ffi.new("pq_design *", design),
                doubles(curvature),
                ffi.new("pq_terms *", (len(u), penalty.lam, *map(doubles_or_null, arrays))),
                doubles(start),
                doubles(slope),
                tolerance,
                doubles(u),
            )
        )
        return u
