"""Penalties that begin as L1 and level off, so that they do not shrink large coefficients."""

import math

import attrs
import numpy as np

from pqframe import InputError
from pqframe.parts import Array, options
from pqframe_plugins.regularizers import converters


@attrs.frozen(kw_only=True, eq=False)
class _Levelling:
    """The slope in |w| is lam up to one multiple of lam, and falls evenly to zero at another."""

    weights: float | Array = attrs.field(default=1.0, converter=converters.weights)

    def _knots(self) -> tuple[float, float]:
        raise NotImplementedError

    def _weighted(self, values: Array) -> Array:
        shape = np.shape(self.weights)
        if shape != values.shape[: len(shape)]:
            raise InputError(
                f"The regularizer's weights need one entry per feature: the coefficients have "
                f"shape {values.shape}, but the weights have shape {shape}."
            )
        return (values.T * np.transpose(self.weights)).T

    def restrict(self, columns: np.ndarray) -> "_Levelling":
        if not np.ndim(self.weights):
            return self
        return attrs.evolve(self, weights=np.asarray(self.weights)[columns])

    def value(self, x: Array, lam: float = 1.0) -> float:
        bend, flat = self._knots()
        sizes = np.minimum(np.abs(x), flat * lam)
        past = np.maximum(sizes - bend * lam, 0)
        return float(self._weighted(lam * sizes - past * past / (2 * (flat - bend))).sum())

    def majorant(self, x: Array, lam: float) -> Array:
        bend, flat = self._knots()
        return self._weighted(np.clip((flat - np.abs(x) / lam) / (flat - bend), 0, 1))


@attrs.frozen(kw_only=True, eq=False)
class Mcp(_Levelling):
    """Zhang's minimax concave penalty: lam |w| - w^2 / (2 gamma), and flat past gamma lam."""

    gamma: float = options.number(3.0, above=0, below=math.inf)

    def _knots(self) -> tuple[float, float]:
        return 0.0, self.gamma


@attrs.frozen(kw_only=True, eq=False)
class Scad(_Levelling):
    """Fan and Li's penalty: lam |w| up to lam, then a parabola, and flat past gamma lam."""

    gamma: float = options.number(3.7, above=1, below=math.inf)

    def _knots(self) -> tuple[float, float]:
        return 1.0, self.gamma
