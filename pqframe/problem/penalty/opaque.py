"""Penalties known only by their value and their prox."""

from typing import Any

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices, returned
from pqframe.problem.penalty.base import Layout, Measures, Penalty


@attrs.frozen(eq=False)
class ProxPenalty(Penalty):
    """Optimality is the prox residual, with a step of `reach` in column-scaled coordinates."""

    regularizer: Any
    layout: Layout
    lam: float = 1.0
    reach: float = 1.0

    @property
    def separable(self) -> bool:  # type: ignore[override]
        return bool(getattr(self.regularizer, "separable", False))

    @property
    def restrictable(self) -> bool:  # type: ignore[override]
        return hasattr(self.regularizer, "restrict")

    @property
    def has_dual(self) -> bool:  # type: ignore[override]
        return hasattr(self.regularizer, "dual_norm") and self.lam > 0

    def at(self, lam: float) -> "ProxPenalty":
        return attrs.evolve(self, lam=lam)

    def restrict(self, columns: Indices) -> "ProxPenalty":
        regularizer = self.regularizer.restrict(columns.copy())
        return attrs.evolve(self, regularizer=regularizer, layout=self.layout.restricted(columns))

    @property
    def _scale(self) -> Any:
        """From coordinates to the regularizer's argument: uniform, unless it is separable."""
        argument = self.layout.argument
        return 1.0 if argument is None else np.repeat(argument, self.layout.outputs)

    def _argument(self, x: Array) -> Array:
        return (x[self.layout.lead :] * self._scale).reshape(self.layout.shape)

    def value(self, x: Array) -> float:
        value = float(self.regularizer.value(self._argument(x)))
        return self.lam * value if value < np.inf else np.inf

    def admissible(self, metric: Array) -> Array:
        if self.separable:
            return metric
        lead = self.layout.lead
        return np.concatenate(
            (metric[:lead], np.full(len(metric) - lead, metric[lead:].max(initial=0)))
        )

    def prox(self, v: Array, step: Any) -> Array:
        lead, shape, scale = self.layout.lead, self.layout.shape, self._scale
        if len(v) == lead:
            return v.copy()
        step = (step[lead:] if np.ndim(step) else step) * (self.lam * scale) * scale
        if np.ndim(step):
            step = step.reshape(shape) if self.separable else step[0]
        u = returned(
            self.regularizer.prox(self._argument(v), step), shape, self.regularizer, "prox"
        )
        return np.concatenate((v[:lead], u.ravel() / scale))

    def measure(
        self, x: Array, gradient: Array, units: Array, noise: float, scores: Array | None = None
    ) -> Measures:
        lead = self.layout.lead
        steps = self.reach / self.admissible(units**-2)
        residual = np.abs(x - self.prox(x - steps * gradient, steps)) / steps * units
        violation = float(residual.max(initial=0))
        if scores is not None:
            # A prox says nothing of how near a content coordinate is to moving. Its pull hints.
            content = -1 / (np.abs(gradient) + 1e-300)
            scores[:] = np.where(x != 0, np.inf, np.where(residual > 0, residual, content))
        if not self.has_dual:
            return Measures(violation, 0.0, 1.0, 0.0, np.inf)
        pull = (gradient[lead:] / self._scale).reshape(self.layout.shape)
        factor = self.lam / max(self.lam, float(self.regularizer.dual_norm(-pull)))
        loose = float(np.abs(gradient[:lead] * units[:lead]).max(initial=0))
        slack = self.value(x) + factor * float((gradient * x).sum())
        return Measures(violation, loose, factor, 0.0, slack)

    def zeroing_lam(self, gradient: Array) -> float:
        """Zero is optimal exactly when the prox of the negative gradient is zero."""
        pull = -(gradient[self.layout.lead :] / self._scale).reshape(self.layout.shape)
        if hasattr(self.regularizer, "dual_norm"):
            return float(self.regularizer.dual_norm(pull))
        largest = float(np.abs(pull).max(initial=0))
        low, high = largest * 1e-9, largest * 1e9
        if not largest or np.any(self.regularizer.prox(pull.copy(), high)):
            return largest
        while high > low * (1 + 1e-12):
            middle = low * np.sqrt(high / low)
            zeroed = not np.any(self.regularizer.prox(pull.copy(), middle))
            low, high = (low, middle) if zeroed else (middle, high)
        return float(high)
