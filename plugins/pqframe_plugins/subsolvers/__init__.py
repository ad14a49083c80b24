"""Minimisers of the quadratic model plus the penalty."""

import pqframe
from pqframe_plugins.subsolvers.active_set import ActiveSet
from pqframe_plugins.subsolvers.cd import CoordinateDescent
from pqframe_plugins.subsolvers.fista import Fista
from pqframe_plugins.subsolvers.prox import Prox


@pqframe.hookimpl
def pqframe_subsolvers() -> dict[str, type]:
    return {"active-set": ActiveSet, "cd": CoordinateDescent, "fista": Fista, "prox": Prox}
