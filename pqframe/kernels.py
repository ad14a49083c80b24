"""The numerical routines behind the built-in parts, for any plugin that wants their speed."""

from pqframe.linalg.blocks import BlockCholesky
from pqframe.linalg.covariance import covariance_matrix
from pqframe.linalg.descent import Schedule
from pqframe.linalg.dominance import largest_multiple
from pqframe.linalg.fused import (
    fused_logistic,
    fused_logistic_conjugate,
    fused_squared,
    fused_squared_conjugate,
)
from pqframe.linalg.kronecker import KroneckerForm
from pqframe.linalg.native import dot
from pqframe.linalg.risk_sets import RiskSets

__all__ = [
    "BlockCholesky",
    "KroneckerForm",
    "RiskSets",
    "Schedule",
    "covariance_matrix",
    "dot",
    "fused_logistic",
    "fused_logistic_conjugate",
    "fused_squared",
    "fused_squared_conjugate",
    "largest_multiple",
]
