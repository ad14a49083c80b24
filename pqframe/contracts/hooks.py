"""The seven hooks. Each takes no arguments and returns {name: factory}.

A factory takes the part's options as keyword arguments; usually it is a frozen attrs class.
Hooks run at discovery, never inside the loop. The contracts are in pqframe.contracts.protocols.
"""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("pqframe")
hookimpl = pluggy.HookimplMarker("pqframe")

Factories = Mapping[str, Callable[..., Any]]

HOOKS = {
    "loss": "pqframe_losses",
    "regularizer": "pqframe_regularizers",
    "hessian": "pqframe_hessians",
    "subsolver": "pqframe_subsolvers",
    "acceptance": "pqframe_acceptance",
    "driver": "pqframe_drivers",
    "method": "pqframe_methods",
}


@hookspec
def pqframe_losses() -> Factories:
    """The smooth part f."""


@hookspec
def pqframe_regularizers() -> Factories:
    """The non-smooth part g and its prox."""


@hookspec
def pqframe_hessians() -> Factories:
    """Models of the curvature of f."""


@hookspec
def pqframe_subsolvers() -> Factories:
    """Minimisers of the quadratic model plus g."""


@hookspec
def pqframe_acceptance() -> Factories:
    """Tests of a trial step."""


@hookspec
def pqframe_drivers() -> Factories:
    """Generators of iterates."""


@hookspec
def pqframe_methods() -> Factories:
    """Named choices of a Hessian, a subsolver, an acceptance test and a driver."""
