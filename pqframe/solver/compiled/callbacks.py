"""What the compiled loop asks of Python: whether to go on, and the values of a NumPy loss."""

import math
import threading
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pqframe._native import ffi
from pqframe.linalg.native import Array
from pqframe.problem.rows import LocalRows, RowState

Pointer: TypeAlias = object
#: Told how many points are done, and the fields of the newest `pq_iterate`.
Poll = Callable[[int, list[float]], object]


class _Caller(threading.local):
    """An exception cannot pass through C, so it waits here."""

    failures: list[BaseException]


_caller = _Caller()


class Callbacks:
    """The context of one compiled path."""

    def __init__(self, rows: LocalRows) -> None:
        self._rows = rows
        self._poll: Poll | None = None

    def during(self, call: Callable[[], None], poll: Poll) -> BaseException | None:
        """Make a call into C. Returns the first exception that was raised meanwhile."""
        failures: list[BaseException] = []
        outer = vars(_caller).get("failures", [])  # a loss may itself run a solve
        self._poll, _caller.failures = poll, failures
        try:
            call()
        except KeyboardInterrupt as late:  # it came after the last poll
            failures.append(late)
        finally:
            self._poll, _caller.failures = None, outer
        return failures[0] if failures else None

    def poll(self, points: int, newest: Pointer) -> None:
        assert self._poll is not None
        self._poll(points, np.frombuffer(ffi.buffer(newest)).tolist())

    def _view(self, address: Pointer) -> Array:
        """C has each output's rows together."""
        targets = self._rows.targets
        flat = np.frombuffer(ffi.buffer(address, 8 * targets.size))
        return flat.reshape(targets.shape[::-1]).T

    def evaluate(self, z: Pointer, slope: Pointer, curvature: Pointer) -> float:
        value, state = self._rows.at(self._view(z).copy())
        if not math.isfinite(value):
            return math.inf
        self._view(slope)[...] = self._rows.slope(state)
        self._view(curvature)[...] = self._rows.curvature(state)
        return value

    def conjugate(self, slope: Pointer, factor: float) -> float:
        slopes = self._view(slope).copy()
        value = self._rows.conjugate(RowState(slopes, slopes, None), factor)
        return math.inf if math.isnan(value) else value


def _keep(kind: object, error: BaseException, traceback: object) -> None:
    _caller.failures.append(error)


@ffi.def_extern(error=1, onerror=_keep)
def pq_python_poll(context: Pointer, points: int, newest: Pointer) -> int:
    ffi.from_handle(context).poll(points, newest)
    return 0


@ffi.def_extern(error=math.nan, onerror=_keep)
def pq_python_evaluate(context: Pointer, z: Pointer, slope: Pointer, curvature: Pointer) -> float:
    return float(ffi.from_handle(context).evaluate(z, slope, curvature))


@ffi.def_extern(error=math.nan, onerror=_keep)
def pq_python_conjugate(context: Pointer, slope: Pointer, factor: float) -> float:
    return float(ffi.from_handle(context).conjugate(slope, factor))
