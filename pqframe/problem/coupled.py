"""Rows under a `Datafit` that is not a sum over them. They must all be in this process."""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import PluginError
from pqframe.linalg.design import Design
from pqframe.linalg.gram import gram
from pqframe.linalg.lines import Lines
from pqframe.linalg.native import Array, dot, returned
from pqframe.linalg.operator import Operator, centred_block, gram_by_products
from pqframe.problem.datafit import Datafit, Targets
from pqframe.problem.rows import RowsInMemory, RowState

# `curvature_root` takes all the columns at once, as a dense array of at most this size (256 MB).
_LARGEST_BLOCK = 2**25
# A central difference starts at this share of z, which balances truncation against rounding. It
# grows until the gradient changes by _RESOLVED of its size, since z need not be on the scale of y.
_STEP, _RESOLVED, _GROWTH, _MOST_GROWTHS = 1e-5, 1e-6, 30.0, 30


@attrs.define(eq=False, kw_only=True)
class CoupledRows(RowsInMemory[Datafit]):
    """The `weights` serve only to measure the columns: the datafit has its own in `prepared`."""

    offers: LossCapabilities
    prepared: Targets
    #: The datafit's lower bound, if it has one.
    floor: float | None
    #: The shape of one row of z.
    outputs: tuple[int, ...]

    def on(self, design: Operator) -> "CoupledRows":
        return attrs.evolve(self, design=design)

    @property
    def hessian_by_products(self) -> bool:
        return not self._has_root or not isinstance(self.design, Design)

    @property
    def _has_root(self) -> bool:
        fits = self.shape[0] * self.shape[1] <= _LARGEST_BLOCK
        return self.offers.curvature_root is not None and not self.outputs and fits

    def mean_target(self) -> Array:
        matching = self.targets.shape[1:] == self.outputs
        return super().mean_target() if matching else np.zeros(self.outputs)

    def at(self, z: Array) -> tuple[float, RowState]:
        z.flags.writeable = False
        state = RowState(z, None, None)
        state.value = self._number(self.loss.value(z, self.prepared), "value")
        return state.value, state

    def _number(self, value: float | Array, method: str) -> float:
        if not isinstance(value, float) and (value is None or np.size(value) != 1):
            raise PluginError(
                f"{type(self.loss).__name__}.{method} must return one number, but returned "
                f"{'None' if value is None else f'shape {np.shape(value)}'}. Add up the rows, or "
                "subclass pqframe.PointwiseLoss."
            )
        return value if type(value) is float else float(np.asarray(value).item())

    def _gradient(self, z: Array) -> Array:
        # A copy, because a datafit may reuse its output.
        return returned(self.loss.gradient(z, self.prepared), z.shape, self.loss, "gradient").copy()

    def slope(self, state: RowState) -> Array:
        if state.slope is None:
            state.slope = self._gradient(state.z)
        return state.slope

    def curvature(self, state: RowState) -> Array:
        """The datafit's own diagonal, or else the Hessian's trace shared out by weight."""
        if state.curvature is None:
            z = state.z
            if self.offers.curvature:
                diagonal = self.offers.curvature(z, self.prepared)
                state.curvature = np.maximum(returned(diagonal, z.shape, self.loss, "curvature"), 0)
            else:
                probe = _signs(z.shape)
                trace = max(dot(probe, self._curve(state)(probe)), 0.0)
                state.curvature = np.multiply.outer(self.weights, np.ones(self.outputs))
                state.curvature *= trace * len(z) / z.size
        return state.curvature

    def _curve(self, state: RowState) -> Callable[[Array], Array]:
        """The product of the Hessian in z with a move."""
        z, own = state.z, self.offers.curvature_product
        if own:
            return lambda move: returned(
                own(z, self.prepared, move), z.shape, self.loss, "curvature_product"
            ).copy()
        reach = self._reach(state)

        def difference(move: Array) -> Array:
            step = reach / (np.abs(move).max() or 1)
            change = self._gradient(z + step * move) - self._gradient(z - step * move)
            # Beyond the domain nothing is known, and the line search must do without.
            return change / (2 * step) if np.isfinite(change).all() else np.zeros(z.shape)

        return difference

    def _reach(self, state: RowState) -> float:
        z, slope = state.z, self.slope(state)
        reach, size = _STEP * float(np.abs(z).max() or 1), np.abs(slope).max()
        for _ in range(_MOST_GROWTHS):
            change = np.abs(self._gradient(z + reach * _signs(z.shape)) - slope).max()
            if not change < _RESOLVED * size:
                break
            reach *= _GROWTH
        return reach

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
        """From all the rows, whatever the `sample`."""
        design, size = self.design, self.shape[1] + ones
        if not self._has_root:
            outputs = state.z[0].size
            return gram_by_products(design, self._curve(state), outputs, ones, center, known)
        moves = centred_block(design, 0, size, ones, center)
        roots = self.loss.curvature_root(state.z, self.prepared, moves)
        roots = returned(roots, (size, np.shape(roots)[-1]), self.loss, "curvature_root")
        factor = Design(Lines.dense(roots), False, design.threads)
        return gram(factor, np.ones(roots.shape[1]), known=known, single=single)

    def tilted(self, state: RowState, w: Array, b: float | Array) -> RowState:
        """The move is really made: only a true gradient is sure to have a known conjugate."""
        return self.at(state.z + self.design.matvec(w, b))[1]

    def conjugate(self, state: RowState, factor: float) -> float:
        slope = self.slope(state)
        if self.offers.conjugate:
            total = self._number(self.offers.conjugate(factor * slope, self.prepared), "conjugate")
        else:
            # f* is convex, is slope . z - f(z) at a gradient, and is at most -floor at zero.
            assert self.floor is not None
            total = factor * (dot(slope, state.z) - state.value) - (1 - factor) * self.floor
        return total if self.offset is None else total - factor * dot(slope, self.offset)


@functools.lru_cache(maxsize=8)
def _signs(shape: tuple[int, ...]) -> Array:
    signs = np.random.default_rng(0).integers(2, size=shape) * 2.0 - 1
    signs.flags.writeable = False
    return signs
