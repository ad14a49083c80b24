"""Regularizers: the part g with a cheap prox."""

import pqframe
from pqframe_plugins.regularizers.concave import Mcp, Scad
from pqframe_plugins.regularizers.elementwise import L1, ElasticNet, NoPenalty, Ridge
from pqframe_plugins.regularizers.fused import Fused
from pqframe_plugins.regularizers.group import Group, SparseGroup
from pqframe_plugins.regularizers.group_elastic_net import GroupElasticNet
from pqframe_plugins.regularizers.nuclear import Nuclear
from pqframe_plugins.regularizers.slope import Slope


@pqframe.hookimpl
def pqframe_regularizers() -> dict[str, type]:
    return {
        "elastic-net": ElasticNet,
        "fused": Fused,
        "group": Group,
        "group-elastic-net": GroupElasticNet,
        "l1": L1,
        "mcp": Mcp,
        "none": NoPenalty,
        "nuclear": Nuclear,
        "ridge": Ridge,
        "scad": Scad,
        "slope": Slope,
        "sparse-group": SparseGroup,
    }
