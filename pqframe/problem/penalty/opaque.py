"""Penalties known by their value and their prox, and by whatever else the regularizer offers."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pqframe.contracts.regularizers import Face, RegularizerCapabilities
from pqframe.errors import PluginError
from pqframe.linalg.native import Array, Indices, dot, returned
from pqframe.problem.penalty.base import Layout, Measures, Penalty
from pqframe.problem.penalty.minimisers import Minimisers, least_holding_lam

# A dual point outside the conjugate's domain is shrunk by these shares, to the first that fits.
_SHRINKINGS = 2.0 ** np.arange(-52, 1)
# A direction of a null space that is this nearly spanned by the others adds nothing.
_DEPENDENT = 1e-12


@attrs.frozen(eq=False)
class _Bound:
    """A regularizer, and the coordinates of the engine's vector that it sees."""

    regularizer: Any
    offers: RegularizerCapabilities
    seen: slice | Indices
    shape: tuple[int, ...]
    #: From those coordinates to its argument: uniform, unless it is separable.
    scale: float | Array
    #: Orthonormal rows that span its null space, if it declares one.
    null_space: Array | None

    @classmethod
    def of(
        cls, regularizer: Any, offers: RegularizerCapabilities, layout: Layout, kept: Indices | None
    ) -> "_Bound":
        """`kept` lists the columns that it sees, if not all."""
        seen: slice | Indices = slice(layout.lead, None)
        if kept is not None:
            seen, layout = layout.coordinates(kept)[layout.lead :], layout.restricted(kept)
        basis = null_basis(regularizer, offers, layout.shape)
        return cls(regularizer, offers, seen, layout.shape, layout.scale, basis)

    def argument(self, x: Array) -> Array:
        return (x[self.seen] * self.scale).reshape(self.shape)

    def pull(self, gradient: Array) -> Array:
        """The negative gradient with respect to the argument, less its part in the null space."""
        pull = -gradient[self.seen] / self.scale
        if self.null_space is not None:
            pull -= (self.null_space @ pull) @ self.null_space
        return pull.reshape(self.shape)

    def prox(self, v: Array, step: float | Array) -> Array:
        return returned(self.regularizer.prox(v.copy(), step), self.shape, self.regularizer, "prox")


@attrs.frozen(eq=False)
class ProxPenalty(Penalty):
    """Optimality is the prox residual, with a step of `reach` in column-scaled coordinates."""

    _bound: _Bound
    layout: Layout
    lam: float = 1.0
    reach: float = 1.0

    @classmethod
    def of(cls, regularizer: Any, offers: RegularizerCapabilities, layout: Layout) -> "ProxPenalty":
        """Exempt features are hidden from a regularizer that can be restricted to the others."""
        kept = None
        if layout.exempt is not None and offers.restrict and layout.by_feature:
            kept = _penalised_columns(layout)
            regularizer = offers.restrict(kept.copy())
            offers = RegularizerCapabilities.of(regularizer, warn=False)
        return cls(_Bound.of(regularizer, offers, layout, kept), layout)

    @property
    def separable(self) -> bool:  # type: ignore[override]
        return self._bound.offers.separable

    @property
    def restrictable(self) -> bool:  # type: ignore[override]
        return bool(self._bound.offers.restrict) and (self.layout.by_feature or self.separable)

    @property
    def has_dual(self) -> bool:  # type: ignore[override]
        offers = self._bound.offers
        return bool(offers.dual_norm or offers.conjugate) and (self.lam > 0 or self._vanishes)

    @property
    def has_faces(self) -> bool:  # type: ignore[override]
        return bool(self._bound.offers.face)

    @property
    def _vanishes(self) -> bool:
        """Whether it is zero everywhere. At lam = 0 a norm is, but a constraint still holds."""
        return not self.lam and bool(self._bound.offers.dual_norm)

    def at(self, lam: float) -> "ProxPenalty":
        return ProxPenalty(self._bound, self.layout, lam, self.reach)

    def restrict(self, columns: Indices) -> "ProxPenalty":
        bound, layout, kept = self._bound, self.layout.restricted(columns), None
        if not isinstance(bound.seen, slice):
            kept = _penalised_columns(layout)
            columns = _penalised_columns(self.layout).searchsorted(columns[kept])
        assert bound.offers.restrict
        part = bound.offers.restrict(columns.copy())
        offers = RegularizerCapabilities.of(part, warn=False)
        return ProxPenalty(_Bound.of(part, offers, layout, kept), layout, self.lam, self.reach)

    def value(self, x: Array) -> float:
        if not math.prod(self._bound.shape):
            return 0.0
        value = float(self._bound.regularizer.value(self._bound.argument(x)))
        return self.lam * value if value < np.inf else np.inf

    def admissible(self, metric: Array) -> Array:
        if self.separable:
            return metric
        raised, seen = metric.copy(), self._bound.seen
        raised[seen] = metric[seen].max(initial=0)
        return raised

    def prox(self, v: Array, step: float | Array) -> Array:
        bound, u = self._bound, np.array(v, dtype=np.float64)
        if not math.prod(bound.shape):
            return u
        steps = step[bound.seen] if isinstance(step, np.ndarray) and step.ndim else step
        steps = steps * (self.lam * bound.scale) * bound.scale
        if isinstance(steps, np.ndarray):
            steps = steps.reshape(bound.shape) if self.separable else steps[0]
        u[bound.seen] = bound.prox(bound.argument(v), steps).ravel() / bound.scale
        return u

    def face(self, x: Array) -> Face:
        bound = self._bound
        assert bound.offers.face
        face, free = bound.offers.face(bound.argument(x)), np.flatnonzero(self.unpenalised())
        clusters, signs = np.empty(len(x), dtype=np.int64), np.ones(len(x))
        clusters[bound.seen], signs[bound.seen] = face.clusters, face.signs / bound.scale
        clusters[free] = len(face.levels) + np.arange(len(free))
        return Face(
            clusters=clusters,
            signs=signs,
            levels=np.concatenate((face.levels, x[free])),
            slopes=np.concatenate((self.lam * face.slopes, np.zeros(len(free)))),
            walls=face.walls,
        )

    def unpenalised(self) -> NDArray[np.bool_]:
        mask = np.ones(self.layout.size, dtype=bool)
        mask[self._bound.seen] = False
        return mask

    def free(self, x: Array) -> NDArray[np.bool_]:
        return np.ones(len(x), dtype=bool) if self._vanishes else self.unpenalised()

    def null_space(self, units: Array) -> Array | None:
        bound = self._bound
        if bound.null_space is None or self._vanishes:
            return None
        free, count = np.flatnonzero(self.unpenalised()), len(bound.null_space)
        directions = np.zeros((count + len(free), len(units)))
        directions[:count, bound.seen] = bound.null_space / bound.scale
        directions[count + np.arange(len(free)), free] = 1
        return directions / np.abs(directions / units).sum(axis=1, keepdims=True)

    def measure(
        self, x: Array, gradient: Array, units: Array, noise: float, scores: Array | None = None
    ) -> Measures:
        steps = self.reach / self.admissible(units**-2)
        residual = np.abs(x - self.prox(x - steps * gradient, steps)) / steps * units
        violation = float(residual.max(initial=0))
        if scores is not None:
            # A prox says nothing of how near a content coordinate is to moving. Its pull hints.
            content = -1 / (np.abs(gradient) + 1e-300)
            scores[:] = np.where(x != 0, np.inf, np.where(residual > 0, residual, content))
            scores[self.unpenalised()] = np.inf
        if not self.has_dual:
            return Measures(violation, 0.0, 1.0, 0.0, np.inf)
        directions = self.null_space(units)
        loose = (gradient * units)[self.free(x)] if directions is None else directions @ gradient
        factor, conjugate = self._feasible(self._bound.pull(gradient))
        slack = self.value(x) + conjugate + factor * dot(gradient, x)
        return Measures(violation, float(np.abs(loose).max(initial=0)), factor, conjugate, slack)

    def _feasible(self, pull: Array) -> tuple[float, float]:
        """The factor that puts `pull` in the domain of the conjugate, and the conjugate there."""
        offers, lam = self._bound.offers, self.lam
        if self._vanishes or not pull.size:
            return 1.0, 0.0
        if offers.dual_norm:
            return lam / max(lam, float(offers.dual_norm(pull))), 0.0
        assert offers.conjugate
        if (value := float(offers.conjugate(pull / lam))) < math.inf:
            return 1.0, lam * value
        low, high, found = -1, len(_SHRINKINGS), (0.0, math.inf)
        while high - low > 1:
            middle = (low + high) // 2
            factor = 1 - float(_SHRINKINGS[middle])
            if (value := float(offers.conjugate(factor / lam * pull))) < math.inf:
                high, found = middle, (factor, lam * value)
            else:
                low = middle
        return found

    def limit(self) -> Penalty | None:
        bound = self._bound
        if bound.offers.null_space or not math.prod(bound.shape):
            return None
        if (minimisers := Minimisers.of(bound.prox, bound.shape, self.separable)) is None:
            return None
        offers = RegularizerCapabilities.of(minimisers, warn=False)
        return attrs.evolve(self, bound=attrs.evolve(bound, regularizer=minimisers, offers=offers))

    def zeroing_lam(self, gradient: Array, x: Array | None = None) -> float:
        bound, pull = self._bound, self._bound.pull(gradient)
        if not pull.size:
            return 0.0
        held = np.zeros(bound.shape) if x is None or bound.offers.null_space else bound.argument(x)
        if not held.any() and (formula := bound.offers.lam_max or bound.offers.dual_norm):
            return float(formula(pull))
        return least_holding_lam(bound.prox, held, pull)


def _penalised_columns(layout: Layout) -> Indices:
    assert layout.exempt is not None
    return np.flatnonzero(~layout.exempt.reshape(-1, layout.outputs).all(axis=1))


def null_basis(
    regularizer: object, offers: RegularizerCapabilities, shape: tuple[int, ...]
) -> Array | None:
    """Orthonormal flat rows that span the null space, if one is declared and is not empty."""
    given = np.asarray(offers.null_space(shape) if offers.null_space else [], dtype=np.float64)
    if not given.size:
        return None
    if given.shape[1:] != shape or not np.isfinite(given).all():
        raise PluginError(
            f"{type(regularizer).__name__}.null_space must return a list of finite arrays of "
            f"shape {shape}, but returned shape {given.shape}."
        )
    _, sizes, basis = np.linalg.svd(given.reshape(len(given), -1), full_matrices=False)
    return basis[sizes > _DEPENDENT * sizes[0]] if sizes[0] else None
