"""What a regularizer may offer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import attrs

from pqframe.contracts.capabilities import Capabilities

if TYPE_CHECKING:
    from pqframe.linalg.native import Array, Indices


class TermsOf(Protocol):
    def __call__(self, shape: tuple[int, ...], /) -> Any:
        """The `Terms` for coefficients of this shape. They unlock everything else."""


class RestrictRegularizer(Protocol):
    def __call__(self, columns: Indices, /) -> Any:
        """g on these features, with all others zero. It unlocks working sets."""


class DualNorm(Protocol):
    def __call__(self, v: Array, /) -> float:
        """For a g that is a norm. It unlocks the duality gap."""


@attrs.frozen(eq=False)
class RegularizerCapabilities(Capabilities):
    required = (("value",), ("prox",))

    terms: TermsOf | None = None
    restrict: RestrictRegularizer | None = None
    dual_norm: DualNorm | None = None
    #: `prox` takes an array of steps, one for each entry.
    separable: bool = False
