"""The numerical routines behind the built-in parts, for any plugin that wants their speed."""

import pkgutil
from typing import Any

from pqframe.linalg.blocks import BlockCholesky, square_product
from pqframe.linalg.descent import Schedule
from pqframe.linalg.dominance import largest_multiple
from pqframe.linalg.fused import (
    fused_family,
    fused_family_conjugate,
    fused_logistic,
    fused_logistic_conjugate,
    fused_squared,
    fused_squared_conjugate,
)
from pqframe.linalg.implicit_form import ImplicitForm
from pqframe.linalg.matrices import as_lines, as_matrix, is_sparse
from pqframe.linalg.native import dot
from pqframe.linalg.pattern import SymmetricPattern
from pqframe.linalg.prox import sorted_l1_prox, total_variation_prox
from pqframe.linalg.risk_sets import RiskSets
from pqframe.linalg.sparse_form import SparseForm
from pqframe.problem.basis import OrthonormalProblem
from pqframe.problem.product_hessians import ImplicitHessians, SparseHessians

__all__ = [
    "BlockCholesky",
    "ImplicitForm",
    "ImplicitHessians",
    "KroneckerForm",  # noqa: F822
    "OrthonormalProblem",
    "RiskSets",
    "Schedule",
    "SparseForm",
    "SparseHessians",
    "SymmetricPattern",
    "checked_matrix",
    "covariance_matrix",  # noqa: F822
    "dot",
    "fused_family",
    "fused_family_conjugate",
    "fused_logistic",
    "fused_logistic_conjugate",
    "fused_squared",
    "fused_squared_conjugate",
    "largest_multiple",
    "sorted_l1_prox",
    "square_product",
    "total_variation_prox",
]

# Public names whose code is a plugin's. They are looked up on first use, so the core runs without.
_ALIASES = {
    "KroneckerForm": "pqframe_plugins.logdet:KroneckerForm",
    "covariance_matrix": "pqframe_plugins.logdet:covariance_matrix",
}


def __getattr__(name: str) -> Any:
    if name not in _ALIASES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return pkgutil.resolve_name(_ALIASES[name])


def __dir__() -> list[str]:
    return __all__


def checked_matrix(X: Any) -> Any:
    """A user's X as a float array, or as a CSR or CSC matrix whose indices are all in range."""
    X = as_matrix(X)
    if is_sparse(X) and 0 not in X.shape:
        as_lines(X, 1)  # checks the indices, which SciPy would trust
    return X
