"""What the parts that make and judge steps may offer."""

from typing import Any, Protocol

import attrs

from pqframe.contracts.capabilities import Capabilities


class Refusal(Protocol):
    def __call__(self, setup: object, /) -> str | None:
        """Before the first iteration: why the parts of this `Setup` cannot work together."""


class NewJudge(Protocol):
    def __call__(self) -> Any:
        """An object with `judge(trial)`, which may remember the trials of one solve."""


@attrs.frozen(eq=False)
class SlotCapabilities(Capabilities):
    refusal: Refusal | None = None


@attrs.frozen(eq=False)
class HessianCapabilities(SlotCapabilities):
    required = (("start",),)


@attrs.frozen(eq=False)
class SubsolverCapabilities(SlotCapabilities):
    required = (("solve",),)


@attrs.frozen(eq=False)
class AcceptanceCapabilities(SlotCapabilities):
    required = (("judge", "new_judge"),)

    new_judge: NewJudge | None = None
    #: It accepts only when F <= Q, as acceleration requires.
    majorizes: bool = False


@attrs.frozen(eq=False)
class DriverCapabilities(SlotCapabilities):
    required = (("iterate",),)


@attrs.frozen(eq=False)
class MethodCapabilities(Capabilities):
    required = (("plan",),)

    working_sets: bool = False
    center: bool = False
    compiled_loop: bool = False
