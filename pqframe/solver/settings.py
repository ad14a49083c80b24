"""The settings of a solve that concern the loop, checked once."""

import math
import numbers
import time
from collections.abc import Callable
from typing import Any

import attrs

from pqframe import registry
from pqframe.contracts.steps import MethodCapabilities
from pqframe.errors import InputError
from pqframe.solver.result import Iteration
from pqframe.solver.setup import SLOTS, Method
from pqframe.stopping.rules import RULES

MAX_ITER = 20_000


def non_negative(name: str, value: Any, kind: type = numbers.Real) -> Any:
    if isinstance(value, bool) or not isinstance(value, kind) or not 0 <= value < math.inf:  # type: ignore[operator]
        noun = "whole number" if kind is numbers.Integral else "finite number"
        raise InputError(f"{name} must be a {noun} that is not negative, but is {value!r}.")
    return int(value) if kind is numbers.Integral else float(value)  # type: ignore[call-overload,arg-type]


@attrs.frozen
class Observer:
    """A callback that needs only the newest row of the history, and only now and then. So the
    compiled loop can serve it."""

    show: Callable[[Iteration], object]

    def __call__(self, row: Iteration) -> None:
        self.show(row)


@attrs.frozen(eq=False)
class Settings:
    method: Method
    #: The slots that the user filled.
    overrides: dict[str, object]
    #: The specs of the loss, the regularizer and the method.
    names: dict[str, str]
    tol: float
    max_iter: int
    time_limit: float | None
    callback: Callable[..., object] | None
    seed: int
    #: When they were made, which is before any data is read.
    made: float

    def deadline(self, started: float | None = None) -> float:
        """The reading of `time.perf_counter` at which the time limit is reached."""
        return math.inf if self.time_limit is None else (started or self.made) + self.time_limit

    def time_left(self) -> float | None:
        if self.time_limit is None:
            return None
        return max(self.deadline() - time.perf_counter(), 0.0)

    @classmethod
    def of(
        cls,
        names: dict[str, str],
        *,
        method: object = "auto",
        tol: float | None = None,
        max_iter: int = MAX_ITER,
        time_limit: float | None = None,
        callback: Callable[..., object] | None = None,
        seed: int = 0,
        **slots: Any,
    ) -> "Settings":
        for unknown in slots.keys() - set(SLOTS):
            raise TypeError(f"There is no argument {unknown!r}.")
        overrides = {slot: spec for slot, spec in slots.items() if spec is not None}
        for slot, spec in overrides.items():
            registry.create(slot, spec)
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be callable, but is {callback!r}.")
        part = registry.create("method", method)
        if not isinstance(part, Method):
            raise InputError(f"The method {part!r} must subclass pqframe.parts.Method.")
        MethodCapabilities.of(part)  # for its warning of a misspelt setting
        if part.stop not in RULES:
            raise InputError(f"A method's stop cannot be {part.stop!r}. Use {' or '.join(RULES)}.")
        return cls(
            part,
            overrides,
            names | {"method": registry.describe("method", method)},
            non_negative("tol", part.tol if tol is None else tol),
            non_negative("max_iter", max_iter, numbers.Integral),
            None if time_limit is None else non_negative("time_limit", time_limit),
            callback,
            non_negative("seed", seed, numbers.Integral),
            time.perf_counter(),
        )
