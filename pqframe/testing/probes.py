"""Calling a part's methods under watch, and comparing numbers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pqframe.contracts.capabilities import defines, member
from pqframe.linalg.native import EPSILON, Array
from pqframe.testing.report import Skip, Violation

#: The step of a finite difference, relative to the size of the point.
STEP = 1e-5


@contextmanager
def unchanged(method: str, **arrays: Any) -> Iterator[None]:
    """Fails if the body changes any of these arrays."""
    before = {name: a.copy() for name, a in arrays.items() if isinstance(a, np.ndarray)}
    yield
    for name, copy in before.items():
        if arrays[name].tobytes() != copy.tobytes():
            raise Violation(
                f"{method} changed {name} in place. Work on a copy: look for -=, *=, out= "
                "and assignment to a slice."
            )


def invoke(part: object, method: str, **arguments: object) -> Any:
    """Call by position, as the engine does, on copies. The keywords name them in messages."""
    copies = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in arguments.items()}
    with unchanged(method, **copies):
        return member(part, method)(*copies.values())


def call(part: object, method: str, shape: tuple[int, ...], **arguments: object) -> Array:
    """`invoke`, for a method that must return numbers of this shape."""
    return numbers(invoke(part, method, **arguments), shape, method)


def numbers(answer: Any, shape: tuple[int, ...], method: str) -> Array:
    array = np.asarray(answer)
    wanted = f"an array of shape {shape}" if shape else "one number"
    if array.dtype.kind not in "biuf":
        raise Violation(f"{method} must return {wanted}, but returned {answer!r:.60}.")
    if array.shape != shape:
        got = f"shape {array.shape}" if array.shape else "one number"
        raise Violation(f"{method} must return {wanted}, but returned {got}.")
    return array.astype(np.float64)


def optional(part: object, method: str, benefit: str) -> None:
    if not defines(part, method):
        raise Skip(f"Not defined. {benefit}")


def differs(a: float | Array, b: float | Array, tolerance: float = 1e-8) -> NDArray[np.bool_]:
    """Entry by entry, whether two results differ by more than rounding. NaN differs from all."""
    sizes = np.abs(b)[np.isfinite(b)]
    floor = tolerance * float(np.median(sizes)) + 1e-13 if sizes.size else 0.0
    return ~np.isclose(a, b, rtol=tolerance, atol=floor)


def _noise(here: Array, step: float | Array) -> Array:
    """What rounding can add to a difference quotient."""
    return 64 * EPSILON * (np.abs(here) + np.median(np.abs(here[np.isfinite(here)]))) / step


def resolving_step(around: Callable[[Array], list[Array]], size: Array, tolerance: float) -> Array:
    """The usual step, or a far shorter one where that sees detail which the usual one misses."""
    usual, short = STEP * size, 1e-4 * STEP * size
    (behind, here, ahead), (just_behind, _, just_ahead) = around(usual), around(short)
    coarse, fine = (ahead - behind) / (2 * usual), (just_ahead - just_behind) / (2 * short)
    missed = np.abs(coarse - fine) > tolerance / 4 * np.abs(fine) + _noise(here, short)
    return np.where(missed, short, usual)


def disagreement(
    claimed: Array, behind: Array, here: Array, ahead: Array, step: float | Array, tolerance: float
) -> tuple[int, str] | None:
    """The flat index at which a claimed derivative is most wrong, and what was measured there.

    A claim may lie anywhere between the two one-sided differences, so a kink is no alarm.
    """
    backward, forward = (here - behind) / step, (ahead - here) / step
    measured = (backward + forward) / 2
    usable = np.isfinite(measured)
    if not usable.any():
        raise Skip("The function is not finite around any of the points tried.")
    size = np.abs(measured) + np.median(np.abs(measured[usable])) + 1e-300
    outside = np.abs(claimed - measured) - np.abs(forward - backward) / 2 - _noise(here, step)
    error = np.where(usable, np.nan_to_num(outside / size, nan=np.inf), 0)
    wrong = error > tolerance
    if not wrong.any():
        return None
    worst = int(np.argmax(error))
    text = (
        f"is {claimed.flat[worst]:.7g}, but finite differences give {measured.flat[worst]:.7g}. "
        f"{np.count_nonzero(wrong)} of {np.count_nonzero(usable)} probes disagree."
    )
    return worst, text + _pattern(claimed[wrong], measured[wrong])


def _pattern(claimed: Array, measured: Array) -> str:
    ratios = claimed / measured
    ratio = float(np.median(ratios))
    if len(ratios) < 3 or np.mean(np.isclose(ratios, ratio, rtol=1e-3)) < 0.8:
        return ""
    if abs(ratio + 1) < 1e-3:
        return " The sign is flipped."
    return f" They are {ratio:.4g} times what they should be." if 0 < abs(ratio) < np.inf else ""


def midpoint_convex(value: Callable[[Array], float], a: Array, b: Array) -> None:
    ends, middle = (value(a), value(b)), value((a + b) / 2)
    if np.isfinite(ends).all() and not middle <= np.mean(ends) + 1e-9 * np.abs(ends).sum() + 1e-13:
        raise Violation(
            f"value is not convex: it is {ends[0]:.7g} at {shown(a)} and {ends[1]:.7g} at "
            f"{shown(b)}, but {middle:.7g} halfway, above their mean."
        )


def shown(array: ArrayLike) -> str:
    """A number, or the first few entries of an array."""
    entries = [f"{entry:.4g}" for entry in np.ravel(array)[:4]]
    if np.ndim(array) == 0:
        return entries[0]
    return f"[{', '.join(entries)}{', ...' * (np.size(array) > 4)}]"
