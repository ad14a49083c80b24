"""Models of the curvature of f."""

import pqframe
from pqframe_plugins.hessians.fixed import Fixed
from pqframe_plugins.hessians.identity import Identity
from pqframe_plugins.hessians.implicit_newton import ImplicitNewton
from pqframe_plugins.hessians.lbfgs import LBFGS
from pqframe_plugins.hessians.newton import Newton
from pqframe_plugins.hessians.sampled_newton import SampledNewton
from pqframe_plugins.hessians.sparse_newton import SparseNewton


@pqframe.hookimpl
def pqframe_hessians() -> dict[str, type]:
    return {
        "fixed": Fixed,
        "identity": Identity,
        "implicit-newton": ImplicitNewton,
        "lbfgs": LBFGS,
        "newton": Newton,
        "sampled-newton": SampledNewton,
        "sparse-newton": SparseNewton,
    }
