"""Where a regularizer is least, and at what strength it forces that, as told by its prox alone.

As the step grows, prox(v, step) tends to the minimiser of g that is nearest to v.
"""

import itertools
import math
from collections.abc import Callable

import attrs
import numpy as np

from pqframe.linalg.native import Array

Prox = Callable[[Array, float], Array]

# Steps, over the size of v. The first that is long enough is used, since long ones lose digits.
_MULTIPLES = 100.0 ** np.arange(1, 8)
# Two answers of a prox are the same if they differ by this much of the size of v.
_SAME = 1e-9
# How far from the size of the gradient lam_max is looked for.
_RANGE = 1e9


def _size(v: Array) -> float:
    return float(np.abs(v).max(initial=0))


def _settled(prox: Prox, v: Array, size: float) -> tuple[Array, float]:
    """The limit of prox(v, step), and the multiple of `size` at which it is reached."""
    earlier = prox(v, _MULTIPLES[0] * size)
    best = math.inf, earlier, _MULTIPLES[0]
    for multiple, longer in itertools.pairwise(_MULTIPLES):
        later = prox(v, longer * size)
        if (change := _size(later - earlier)) < best[0]:
            best = change, earlier, multiple
        if not change > _SAME * size:
            break
        earlier = later
    return best[1], float(best[2])


@attrs.frozen(eq=False)
class Minimisers:
    """The indicator of the set where g is least, as a regularizer."""

    _prox: Prox
    _multiple: float
    #: The size of the minimiser that is nearest to zero.
    _distance: float
    separable: bool

    @classmethod
    def of(cls, prox: Prox, shape: tuple[int, ...], separable: bool) -> "Minimisers | None":
        """None if g is least at zero alone, or is only a constraint, which no lam changes."""
        noise = np.random.default_rng(0).standard_normal(shape)
        probes = noise + 1, -noise - 1  # a cone may hold only one sign
        limits = [_settled(prox, v, _size(v)) for v in probes]
        if all(_size(limit) <= math.sqrt(_SAME) for limit, _ in limits):
            return None
        multiple = 10 * max(multiple for _, multiple in limits)
        # A hinge is flat near zero too, so look far out.
        far = [size * v for v in probes for size in (1.0, 1e6)]
        if all(_size(prox(v, multiple * _size(v)) - prox(v, 0.0)) <= _SAME * _size(v) for v in far):
            return None
        return cls(prox, multiple, _size(_settled(prox, np.zeros(shape), 1.0)[0]), separable)

    def value(self, x: Array) -> float:
        """It is asked only about answers of `prox`, and points between them."""
        return 0.0

    def prox(self, v: Array, step: float | Array) -> Array:
        return self._prox(v, self._multiple * (_size(v) + self._distance))


def least_holding_lam(prox: Prox, x: Array, pull: Array) -> float:
    """The least lam at which lam g holds its minimiser x against `pull`, the negative gradient.

    That is where prox(x + t pull, t lam) arrives at its limit, whatever t is. If it never does,
    as with ridge, the answer is that of an L1 penalty.
    """
    largest = _size(pull)
    if not largest:
        return 0.0
    t = _size(x) / largest or 1.0
    v = x + t * pull
    limit = _settled(prox, v, _size(v))[0]
    tolerance = _SAME * _size(v)
    if _size(x) == 0 and not np.any(prox(v, largest * _RANGE)):
        limit, tolerance = x, 0.0

    def distance(lam: float) -> float:
        return _size(prox(v, t * lam) - limit)

    low, high = largest / _RANGE, largest
    while distance(high) > tolerance:
        low, high = high, 10 * high
        if high > 10 * largest * _RANGE:
            return largest
    if tolerance and distance(0.0) <= tolerance:
        return largest
    while high > low * (1 + 1e-12):
        middle = low * math.sqrt(high / low)
        low, high = (low, middle) if distance(middle) <= tolerance else (middle, high)
    # A prox that only tends to its limit is twice as far away at half the step.
    return high if distance(high / 2) >= 100 * tolerance else largest
