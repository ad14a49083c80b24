"""Checks of a regularizer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pqframe.contracts.regularizers import RegularizerCapabilities
from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.problem.penalty.base import Layout
from pqframe.problem.penalty.binding import bind_regularizer
from pqframe.testing import duality
from pqframe.testing.probes import call, differs, invoke, shown
from pqframe.testing.prox import STEPS, ProxTrial
from pqframe.testing.report import Checklist, Skip, Violation, raised
from pqframe.testing.samples import Sample

_LAMS = (1.0, 0.2, 7.0)


def check_regularizer(checks: Checklist, regularizer: Any, sample: Sample) -> None:
    trials: list[ProxTrial] = []

    def calls() -> str:
        trials.append(_working_trial(regularizer, sample))
        return f"Shapes are right, inputs are not changed. Tried on shape {trials[0].shape}."

    if not checks.run("calls", calls):
        return
    (trial,) = trials
    if RegularizerCapabilities.of(regularizer, warn=False).for_shape:
        checks.run("for_shape", _for_shape, regularizer, trial)
    if trial.offers.majorant:
        checks.run("majorant", _majorant, trial)
        return
    checks.run("convexity", trial.convexity)
    if not checks.run("prox", trial.optimality):
        return
    checks.run("step 0", trial.projection)
    checks.run("terms", _terms, trial)
    if not trial.offers.terms:  # with terms, the engine reads nothing else
        for name, check in _OPTIONAL.items():
            checks.run(name, check, trial)
    if sample.x0 is None and len(trial.shape) == 1:
        checks.run("matrices", _matrices, regularizer, trial)


def _working_trial(regularizer: Any, sample: Sample) -> ProxTrial:
    """On the first shape that the regularizer takes."""
    errors, shapes = [], sample.shapes(regularizer, (12,), (4, 4))
    for shape in shapes:
        try:
            trial = ProxTrial.bound(regularizer, shape, sample.rng)
            for v in trial.inputs():
                if trial.offers.majorant:
                    _tangent(trial, v, 1.0)
                else:
                    trial.value(trial.prox(v, 0.5))
        except (ValueError, IndexError, Violation) as error:
            errors.append(error)
        else:
            return trial
    if isinstance(errors[0], Violation):
        raise errors[0]
    raise Violation(
        f"On coefficients of shape {shapes[0]}: {raised(errors[0])} If it needs another "
        "shape, give data or an x0 of your own."
    )


def _for_shape(regularizer: Any, trial: ProxTrial) -> str:
    arguments = {"lam": 1.0} if trial.offers.majorant else {}
    for x in trial.inputs():
        own, bound = (call(p, "value", (), x=x, **arguments) for p in (regularizer, trial.part))
        if differs(own, bound):
            raise Violation(
                f"value({shown(x)}) is {own:.7g}, but that of for_shape({trial.shape}) is "
                f"{bound:.7g}. They must be the same function."
            )
    return "The checks below are of what it returns."


def _tangent(trial: ProxTrial, x: Array, lam: float) -> tuple[float, Array]:
    value = float(call(trial.part, "value", (), x=x, lam=lam))
    return value, call(trial.part, "majorant", x.shape, x=x, lam=lam)


def _majorant(trial: ProxTrial) -> str:
    zero = np.zeros(trial.shape)
    for lam in _LAMS:
        if differs(_tangent(trial, zero, lam)[1], _tangent(trial, zero, 1.0)[1]).any():
            raise Violation("majorant(0, lam) must not depend on lam. Divide the slopes by lam.")
        for x in trial.inputs():
            value, weights = _tangent(trial, x, lam)
            if not (np.isfinite(weights) & (weights >= 0)).all():
                raise Violation(f"majorant({shown(x)}, {lam}) must be finite and not negative.")
            nudges = np.eye(x.size)[trial.rng.permutation(x.size)[:12]].reshape(-1, *x.shape)
            rivals = [*trial.inputs(), *(x + 1e-3 * nudges), *(x - 1e-3 * nudges), 2 * x, -x]
            for u in rivals:
                bound = value + lam * float((weights * (np.abs(u) - np.abs(x))).sum())
                if not (true := _tangent(trial, u, lam)[0]) <= bound + 1e-10 * (abs(value) + 1):
                    raise Violation(
                        f"At lam = {lam}, the tangent at x = {shown(x)} reaches {bound:.9g} at "
                        f"{shown(u)}, below the value {true:.9g} there. value(x, lam) must be "
                        "concave in each |x_j|, with the slope lam * majorant(x, lam)."
                    )
    return "Each weighted L1 penalty lies above the value, and touches it."


def _terms(trial: ProxTrial) -> str:
    trial.require("terms", "It would unlock coordinate descent in C.")
    penalty = bind_regularizer(trial.part, Layout(trial.shape))
    for v in trial.inputs():
        u, theirs = trial.prox(v, 0.3), penalty.prox(v.flatten(), 0.3)
        if differs(u.ravel(), theirs).any() or differs(trial.value(u), penalty.value(theirs)):
            raise Violation(
                f"value or prox disagrees with terms at {shown(v)}. The engine reads only "
                "terms; subclass TermsRegularizer and define nothing else."
            )
    return "They unlock coordinate descent in C, working sets and the duality gap."


def _separable(trial: ProxTrial) -> None:
    if not trial.offers.separable:
        raise Skip("Not claimed. It would allow a step for each entry.")
    for v in trial.inputs():
        steps = trial.rng.choice(STEPS, trial.shape)
        together = trial.prox(v, steps)
        for step in STEPS:
            own = steps == step
            alone = trial.prox(np.where(own, v, trial.noise()), step)
            if differs(together[own], alone[own]).any():
                raise Violation(
                    "separable is True, but an entry of prox(v, steps) depends on more than "
                    "its own entry of v and of steps."
                )


def _restrict(trial: ProxTrial) -> None:
    trial.require("restrict", "It would unlock working sets.")
    features = trial.shape[0]
    for count in (features, features // 2 + 1, 1):
        columns = trial.rng.permutation(features)[:count]
        shape = (count, *trial.shape[1:])
        part = ProxTrial(invoke(trial.part, "restrict", columns=columns), shape, trial.rng)
        for v in part.inputs():
            few, whole = part.prox(v, 0.05), np.zeros(trial.shape)
            whole[columns] = few
            if differs(part.value(few), trial.value(whole)):
                raise Violation(
                    f"restrict({shown(columns)}) has value {part.value(few):.7g}, but the "
                    f"whole regularizer has {trial.value(whole):.7g} with all other features "
                    "zero. The columns are not sorted."
                )
        try:
            part.optimal(part.noise(), 0.3)
        except Violation as reason:
            raise Violation(f"After restrict({shown(columns)}): {reason}") from None
        for name in ("separable", "dual_norm", "face"):
            if trial.offers.offers(name):
                if not part.offers.offers(name):
                    raise Violation(f"What restrict returns must keep {name}.")
                _OPTIONAL[name](part)


def _matrices(regularizer: Any, vectors: ProxTrial) -> str:
    """A loss with several outputs passes a row of coefficients for each feature."""
    try:
        trial = ProxTrial.bound(regularizer, (*vectors.shape, 3), vectors.rng)
        trial.value(trial.prox(trial.noise(), 0.3))
    except (InputError, ValueError, IndexError, TypeError, Violation) as error:
        raise Skip(f"It takes only vectors, so 'multinomial' cannot use it. {error}") from None
    try:
        for step in STEPS:
            trial.optimal(trial.noise(), step)
    except Violation as reason:
        raise Violation(
            f"On shape {trial.shape}, as 'multinomial' passes: {reason} Handle matrices, or "
            "raise pqframe.InputError for them."
        ) from None
    return "The prox is also right with a column for each class."


def _face(trial: ProxTrial) -> None:
    trial.require("face", "For a piecewise linear g, it would unlock Newton steps.")
    for x in (trial.prox(v, step) for v in trial.inputs() for step in (0.0, 0.3, 1.7)):
        face = invoke(trial.part, "face", x=x)
        levels, (above, below) = np.append(face.levels, 0.0), face.walls.T
        used = np.isin(np.arange(len(face.levels)), face.clusters).all()
        if not used or differs(face.signs * levels[face.clusters], x.ravel()).any():
            raise Violation(
                f"face({shown(x)}) must have signs * levels[clusters] equal to x, flattened, with "
                "each level in use."
            )
        if (levels[above] < levels[below]).any():
            raise Violation(f"x is outside the walls of face({shown(x)}). Put the higher first.")
        for _ in range(12):  # out to the first wall, which finds one that is missing
            move = np.append(10 * trial.rng.normal(size=len(face.levels)), 0.0)
            move *= trial.rng.random(len(move)) < trial.rng.random()
            closing, room = move[below] - move[above], levels[above] - levels[below]
            moved = levels + move * (room[closing > 0] / closing[closing > 0]).min(initial=1)
            value = trial.value((face.signs * moved[face.clusters]).reshape(x.shape))
            if differs(claimed := float(face.slopes @ moved[:-1]), value):
                raise Violation(
                    f"Within the walls of face({shown(x)}), slopes . levels is {claimed:.7g} where "
                    f"value is {value:.7g}. A slope is wrong, or a wall is missing."
                )


_OPTIONAL: dict[str, Callable[[ProxTrial], str | None]] = {
    "separable": _separable,
    "restrict": _restrict,
    "null_space": duality.null_space,
    "dual_norm": duality.dual_norm,
    "conjugate": duality.conjugate,
    "lam_max": duality.lam_max,
    "face": _face,
}
