"""Rows of data under a pointwise loss. Everything that a solver asks of them is a sum over rows,
so shards can stand in for `LocalRows` by adding up their answers."""

from typing import Any, Protocol

import attrs
import numpy as np

from pqframe.linalg.design import Design
from pqframe.linalg.gram import block_gram, gram, sample_rows
from pqframe.linalg.native import Array, Indices, dot, returned
from pqframe.problem.pointwise import PointwiseLoss

# Rows' weights are multiplied by this in `moments`, so that squares of 1e-200 do not vanish.
MAGNIFIER = 2.0**500


class Rows(Protocol):
    """Coefficients w are (columns,) or (columns, outputs), and intercepts b match.

    The weights add up to one. A state stands for z = Xw + b + offset, and stays valid for every
    restriction of the same rows.
    """

    loss: PointwiseLoss
    remote: bool

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def entries(self) -> int: ...

    @property
    def sparse(self) -> bool: ...

    def restrict(self, columns: Indices) -> "Rows": ...

    def rescaled(self, shift: Array, factor: Array) -> "Rows":
        """The rows of (X - shift) * factor, computed explicitly."""

    def moments(self) -> tuple[Array, Array]:
        """Each column's weighted mean and mean square, both times MAGNIFIER."""

    def extremes(self, columns: Indices) -> tuple[Array, Array]:
        """The least and the greatest entry of these columns. NaN propagates."""

    def mean_target(self) -> Array:
        """The weighted mean of the coded targets; its shape is that of the intercept."""

    def evaluate(self, w: Array, b: Any) -> tuple[float, Any]: ...

    def blend(self, start: Any, end: Any, t: float) -> tuple[float, Any]: ...

    def slope_sums(self, state: Any) -> tuple[Any, Array]:
        """With r the weighted derivatives: sum(r) and X'r."""

    def slope_size(self, state: Any) -> float:
        """The weighted mean square of the derivatives."""

    def curvature_sums(self, state: Any) -> tuple[Any, Array, Array]:
        """With h the weighted curvatures: sum(h), X'h and (X^2)'h."""

    def gram(
        self, state: Any, ones: bool, center: Array | None, sample: int, seed: int, **options: Any
    ) -> Array:
        """See `pqframe.linalg.gram.gram`. The weights are the weighted curvatures."""

    def tilted(self, state: Any, w: Array, b: Any) -> Any:
        """The state whose derivatives are predicted, to first order, after a move by (w, b).

        It serves `slope_sums` and `conjugate` only.
        """

    def conjugate(self, state: Any, factor: float) -> float:
        """The weighted sum of the loss's conjugates at factor times the derivatives."""


class RowState:
    __slots__ = ("curvature", "size", "slope", "total", "z")

    def __init__(self, z: Array, slope: Array | None, curvature: Array | None) -> None:
        self.z, self.slope, self.curvature = z, slope, curvature
        self.total: Any = None
        self.size: float | None = None


@attrs.define(eq=False)
class LocalRows:
    """Rows in this process. Every weight is positive."""

    design: Design
    loss: PointwiseLoss
    targets: Array
    weights: Array
    offset: Array | None
    remote: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.design.shape

    @property
    def entries(self) -> int:
        return self.design.lines.entries

    @property
    def sparse(self) -> bool:
        return not self.design.lines.is_dense

    def restrict(self, columns: Indices) -> "LocalRows":
        return self._with(self.design.columns(columns))

    def rescaled(self, shift: Array, factor: Array) -> "LocalRows":
        return self._with(self.design.rescaled(shift, factor))

    def _with(self, design: Design) -> "LocalRows":
        return LocalRows(design, self.loss, self.targets, self.weights, self.offset)

    def moments(self) -> tuple[Array, Array]:
        return self.design.moments(self.weights * MAGNIFIER)

    def extremes(self, columns: Indices) -> tuple[Array, Array]:
        return self.design.extremes(columns)

    def mean_target(self) -> Array:
        if self.targets.ndim == 1:
            return np.asarray(dot(self.weights, self.targets))
        return np.einsum("i,ik->k", self.weights, self.targets)

    def evaluate(self, w: Array, b: Any) -> tuple[float, RowState]:
        z = self.design.matvec(w, b)
        if self.offset is not None:
            z += self.offset
        return self._at(z)

    def blend(self, start: RowState, end: RowState, t: float) -> tuple[float, RowState]:
        return self._at(start.z + t * (end.z - start.z))

    def _at(self, z: Array) -> tuple[float, RowState]:
        loss = self.loss
        value, slope, curvature = loss.fused(z, self.targets, self.weights, self.design.threads)
        if slope is not None:
            slope = returned(slope, z.shape, loss, "fused")
        if curvature is not None:
            curvature = returned(curvature, z.shape, loss, "fused")
        return value, RowState(z, slope, curvature)

    def _weighted(self, method: str, z: Array, *more: Array) -> Array:
        terms = getattr(self.loss, method)(z, self.targets, *more)
        terms = returned(terms, z.shape, self.loss, method)
        return terms * (self.weights if z.ndim == 1 else self.weights[:, None])

    def _slope(self, state: RowState) -> Array:
        if state.slope is None:
            state.slope = self._weighted("derivative", state.z)
        return state.slope

    def _curvature(self, state: RowState) -> Array:
        if state.curvature is None:
            state.curvature = np.maximum(self._weighted("curvature", state.z), 0)
        return state.curvature

    def slope_sums(self, state: RowState) -> tuple[Any, Array]:
        slope = self._slope(state)
        if state.total is None:
            state.total = np.add.reduce(slope)
        return state.total, self.design.rmatvec(slope)

    def slope_size(self, state: RowState) -> float:
        if state.size is None:
            state.size = self.slope_overlap(state, state)
        return state.size

    def slope_overlap(self, state: RowState, other: RowState) -> float:
        """The weighted mean product of two states' derivatives."""
        return dot(self._slope(state), (self._slope(other).T / self.weights).T)

    def curvature_sums(self, state: RowState) -> tuple[Any, Array, Array]:
        curvature = self._curvature(state)
        return np.add.reduce(curvature), *self.design.moments(curvature)

    def gram(
        self,
        state: RowState,
        ones: bool,
        center: Array | None,
        sample: int,
        seed: int,
        **options: Any,
    ) -> Array:
        if state.z.ndim == 2:
            return self._block_gram(state, sample, seed, ones=ones, center=center, **options)
        weights, picks = self._curvature(state), None
        if 0 < sample < len(weights):
            picks, weights = sample_rows(weights, sample, seed)
        return gram(self.design, weights, ones=ones, center=center, picks=picks, **options)

    def _block_gram(self, state: RowState, sample: int, seed: int, **options: Any) -> Array:
        design, z, targets, weights = self.design, state.z, self.targets, self.weights
        if 0 < sample < len(z):
            traces = self._curvature(state).sum(axis=1)
            picks, picked = sample_rows(traces, sample, seed)
            weights = weights[picks] * picked / traces[picks]
            design, z, targets = design.rows(picks), z[picks], targets[picks]

        def couplings(output: int) -> Array:
            move = np.zeros_like(z)
            move[:, output] = 1
            product = self.loss.curvature_product(z, targets, move)
            return returned(product, z.shape, self.loss, "curvature_product").T * weights

        return block_gram(design, couplings, z.shape[1], **options)

    def tilted(self, state: RowState, w: Array, b: Any) -> RowState:
        move = self.design.matvec(w, b) if len(w) else b
        if state.z.ndim == 1:
            change = self._curvature(state) * move
        else:
            change = self._weighted("curvature_product", state.z, move + np.zeros_like(state.z))
        return RowState(state.z, self._slope(state) + change, None)

    def conjugate(self, state: RowState, factor: float) -> float:
        slope, threads = self._slope(state), self.design.threads
        total = self.loss.fused_conjugate(slope, self.targets, self.weights, factor, threads)
        return total if self.offset is None else total - factor * dot(slope, self.offset)
