"""Proximal quasi-Newton solvers for min f(x) + g(x), made of replaceable parts."""

import importlib
from typing import TYPE_CHECKING, Any

from pqframe.errors import ConvergenceWarning, InputError, PluginError, PqframeError

if TYPE_CHECKING:
    from pqframe.analysis.api import fit
    from pqframe.analysis.result import FitResult
    from pqframe.api import minimize, solve
    from pqframe.contracts.hooks import hookimpl
    from pqframe.problem.datafit import Datafit
    from pqframe.problem.pointwise import PointwiseLoss
    from pqframe.registry import create, register, unregister
    from pqframe.selection.curve import CVResult
    from pqframe.selection.paths import PathResult, path
    from pqframe.selection.validation import cross_validate
    from pqframe.solver.result import Result

__all__ = [
    "CVResult",
    "ConvergenceWarning",
    "Datafit",
    "FitResult",
    "InputError",
    "PathResult",
    "PluginError",
    "PointwiseLoss",
    "PqframeError",
    "Result",
    "create",
    "cross_validate",
    "fit",
    "hookimpl",
    "minimize",
    "path",
    "register",
    "solve",
    "unregister",
]

# Loaded on first use, so that `pqframe --help` does not wait for NumPy.
_HOMES = {
    "CVResult": "selection.curve",
    "Datafit": "problem.datafit",
    "FitResult": "analysis.result",
    "PathResult": "selection.paths",
    "PointwiseLoss": "problem.pointwise",
    "Result": "solver.result",
    "create": "registry",
    "cross_validate": "selection.validation",
    "fit": "analysis.api",
    "hookimpl": "contracts.hooks",
    "minimize": "api",
    "path": "selection.paths",
    "register": "registry",
    "solve": "api",
    "unregister": "registry",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pqframe' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"pqframe.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
