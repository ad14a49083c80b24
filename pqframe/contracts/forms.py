"""What a quadratic form, and the state of a Hessian model, may offer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import attrs

from pqframe.contracts.capabilities import Capabilities
from pqframe.contracts.steps import Refusal

if TYPE_CHECKING:
    from pqframe.linalg.native import Array, Indices


class Form(Protocol):
    """A symmetric positive definite H. Optional: `diagonal()`, which preconditions `fista`.

    DiagonalForm, LowRankForm and DenseForm also get coordinate descent in C. Another form can
    bring its own, as `descend(model, schedule)`, with an optional `refusal(setup)`.
    """

    def matvec(self, v: Array) -> Array: ...


class Diagonal(Protocol):
    def __call__(self) -> Array:
        """That of H. It preconditions `fista`."""


class Descend(Protocol):
    def __call__(self, model: object, schedule: object, /) -> Array:
        """Coordinate descent on the `Model`, whose form this is, by the `Schedule`."""


class Stiffened(Protocol):
    def __call__(self, scale: float, shift: float, /) -> Form:
        """The form scale * H + shift * I."""


@attrs.frozen(eq=False)
class FormCapabilities(Capabilities):
    required = (("matvec",),)

    diagonal: Diagonal | None = None
    descend: Descend | None = None
    stiffened: Stiffened | None = None
    refusal: Refusal | None = None


class Carry(Protocol):
    def __call__(self, problem: object, kept: Indices, /) -> None:
        """Move to a `Problem` whose leading coordinates are the `kept` ones of the last."""


@attrs.frozen(eq=False)
class HessianStateCapabilities(Capabilities):
    required = (("form",), ("update",))

    carry: Carry | None = None
    #: As it was when the state was bound. `Setup.warming_up` is the current value.
    warming_up: bool = False
