"""Rows of data under a loss. If that is pointwise, all that a solver asks is a sum over rows,
so shards can stand in for `LocalRows` by adding up their answers."""

import functools
import math
from typing import Generic, Protocol, TypeVar

import attrs
import numpy as np

from pqframe.linalg.design import Design
from pqframe.linalg.gram import block_gram, gram, sample_rows
from pqframe.linalg.native import Array, Indices, dot, returned
from pqframe.linalg.operator import Operator, gram_by_products
from pqframe.problem.composite import Intercept, State
from pqframe.problem.datafit import Datafit
from pqframe.problem.pointwise import PointwiseLoss

# Rows' weights are multiplied by this in `moments`, so that squares of 1e-200 do not vanish.
MAGNIFIER = 2.0**500

_Rows = TypeVar("_Rows", bound="RowsInMemory[Datafit]")
_Loss = TypeVar("_Loss", bound=Datafit, covariant=True)


class Rows(Protocol):
    """Coefficients w are (columns,) or (columns, outputs), and intercepts b match.

    The weights add up to one. A state stands for z = Xw + b + offset, and stays valid for every
    restriction of the same rows.
    """

    @property
    def loss(self) -> Datafit: ...

    @property
    def remote(self) -> bool: ...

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

    def evaluate(self, w: Array, b: Intercept) -> tuple[float, State]: ...

    def blend(self, start: State, end: State, t: float) -> tuple[float, State]: ...

    def slope_sums(self, state: State) -> tuple[Intercept, Array]:
        """With r the weighted derivatives: sum(r) and X'r."""

    def slope_size(self, state: State) -> float:
        """The weighted mean square of the derivatives."""

    def curvature_sums(self, state: State) -> tuple[Intercept, Array, Array]:
        """With h the weighted curvatures: sum(h), X'h and (X^2)'h."""

    def gram(
        self,
        state: State,
        ones: bool,
        center: Array | None,
        sample: int,
        seed: int,
        *,
        known: int = 0,
        single: bool = False,
    ) -> Array:
        """See `pqframe.linalg.gram.gram`. The weights are the weighted curvatures."""

    def tilted(self, state: State, w: Array, b: Intercept) -> State:
        """The state whose derivatives are predicted, to first order, after a move by (w, b).

        It serves `slope_sums` and `conjugate` only.
        """

    def conjugate(self, state: State, factor: float) -> float:
        """The weighted sum of the loss's conjugates at factor times the derivatives."""


class RowState:
    """The predictions z, and what has been computed from them. The derivatives are weighted."""

    __slots__ = ("curvature", "size", "slope", "total", "value", "z")

    def __init__(self, z: Array, slope: Array | None, curvature: Array | None) -> None:
        self.z, self.slope, self.curvature = z, slope, curvature
        self.total: float | Array | None = None
        self.size: float | None = None
        self.value = math.nan


@attrs.define(eq=False)
class RowsInMemory(Generic[_Loss]):
    """Rows in this process, under any kind of loss. Every weight is positive."""

    design: Operator
    loss: _Loss
    targets: Array
    weights: Array
    offset: Array | None
    remote: bool = False

    def on(self: _Rows, design: Operator) -> _Rows:
        """The same rows and loss, with other columns."""
        raise NotImplementedError

    def at(self, z: Array) -> tuple[float, RowState]:
        raise NotImplementedError

    def slope(self, state: RowState) -> Array:
        raise NotImplementedError

    def curvature(self, state: RowState) -> Array:
        raise NotImplementedError

    def gram(
        self,
        state: RowState,
        ones: bool,
        center: Array | None,
        sample: int,
        seed: int,
        known: int = 0,
        single: bool = False,
    ) -> Array:
        raise NotImplementedError

    def tilted(self, state: RowState, w: Array, b: float | Array) -> RowState:
        raise NotImplementedError

    def conjugate(self, state: RowState, factor: float) -> float:
        raise NotImplementedError

    @property
    def shape(self) -> tuple[int, int]:
        return self.design.shape

    @property
    def entries(self) -> int:
        return self.design.entries

    @property
    def sparse(self) -> bool:
        return self.design.sparse

    @property
    def hessian_by_products(self) -> bool:
        """Whether `gram` costs a product with the data for each variable."""
        return not isinstance(self.design, Design)

    def restrict(self: _Rows, columns: Indices) -> _Rows:
        return self.on(self.design.columns(columns))

    def rescaled(self: _Rows, shift: Array, factor: Array) -> _Rows:
        return self.on(self.design.rescaled(shift, factor))

    def moments(self) -> tuple[Array, Array]:
        return self.design.moments(self.weights * MAGNIFIER)

    def extremes(self, columns: Indices) -> tuple[Array, Array]:
        return self.design.extremes(columns)

    def mean_target(self) -> Array:
        if self.targets.ndim == 1:
            return np.asarray(dot(self.weights, self.targets))
        return np.einsum("i,ik->k", self.weights, self.targets)

    def predictions(self, w: Array, b: float | Array) -> Array:
        z = self.design.matvec(w, b)
        if self.offset is not None:
            z += self.offset
        return z

    def evaluate(self, w: Array, b: float | Array) -> tuple[float, RowState]:
        return self.at(self.predictions(w, b))

    def blend(self, start: RowState, end: RowState, t: float) -> tuple[float, RowState]:
        return self.at(start.z + t * (end.z - start.z))

    def slope_sums(self, state: RowState) -> tuple[float | Array, Array]:
        slope, total = self.slope(state), state.total
        if total is None:
            total = state.total = np.add.reduce(slope)
        return total, self.design.rmatvec(slope)

    def slope_size(self, state: RowState) -> float:
        if state.size is None:
            state.size = self.slope_overlap(state, state)
        return state.size

    def slope_overlap(self, state: RowState, other: RowState) -> float:
        """The weighted mean product of two states' derivatives."""
        return dot(self.slope(state), (self.slope(other).T / self.weights).T)

    def curvature_sums(self, state: RowState) -> tuple[float | Array, Array, Array]:
        curvature = self.curvature(state)
        return np.add.reduce(curvature), *self.design.rough_moments(curvature)


@attrs.define(eq=False)
class LocalRows(RowsInMemory[PointwiseLoss]):
    """Rows in this process, under a pointwise loss."""

    def on(self, design: Operator) -> "LocalRows":
        return LocalRows(design, self.loss, self.targets, self.weights, self.offset)

    def at(self, z: Array) -> tuple[float, RowState]:
        loss = self.loss
        value, slope, curvature = loss.fused(z, self.targets, self.weights, self.design.threads)
        if slope is not None:
            slope = returned(slope, z.shape, loss, "fused")
        if curvature is not None:
            curvature = returned(curvature, z.shape, loss, "fused")
        return value, RowState(z, slope, curvature)

    def _weighted(self, terms: Array, z: Array, method: str) -> Array:
        terms = returned(terms, z.shape, self.loss, method)
        return terms * (self.weights if z.ndim == 1 else self.weights[:, None])

    def slope(self, state: RowState) -> Array:
        if state.slope is None:
            terms = self.loss.derivative(state.z, self.targets)
            state.slope = self._weighted(terms, state.z, "derivative")
        return state.slope

    def curvature(self, state: RowState) -> Array:
        if state.curvature is None:
            terms = self.loss.curvature(state.z, self.targets)
            state.curvature = np.maximum(self._weighted(terms, state.z, "curvature"), 0)
        return state.curvature

    def curved(self, state: RowState, move: Array) -> Array:
        """Each row's weighted Hessian times its move."""
        z = state.z
        if z.ndim == 1:
            return self.curvature(state) * move
        terms = self.loss.curvature_product(z, self.targets, move + np.zeros_like(z))
        return self._weighted(terms, z, "curvature_product")

    def gram(
        self,
        state: RowState,
        ones: bool,
        center: Array | None,
        sample: int,
        seed: int,
        known: int = 0,
        single: bool = False,
    ) -> Array:
        if state.z.ndim == 1:
            return self._gram(self.curvature(state), ones, center, sample, seed, known, single)
        design, z, targets, weights = self.design, state.z, self.targets, self.weights
        if not isinstance(design, Design):
            curve = functools.partial(self.curved, state)
            return gram_by_products(design, curve, z.shape[1], ones, center, known)
        if 0 < sample < len(z):
            traces = self.curvature(state).sum(axis=1)
            picks, picked = sample_rows(traces, sample, seed)
            weights = weights[picks] * picked / traces[picks]
            design, z, targets = design.rows(picks), z[picks], targets[picks]

        def couplings(output: int) -> Array:
            move = np.zeros_like(z)
            move[:, output] = 1
            product = self.loss.curvature_product(z, targets, move)
            return returned(product, z.shape, self.loss, "curvature_product").T * weights

        return block_gram(
            design, couplings, z.shape[1], known=known, ones=ones, center=center, single=single
        )

    def _gram(
        self,
        weights: Array,
        ones: bool,
        center: Array | None,
        sample: int,
        seed: int,
        known: int,
        single: bool,
    ) -> Array:
        """For one output, whose weighted curvatures are `weights`."""
        design, picks = self.design, None
        if not isinstance(design, Design):
            return gram_by_products(design, weights.__mul__, 1, ones, center, known)
        if 0 < sample < len(weights):
            picks, weights = sample_rows(weights, sample, seed)
        return gram(
            design, weights, ones=ones, center=center, picks=picks, known=known, single=single
        )

    def tilted(self, state: RowState, w: Array, b: float | Array) -> RowState:
        move = self.design.matvec(w, b) if len(w) else np.asarray(b)
        return RowState(state.z, self.slope(state) + self.curved(state, move), None)

    def conjugate(self, state: RowState, factor: float) -> float:
        slope, threads = self.slope(state), self.design.threads
        total = self.loss.fused_conjugate(slope, self.targets, self.weights, factor, threads)
        return total if self.offset is None else total - factor * dot(slope, self.offset)
