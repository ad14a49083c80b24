"""From a part, a name or a spec to the checks of its kind."""

import numbers
from typing import Any

import numpy as np

from pqframe import registry
from pqframe.contracts.capabilities import Capabilities, defines, title
from pqframe.contracts.kinds import CAPABILITIES
from pqframe.contracts.losses import FunctionCapabilities
from pqframe.errors import InputError, did_you_mean
from pqframe.problem.datafit import Datafit
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.problem.targets import finite
from pqframe.registry import specs
from pqframe.solver.settings import non_negative
from pqframe.testing import stepping
from pqframe.testing.acceptance import check_acceptance
from pqframe.testing.datafit import check_datafit
from pqframe.testing.function import check_function, check_general_loss
from pqframe.testing.hessian import check_hessian
from pqframe.testing.pointwise import check_pointwise
from pqframe.testing.regularizer import check_regularizer
from pqframe.testing.report import Checklist, Report
from pqframe.testing.samples import Sample
from pqframe.testing.spelling import spelling_checked

# The method that gives away each kind of part.
_TELLS = {
    "derivative": "loss",
    "bind": "loss",
    "prox": "regularizer",
    "majorant": "regularizer",
    "start": "hessian",
    "solve": "subsolver",
    "judge": "acceptance",
    "new_judge": "acceptance",
    "iterate": "driver",
    "plan": "method",
}


def _check_loss(checks: Checklist, loss: Any, sample: Sample) -> None:
    if isinstance(loss, Datafit) and sample.y is not None:
        loss = loss.for_targets(np.asarray(sample.y))
    if isinstance(loss, PointwiseLoss):
        check_pointwise(checks, loss, sample)
    elif isinstance(loss, Datafit):
        check_datafit(checks, loss, sample)
    elif defines(loss, "bind"):
        check_general_loss(checks, loss, sample)
    else:
        raise InputError(
            f"The loss {type(loss).__name__} must subclass pqframe.PointwiseLoss or Datafit."
        )


_CHECKS = {
    "loss": _check_loss,
    "regularizer": check_regularizer,
    "hessian": check_hessian,
    "subsolver": stepping.check_subsolver,
    "acceptance": check_acceptance,
    "driver": stepping.check_driver,
    "method": stepping.check_method,
}


def check(
    part: Any,
    *,
    kind: str | None = None,
    X: Any = None,
    y: Any = None,
    x0: Any = None,
    seed: int = 0,
) -> Report:
    """Try a part against its contract on small seeded problems.

    Args:
        part: An object, a class, a name or "name:option=value,...". With `x0`, also a smooth
            function as `minimize` takes it.
        kind: loss, regularizer, hessian, subsolver, acceptance, driver or method. It is needed
            only when the part could be several.
        X, y: Data for a loss, in place of made-up data. Other parts take only X's width.
        x0: A point inside the domain of a smooth function. Other parts take only its shape.
        seed: Chooses the problems and the probes.

    A broken part gives a false Report, even if it raises. What is no part raises InputError.
    """
    if X is not None and len(np.shape(X)) != 2:
        raise InputError(f"X must have rows and columns, but has shape {np.shape(X)}.")
    if X is not None and y is not None and np.shape(y)[:1] != np.shape(X)[:1]:
        raise InputError(f"y has shape {np.shape(y)}, but X has {np.shape(X)[0]} rows.")
    rng = np.random.default_rng(non_negative("seed", seed, numbers.Integral))
    sample = Sample(X, y, None if x0 is None else finite(x0, "x0"), rng)
    checks, kind = Checklist(), kind or _kind_of(part)
    if kind is None and x0 is None:
        raise InputError("To check a smooth function, give x0: a point in its domain.")
    built = part if kind is None else registry.create(kind, part)
    record: type[Capabilities] = FunctionCapabilities if kind is None else CAPABILITIES[kind]
    with np.errstate(all="ignore"), spelling_checked(checks, built, record):
        if kind is None:
            check_function(checks, part, sample.x0, sample)
        else:
            _CHECKS[kind](checks, built, sample)
    name = title(part) if kind is None else registry.describe(kind, part)
    offered = record.of(built, warn=False).names
    return Report(kind or "function", name, tuple(checks.findings), tuple(offered))


def assert_conforms(part: Any, **options: Any) -> None:
    """`check`, for a test suite: raises AssertionError with the report if anything fails."""
    if not (report := check(part, **options)):
        raise AssertionError(report)


def named_kind(spec: str, argument: str) -> str:
    """The kind that has this name. `argument` is how the user would choose among several."""
    name, known = specs.parse(spec)[0], registry.catalogue()
    kinds = {entry.kind for entry in known.entries if name in (entry.name, entry.qualified)}
    if not kinds:
        advice = did_you_mean(name, {entry.name for entry in known.entries})
        raise InputError(" ".join([f"There is no part {name!r}.", advice, *known.failures]))
    return _only(kinds, name, argument)


def _kind_of(part: object) -> str | None:
    """None for a smooth function."""
    if isinstance(part, str):
        return named_kind(part, "kind=")
    if issubclass(part if isinstance(part, type) else type(part), Datafit):
        return "loss"
    if kinds := {kind for tell, kind in _TELLS.items() if defines(part, tell)}:
        return _only(kinds, part, "kind=")
    if not isinstance(part, type) and (callable(part) or defines(part, "gradient")):
        return None
    raise InputError(f"{part!r} is no part: it has none of {', '.join(_TELLS)}.")


def _only(kinds: set[str], part: object, argument: str) -> str:
    if len(kinds) > 1:
        choices = ", ".join(sorted(kinds))
        raise InputError(f"{part!r} is of several kinds: {choices}. Choose one with {argument}.")
    return kinds.pop()
