"""Checks of what a regularizer supplies for the duality gap and for lam_max, against its prox."""

from collections.abc import Iterator

import numpy as np

from pqframe.linalg.native import Array
from pqframe.problem.penalty.opaque import null_basis
from pqframe.testing.probes import call, differs, shown
from pqframe.testing.prox import STEPS, ProxTrial
from pqframe.testing.report import Violation


def _basis(trial: ProxTrial) -> Array:
    basis = null_basis(trial.part, trial.offers, trial.shape)
    return np.empty((0, int(np.prod(trial.shape)))) if basis is None else basis


def _across(trial: ProxTrial, v: Array) -> Array:
    """v less its part in the null space."""
    basis = _basis(trial)
    return v - (basis @ v.ravel() @ basis).reshape(v.shape)


def _pulls(trial: ProxTrial) -> Iterator[Array]:
    return (_across(trial, size * trial.noise()) for size in (1, 0.1, 10))


def null_space(trial: ProxTrial) -> str:
    trial.require("null_space", "If g has one, it is needed for the duality gap.")
    basis = _basis(trial)
    for v in trial.inputs():
        x = trial.prox(v, 0.3)
        moved = x + (trial.rng.normal(size=len(basis)) @ basis).reshape(x.shape)
        if differs(trial.value(moved) + 1, trial.value(x) + 1):
            raise Violation(
                f"value changes from {trial.value(x):.7g} to {trial.value(moved):.7g} along a "
                "direction in null_space. It must be constant along each."
            )
    for v in _pulls(trial):
        size = np.abs(v).max()
        if np.abs(left := trial.prox(v, 1e7 * size)).max() > 1e-3 * size:
            raise Violation(
                f"null_space misses a direction: no step shrinks {shown(left)}, which is "
                "orthogonal to it."
            )
    return f"It has dimension {len(basis)}."


def _least_zeroing_step(trial: ProxTrial, method: str, v: Array) -> None:
    claimed, size = float(call(trial.part, method, (), v=v)), np.abs(v).max()
    if not 0 <= claimed < np.inf:
        raise Violation(f"{method}({shown(v)}) is {claimed}. It must be finite and >= 0.")
    above, below = (np.abs(trial.prox(v, claimed * t)).max() for t in (1 + 1e-6, 1 - 1e-4))
    if above > 1e-9 * size or (claimed and below < 1e-12 * size):
        raise Violation(
            f"{method}({shown(v)}) = {claimed:.7g} is too "
            f"{'small' if above > 1e-9 * size else 'large'}. It must be the least step at "
            "which prox(v, step) is zero. If no step makes it so, declare a null_space."
        )


def dual_norm(trial: ProxTrial) -> None:
    """For a norm, the prox is zero exactly when the step reaches the dual norm."""
    trial.require("dual_norm", "For a norm, it would unlock the duality gap.")
    for v in _pulls(trial):
        x = trial.prox(v, 0.0)
        if differs(trial.value(3 * x), 3 * trial.value(x)):
            raise Violation("dual_norm is only for a norm, but value(3 x) is not 3 value(x).")
        _least_zeroing_step(trial, "dual_norm", v)


def lam_max(trial: ProxTrial) -> None:
    trial.require("lam_max", "The engine takes it from dual_norm, or else searches with the prox.")
    for v in _pulls(trial):
        _least_zeroing_step(trial, "lam_max", v)


def conjugate(trial: ProxTrial) -> None:
    """g(x) + g*(v) >= v . x, with equality where v is a subgradient, which a prox yields."""
    trial.require("conjugate", "Without a dual_norm, it would unlock the duality gap.")
    points = [(v, step, trial.prox(v, step)) for v in trial.inputs() for step in STEPS]
    for v, step, x in points:
        # Rounding may put a subgradient just outside the domain.
        slope = _across(trial, (v - x) / step) * (1 - 1e-10)
        claimed = float(call(trial.part, "conjugate", (), v=slope))
        gain, value = float((slope * x).sum()), trial.value(x)
        if not abs(claimed - (gain - value)) <= 1e-7 * (abs(gain) + abs(value)) + 1e-10:
            raise Violation(
                f"conjugate({shown(slope)}) is {claimed:.7g}, but the largest v . x - value(x) is "
                f"{gain - value:.7g}, at x = {shown(x)}."
            )
    for v in _pulls(trial):
        claimed = float(call(trial.part, "conjugate", (), v=v))
        # Far along v, a conjugate that should be infinite shows it.
        for x in (trial.prox(step * v, step) for step in (*STEPS, 1e4)):
            gain, value = float((v * x).sum()), trial.value(x)
            if not claimed >= gain - value - 1e-7 * (abs(gain) + abs(value)) - 1e-10:
                raise Violation(
                    f"conjugate({shown(v)}) is {claimed:.7g}, but v . x - value(x) reaches "
                    f"{gain - value:.7g} at x = {shown(x)}. Outside its domain, return infinity."
                )
