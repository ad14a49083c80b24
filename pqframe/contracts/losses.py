"""What a loss or a smooth function may offer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import attrs

from pqframe.contracts.capabilities import Capabilities, attribute

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from pqframe.linalg.native import Array, Indices


class Bind(Protocol):
    def __call__(self, X: Any, y: Any, /) -> Any:
        """Check the data, and return a smooth function with a `start`."""


class OfPredictions(Protocol):
    def __call__(self, z: Array, y: Array, /) -> Array:
        """A value for each prediction or slope."""


class CurvatureProduct(Protocol):
    def __call__(self, z: Array, y: Array, move: Array, /) -> Array:
        """The Hessian in z, or a root of it, times `move`."""


class Prepare(Protocol):
    def __call__(self, y: NDArray[Any], /) -> Any:
        """An object of the datafit's own, made from the targets."""


class PrepareWeighted(Protocol):
    def __call__(self, y: Array, weights: Array, /) -> Any:
        """What stands for y, for rows with these positive weights."""


class LowerBound(Protocol):
    def __call__(self, y: Array, /) -> float:
        """The value is never below it."""


class Events(Protocol):
    def __call__(self, y: Array, /) -> NDArray[np.bool_]:
        """The rows of which every fold needs one to train on."""


class Metrics(Protocol):
    def __call__(self, z: Array, y: Array, /) -> dict[str, float]:
        """Named measures of the predictions."""


class CheckTargets(Protocol):
    def __call__(self, y: Array, /) -> None:
        """Raise InputError for targets that the loss cannot take."""


class Transform(Protocol):
    def __call__(self, values: Array, /) -> Array | None:
        """Between expected targets and predictions."""


class Fused(Protocol):
    def __call__(
        self, z: Array, y: Array, weights: Array, threads: int, /
    ) -> tuple[float, Array | None, Array | None]:
        """The weighted value, derivative and curvature, in one pass."""


class FusedConjugate(Protocol):
    def __call__(
        self, slope: Array, y: Array, weights: Array, factor: float, threads: int, /
    ) -> float:
        """The weighted sum of conjugates at factor * slope / weights."""


class CompiledTwin(Protocol):
    def __call__(self) -> tuple[str, float]:
        """The kernel of the compiled loop that computes this same loss, and its parameter."""


@attrs.frozen(eq=False)
class LossCapabilities(Capabilities):
    required = (("derivative", "gradient", "bind"),)

    bind: Bind | None = None
    curvature: OfPredictions | None = None
    curvature_product: CurvatureProduct | None = None
    curvature_root: CurvatureProduct | None = None
    conjugate: OfPredictions | None = None
    lower_bound: LowerBound | None = None
    prepare: Prepare | None = None
    prepare_weighted: PrepareWeighted | None = None
    for_targets: Prepare | None = None
    events: Events | None = None
    metrics: Metrics | None = None
    check_targets: CheckTargets | None = None
    link: Transform | None = None
    response: Transform | None = None
    fused: Fused | None = None
    fused_conjugate: FusedConjugate | None = None
    compiled_twin: CompiledTwin | None = None
    #: "binary" or "multiclass", for a loss that classifies.
    labels: str | None = attribute()
    #: Whether a loss with `bind` needs targets. None if it does not say.
    labelled: bool | None = attribute()
    quadratic: bool = False
    saturates: bool = False
    multitask: bool = False
    shift_invariant: bool = False
    held_out_by_difference: bool = False
    #: X is a covariance matrix, so it has no rows to split into folds.
    covariance: bool = False


class FunctionHessian(Protocol):
    def __call__(self, x: Array, /) -> Any:
        """A matrix over the flattened x, or a form."""


class HessianDiagonal(Protocol):
    def __call__(self, x: Array, /) -> Array:
        """Shaped like x."""


class FunctionConjugate(Protocol):
    def __call__(self, u: Array, /) -> float:
        """sup_x u . x - f(x). It unlocks the duality gap."""


class RestrictFunction(Protocol):
    def __call__(self, indices: Indices, /) -> Any:
        """The function of these flat entries, with all others zero. It unlocks working sets."""


class Unbounded(Protocol):
    def __call__(self, x: Array, growth: float, free: NDArray[np.bool_], /) -> str | None:
        """Why there is no minimiser, or None.

        `growth` is the penalty's final slope along x, and `free` marks the entries that it
        neither penalises nor bounds.
        """


@attrs.frozen(eq=False)
class FunctionCapabilities(Capabilities):
    """Of a smooth function, as `minimize` takes it and `bind` returns it."""

    hessian: FunctionHessian | None = None
    hessian_diagonal: HessianDiagonal | None = None
    conjugate: FunctionConjugate | None = None
    restrict: RestrictFunction | None = None
    unbounded: Unbounded | None = None
    #: A point where f is finite.
    start: ArrayLike | None = attribute()
    #: Shaped like x: the usual size of each entry of the gradient.
    scales: ArrayLike | None = attribute()
    #: A mask of entries to leave unpenalised.
    exempt: ArrayLike | None = attribute()
    quadratic: bool = False
    #: x is a square matrix, and f depends on x + x' alone.
    symmetric: bool = False
    #: The conjugate is finite all around each gradient, which allows a tighter gap.
    open_conjugate: bool = False
