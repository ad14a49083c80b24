"""What a regularizer may offer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import attrs

from pqframe.contracts.capabilities import Capabilities

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from pqframe.linalg.native import Array, Indices


@attrs.frozen(kw_only=True, eq=False)
class Terms:
    """g(w) = sum_j l1_j |w_j| + l2_j w_j^2 / 2, on lower <= w <= upper.

    Each is a number, or has an entry per feature, or one per coefficient. The bounds hold at
    every lam, zero included.

    `groups` numbers each feature's group from 0, and adds sum_g group_weights_g |w_g|_2. It goes
    with `l1`, but not with `l2` or bounds.
    """

    l1: ArrayLike = 0.0
    l2: ArrayLike | None = None
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    groups: ArrayLike | None = None
    group_weights: ArrayLike = 1.0


@attrs.frozen(kw_only=True, eq=False)
class Face:
    """A region around x on which g is linear, in terms of a few levels.

    Flat entry j of x is signs[j] * levels[clusters[j]], and g is slopes . levels for as long as
    levels[a] >= levels[b] for each row (a, b) of `walls`. The cluster -1 has the fixed level 0.
    """

    clusters: Indices
    signs: Array
    levels: Array
    slopes: Array
    walls: Indices


class ForShape(Protocol):
    def __call__(self, shape: tuple[int, ...], /) -> object:
        """The regularizer to use in place of this one, on coefficients of this shape."""


class TermsOf(Protocol):
    def __call__(self, shape: tuple[int, ...], /) -> Terms:
        """The `Terms` for coefficients of this shape. They unlock everything else."""


class RestrictRegularizer(Protocol):
    def __call__(self, columns: Indices, /) -> object:
        """g on these features, with all others zero. It unlocks working sets."""


class DualNorm(Protocol):
    def __call__(self, v: Array, /) -> float:
        """For a norm, or a seminorm with a `null_space`. It unlocks the duality gap."""


class RegularizerConjugate(Protocol):
    def __call__(self, v: Array, /) -> float:
        """The supremum of v . x - g(x), which may be infinite. It unlocks the duality gap."""


class LamMax(Protocol):
    def __call__(self, v: Array, /) -> float:
        """The least step at which prox(v, step) is zero."""


class NullSpace(Protocol):
    def __call__(self, shape: tuple[int, ...], /) -> ArrayLike:
        """A list of arrays of this shape that span the directions along which g is constant.

        `dual_norm`, `conjugate` and `lam_max` are then given only a v that is orthogonal to them.
        """


class FaceAt(Protocol):
    def __call__(self, x: Array, /) -> Face:
        """For a piecewise linear g, the face that x lies inside. It unlocks Newton steps there."""


class Majorant(Protocol):
    def __call__(self, x: Array, lam: float, /) -> ArrayLike:
        """For a penalty that is concave in each |x_j|: its slopes in |x_j|, over lam.

        Such a regularizer needs no prox. Its `value(x, lam)` is the whole penalty, lam included.
        """


@attrs.frozen(eq=False)
class RegularizerCapabilities(Capabilities):
    required = (("value",), ("prox", "majorant"))

    for_shape: ForShape | None = None
    terms: TermsOf | None = None
    restrict: RestrictRegularizer | None = None
    dual_norm: DualNorm | None = None
    conjugate: RegularizerConjugate | None = None
    lam_max: LamMax | None = None
    null_space: NullSpace | None = None
    face: FaceAt | None = None
    majorant: Majorant | None = None
    #: `prox` takes an array of steps, one for each entry.
    separable: bool = False
