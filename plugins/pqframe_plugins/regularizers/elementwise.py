"""Regularizers that are a sum over coefficients, each of which may have a weight and bounds."""

from typing import Any

import attrs
import numpy as np

from pqframe.parts import Terms, TermsRegularizer, options
from pqframe_plugins.regularizers import converters


@attrs.frozen(kw_only=True, eq=False)
class _Bounded(TermsRegularizer):
    lower: Any = attrs.field(default=None, converter=converters.lower)
    upper: Any = attrs.field(default=None, converter=converters.upper)
    positive: bool = options.flag(False)

    def _within_bounds(self, l1: Any, l2: Any) -> Terms:
        lower = self.lower
        if self.positive:
            lower = 0.0 if lower is None else np.maximum(lower, 0.0)
        return Terms(l1=l1, l2=l2, lower=lower, upper=self.upper)


@attrs.frozen(kw_only=True, eq=False)
class NoPenalty(_Bounded):
    """0: the unpenalised fit, within any bounds."""

    def terms(self, shape: tuple[int, ...]) -> Terms:
        return self._within_bounds(0.0, None)


@attrs.frozen(kw_only=True, eq=False)
class L1(_Bounded):
    """sum_j weights_j |w_j|."""

    weights: Any = attrs.field(default=1.0, converter=converters.weights)

    def terms(self, shape: tuple[int, ...]) -> Terms:
        return self._within_bounds(self.weights, None)


@attrs.frozen(kw_only=True, eq=False)
class Ridge(_Bounded):
    """sum_j weights_j w_j^2 / 2."""

    weights: Any = attrs.field(default=1.0, converter=converters.weights)

    def terms(self, shape: tuple[int, ...]) -> Terms:
        return self._within_bounds(0.0, self.weights)


@attrs.frozen(kw_only=True, eq=False)
class ElasticNet(_Bounded):
    """sum_j weights_j (l1_ratio |w_j| + (1 - l1_ratio) w_j^2 / 2)."""

    l1_ratio: float = options.number(0.5, least=0, most=1)
    weights: Any = attrs.field(default=1.0, converter=converters.weights)

    def terms(self, shape: tuple[int, ...]) -> Terms:
        ratio = float(self.l1_ratio)
        l2 = (1 - ratio) * self.weights if ratio < 1 else None
        return self._within_bounds(ratio * self.weights, l2)
