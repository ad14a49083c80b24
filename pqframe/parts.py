"""Everything for writing a part. The built-in plugins use nothing else."""

from pqframe import options
from pqframe.engine.problem import Point, Problem
from pqframe.engine.setup import Method, Plan, Setup
from pqframe.engine.step import Model, Retry, Step, Trial
from pqframe.linalg.blocks import BlockCholesky
from pqframe.linalg.covariance import covariance_matrix
from pqframe.linalg.descent import Schedule
from pqframe.linalg.dominance import largest_multiple
from pqframe.linalg.forms import DenseForm, DiagonalForm, LowRankForm, stiffen
from pqframe.linalg.fused import (
    fused_logistic,
    fused_logistic_conjugate,
    fused_squared,
    fused_squared_conjugate,
)
from pqframe.linalg.kronecker import KroneckerForm
from pqframe.linalg.native import Array, dot
from pqframe.penalty.binding import TermsRegularizer
from pqframe.penalty.terms import Terms
from pqframe.protocols import (
    Acceptance,
    Driver,
    Form,
    Hessian,
    HessianState,
    Loss,
    Regularizer,
    SmoothFunction,
    Subsolver,
)

__all__ = [
    "Acceptance",
    "Array",
    "BlockCholesky",
    "DenseForm",
    "DiagonalForm",
    "Driver",
    "Form",
    "Hessian",
    "HessianState",
    "KroneckerForm",
    "Loss",
    "LowRankForm",
    "Method",
    "Model",
    "Plan",
    "Point",
    "Problem",
    "Regularizer",
    "Retry",
    "Schedule",
    "Setup",
    "SmoothFunction",
    "Step",
    "Subsolver",
    "Terms",
    "TermsRegularizer",
    "Trial",
    "covariance_matrix",
    "dot",
    "fused_logistic",
    "fused_logistic_conjugate",
    "fused_squared",
    "fused_squared_conjugate",
    "largest_multiple",
    "options",
    "stiffen",
]
