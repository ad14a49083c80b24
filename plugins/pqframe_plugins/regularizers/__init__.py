"""Regularizers: the part g with a cheap prox."""

import pqframe
from pqframe_plugins.regularizers.elementwise import L1, ElasticNet, NoPenalty, Ridge
from pqframe_plugins.regularizers.group import Group, SparseGroup


@pqframe.hookimpl
def pqframe_regularizers() -> dict[str, type]:
    return {
        "elastic-net": ElasticNet,
        "group": Group,
        "l1": L1,
        "none": NoPenalty,
        "ridge": Ridge,
        "sparse-group": SparseGroup,
    }
