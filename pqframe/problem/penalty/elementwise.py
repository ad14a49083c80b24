"""Penalties that are a sum over coordinates: L1, ridge, their mixtures, and bounds."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pqframe._native import ffi, lib
from pqframe.contracts.forms import Form
from pqframe.contracts.regularizers import Terms
from pqframe.errors import InputError
from pqframe.linalg.descent import Schedule, descend_terms
from pqframe.linalg.native import EPSILON, NULL, Array, Indices, doubles, doubles_or_null, shaped
from pqframe.problem.penalty.base import Layout, Measures, Penalty
from pqframe.problem.penalty.terms import read_only, spread


class ElementwisePenalty(Penalty):
    """The Python side of `pq_terms`. The arrays cover the intercepts too, and exclude lam."""

    separable = structured = restrictable = has_dual = True
    _unpenalised: NDArray[np.bool_] | None = None

    def __init__(
        self,
        layout: Layout,
        lam: float,
        l1: Array,
        l2: Array | None,
        lower: Array | None,
        upper: Array | None,
    ) -> None:
        self.layout, self.lam = layout, lam
        self.l1, self.l2, self.lower, self.upper = l1, l2, lower, upper
        read_only(l1, l2, lower, upper)
        pointers = map(doubles_or_null, (l1, l2, lower, upper))
        self.struct = ffi.new("pq_terms *", (len(l1), lam, *pointers))

    @classmethod
    def of(cls, terms: Terms, layout: Layout) -> "ElementwisePenalty":
        def vector(
            values: ArrayLike, name: str, lead: float, unit: Array | None, power: int
        ) -> Array:
            out = np.empty(layout.size)
            out[: layout.lead] = lead
            out[layout.lead :] = (
                values if isinstance(values, float) else spread(values, layout.shape, name)
            )
            if unit is not None:
                out[layout.lead :] *= np.repeat(unit, layout.outputs) ** power
            return out

        l1 = vector(terms.l1, "weights", 0.0, layout.argument, 1)
        l2 = lower = upper = None
        if terms.l2 is not None:
            l2 = vector(terms.l2, "weights", 0.0, layout.argument, 2)
            if layout.argument is not None:  # the square of a huge scale may have overflowed
                l2 = np.minimum(np.nan_to_num(l2), 1e280)
        for strengths in (l1, l2):
            if strengths is not None and layout.exempt is not None:
                strengths[layout.exempt] = 0
        for weights in (terms.l1, terms.l2):
            if (
                weights is not None
                and not (np.isfinite(weights) & np.greater_equal(weights, 0)).all()
            ):
                raise InputError("The regularizer's weights must be finite and not negative.")
        if terms.lower is not None or terms.upper is not None:
            low = -np.inf if terms.lower is None else terms.lower
            high = np.inf if terms.upper is None else terms.upper
            lower = vector(low, "lower bounds", -np.inf, layout.unit, -1)
            upper = vector(high, "upper bounds", np.inf, layout.unit, -1)
            if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
                raise InputError("The regularizer's bounds leave no room: need lower <= upper.")
            if layout.unit is not None:  # so that rounding cannot carry an answer past its bound
                inward = (
                    lower * (1 + 4 * EPSILON * np.sign(lower)),
                    upper * (1 - 4 * EPSILON * np.sign(upper)),
                )
                lower, upper = np.where(inward[0] <= inward[1], inward, (lower, upper))
        return cls(layout, 1.0, l1, l2, lower, upper)

    @property
    def terms(self) -> Terms:
        return Terms(l1=self.l1, l2=self.l2, lower=self.lower, upper=self.upper)

    def at(self, lam: float) -> "ElementwisePenalty":
        other = ElementwisePenalty(self.layout, lam, self.l1, self.l2, self.lower, self.upper)
        other._unpenalised = self._unpenalised
        return other

    def restrict(self, columns: Indices) -> "ElementwisePenalty":
        kept = self.layout.coordinates(columns)
        l2, lower, upper = (a if a is None else a[kept] for a in (self.l2, self.lower, self.upper))
        layout = self.layout.restricted(columns)
        return ElementwisePenalty(layout, self.lam, self.l1[kept], l2, lower, upper)

    def value(self, x: Array) -> float:
        return lib.pq_terms_change(self.struct, NULL, doubles(shaped(x, self.l1.shape, "x")))

    def change(self, x: Array, u: Array) -> float:
        return lib.pq_terms_change(self.struct, doubles(x), doubles(u))

    def prox(self, v: Array, step: float | Array) -> Array:
        threshold = (self.lam * self.l1) * step
        u = v - np.minimum(np.maximum(v, -threshold), threshold)
        if self.l2 is not None:
            u /= 1 + (self.lam * self.l2) * step
        return u if self.lower is None else np.clip(u, self.lower, self.upper)

    def measure(
        self, x: Array, gradient: Array, units: Array, noise: float, scores: Array | None = None
    ) -> Measures:
        return lib.pq_terms_measure(
            self.struct,
            doubles(x),
            doubles(gradient),
            doubles(units),
            noise,
            doubles_or_null(scores),
        )

    def violations_at_zero(self, gradient: Array, units: Array, lams: Array) -> Array:
        if self.lower is not None or len(lams) == 1:
            return super().violations_at_zero(gradient, units, lams)
        # Each is a falling line in lam. Only one that reaches zero later can pass the highest.
        heights, slopes = np.abs(gradient) * units, self.l1 * units
        top = heights.argmax()
        rivals = heights * slopes[top] > heights[top] * slopes
        rivals[top] = True
        lines = zip(heights[rivals], slopes[rivals], strict=True)
        if np.count_nonzero(rivals) > len(lams):
            return super().violations_at_zero(gradient, units, lams)
        return np.max([height - slope * lams for height, slope in lines], axis=0)

    def nearest_zero(self) -> Array:
        return np.zeros(len(self.l1)) if self.lower is None else super().nearest_zero()

    def keeps_zeros(self) -> bool:
        return self.lower is not None or bool(self.lam and self.l1.any())

    def unpenalised(self) -> NDArray[np.bool_]:
        if self._unpenalised is None:
            self._unpenalised = self.l1 == 0 if self.l2 is None else (self.l1 == 0) & (self.l2 == 0)
        return self._unpenalised

    def free(self, x: Array) -> NDArray[np.bool_]:
        free = self.unpenalised() if self.lam else np.ones(len(x), dtype=bool)
        if self.lower is None or self.upper is None:
            return free
        unbounded = np.isinf(self.lower) | np.isinf(self.upper)
        return free & unbounded & (x > self.lower) & (x < self.upper)

    def limit(self) -> Penalty | None:
        return pinned(self, self.lower, self.upper)

    def zeroing_lam(self, gradient: Array, x: Array | None = None) -> float:
        pull, weights = np.abs(gradient), self.l1
        if self.lower is not None and self.upper is not None:
            held = self.nearest_zero()
            pull *= np.where(gradient < 0, self.upper > held, self.lower < held)
            if self.l2 is not None:  # away from zero, ridge pulls too
                weights = weights + self.l2 * np.abs(held)
        if self.l2 is not None and not self.l1.any():
            weights = np.sqrt(self.l2)
        return float(
            np.divide(pull, weights, out=np.zeros(len(pull)), where=weights > 0).max(initial=0)
        )

    def descend(self, form: Form, center: Array, gradient: Array, schedule: Schedule) -> Array:
        return descend_terms(form, self.struct, center, gradient, schedule)


def pinned(penalty: Penalty, lower: Array | None, upper: Array | None) -> Penalty | None:
    """`Penalty.limit` for one that pulls each coordinate towards zero, or not at all."""
    layout, free, held = penalty.layout, penalty.unpenalised(), penalty.nearest_zero()
    if free.all() or not (free[layout.lead :].any() or held.any()):
        return None
    lower = np.where(free, -np.inf if lower is None else lower, held)
    upper = np.where(free, np.inf if upper is None else upper, held)
    return ElementwisePenalty(layout, 1.0, np.zeros(layout.size), None, lower, upper)
