"""The contracts for writing a part: what it is given, and what it returns."""

from pqframe.contracts import options
from pqframe.contracts.forms import Form, FormCapabilities
from pqframe.contracts.protocols import (
    Acceptance,
    Driver,
    Hessian,
    HessianState,
    Loss,
    Regularizer,
    SmoothFunction,
    Subsolver,
)
from pqframe.contracts.regularizers import Face, Terms
from pqframe.linalg.forms import DenseForm, DiagonalForm, LowRankForm
from pqframe.linalg.native import Array, Indices
from pqframe.linalg.stiffening import stiffen
from pqframe.problem.composite import Point, Problem
from pqframe.problem.domain import require_targets
from pqframe.problem.penalty.base import Penalty
from pqframe.problem.penalty.binding import TermsRegularizer
from pqframe.solver.setup import Method, Plan, Setup
from pqframe.solver.step import Model, Retry, Step, Trial

__all__ = [
    "Acceptance",
    "Array",
    "DenseForm",
    "DiagonalForm",
    "Driver",
    "Face",
    "Form",
    "FormCapabilities",
    "Hessian",
    "HessianState",
    "Indices",
    "Loss",
    "LowRankForm",
    "Method",
    "Model",
    "Penalty",
    "Plan",
    "Point",
    "Problem",
    "Regularizer",
    "Retry",
    "Setup",
    "SmoothFunction",
    "Step",
    "Subsolver",
    "Terms",
    "TermsRegularizer",
    "Trial",
    "options",
    "require_targets",
    "stiffen",
]
