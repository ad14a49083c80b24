"""How long an inexact subsolver runs at outer iteration k."""

import math

import attrs

from pqframe import InputError
from pqframe.parts import options

_RULES = ("adaptive", "experiments", "theory")
_MOST_ADAPTIVE = 2000
# The paper's experiments add a pass after every few iterations, up to a limit.
_ITERATIONS_PER_PASS, _MOST_IN_EXPERIMENTS = 3, 1000


def _check_budget(_: object, __: object, value: object) -> None:
    if value not in _RULES and not (type(value) is int and value > 0):
        raise InputError(
            f"budget cannot be {value!r}. Give a count, or one of {', '.join(_RULES)}."
        )


@attrs.frozen(kw_only=True)
class Budgeted:
    """The options that `cd` and `fista` share. A pass is a sweep, or a proximal gradient step.

    budget: "adaptive" stops when a pass moves `tolerance` times as far as the first did;
    "experiments" makes min(1000, k / 3) passes; "theory" makes k log(k / ell) / log(1 / alpha),
    where alpha is the contraction of one pass; a number makes that many. All make at least one.
    """

    budget: str | int = attrs.field(default="adaptive", validator=_check_budget)
    tolerance: float | None = options.number(None, above=0, below=1)
    ell: float = options.number(1.0, above=0, below=math.inf)
    alpha: float = options.number(0.5, above=0, below=1)

    def passes(self, k: int) -> int:
        if self.budget == "adaptive":
            return _MOST_ADAPTIVE
        if self.budget == "experiments":
            return min(_MOST_IN_EXPERIMENTS, k // _ITERATIONS_PER_PASS) + 1
        if self.budget == "theory":
            return max(1, math.ceil(k * math.log(k / self.ell) / math.log(1 / self.alpha)))
        return int(self.budget)

    def stop_at(self, default: float) -> float:
        """The relative movement that ends the passes early."""
        return self.tolerance or (default if self.budget == "adaptive" else 0.0)
