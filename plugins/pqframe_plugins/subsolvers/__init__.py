"""Minimisers of the quadratic model plus the penalty."""

import pqframe
from pqframe_plugins.subsolvers.cd import CoordinateDescent
from pqframe_plugins.subsolvers.fista import Fista
from pqframe_plugins.subsolvers.prox import Prox


@pqframe.hookimpl
def pqframe_subsolvers() -> dict[str, type]:
    return {"cd": CoordinateDescent, "fista": Fista, "prox": Prox}
